"""A Jupyter kernel of this environment, in which papermill executes notebooks."""

import json
import logging
import os
import re
import sys
import tempfile
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpec
from jupyter_core.utils import run_sync

from fmsg.baselines import find_couenne
from fmsg.errors import InputError
from fmsg.study import catalogue, download, paths
from fmsg.watchdog import ONE_THREAD

PORTABLE_KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}
# Our cells do not belong in the user's IPython history.
OPTIONS = ["-f", "{connection_file}", "--log-level=CRITICAL", "--HistoryManager.hist_file=:memory:"]
# Without the freeze, each reset would search all loaded libraries for garbage.
FORGET_ALL_NAMES = "import gc; gc.freeze(); get_ipython().reset()"


def settings() -> dict[str, str]:
    """The variables by which a kernel sees the instances and solvers that we see."""
    found = ONE_THREAD | {"FMSG_GIVEN_UP": json.dumps(download.given_up())}
    found["PYDEVD_DISABLE_FILE_VALIDATION"] = "1"  # or ipykernel 6 warns at every start
    if catalogue.is_offline():
        found["FMSG_OFFLINE"] = "1"
    for path in ("FMSG_INSTANCES", "FMSG_CACHE"):  # the kernel works in another directory
        if os.environ.get(path):
            found[path] = str(Path(os.environ[path]).expanduser().resolve())
    if program := find_couenne.executable():
        found["FMSG_COUENNE"] = program
    return found


class Kernel(AsyncKernelManager):
    """The user's "python3" kernel may be another environment's, so we declare our own.

    Our notebooks follow each other in one process, which keeps its libraries and its workers but
    forgets every name. A user's notebook gets a process of its own.
    """

    kernel_spec = KernelSpec(argv=[sys.executable, "-m", "ipykernel", *OPTIONS])
    channels: Any = None

    def client(self, **options: Any) -> Any:
        """Papermill asks for new channels with each notebook, and would leave them all open."""
        if self.channels:
            self.channels.stop_channels()
        self.channels = super().client(**options)
        return self.channels

    def end(self) -> None:
        """End the process, if there is one. An ended kernel cannot be used again."""
        if self.channels:
            self.channels.stop_channels()
        if self.has_kernel:
            run_sync(self.shutdown_kernel)()

    def execute(
        self, notebook: Path, out: Path, parameters: dict[str, Any], progress: Path
    ) -> str | None:
        """Execute a notebook in its own folder, and store it in `out`. Returns what went wrong."""
        logging.getLogger("papermill").setLevel(logging.CRITICAL)
        parameters, error = parameters | {"out": str(out)}, None
        with tempfile.TemporaryDirectory(prefix="fmsg-") as folder:
            executed = Path(folder) / "executed.ipynb"
            try:
                source = nbformat.read(notebook, as_version=4)
                source.metadata.kernelspec = PORTABLE_KERNEL
                # Papermill only warns of a parameter that the notebook would ignore.
                if unknown := parameters.keys() - papermill.inspect_notebook(source).keys():
                    raise InputError(f"its parameters cell lacks {', '.join(sorted(unknown))}")
                self._make_ready(notebook.resolve().parent, progress)
                quiet = {"progress_bar": False, "request_save_on_cell_execute": False}
                papermill.execute_notebook(source, executed, parameters, km=self, **quiet)
            except papermill.PapermillExecutionError as failure:
                error = f"{failure.ename}: {failure.evalue}"
            except Exception as failure:  # a dead kernel or an unreadable notebook fails it alone
                error = f"{type(failure).__name__}: {failure}"
            if executed.exists():
                _store(nbformat.read(executed, as_version=4), out, notebook.name)
        if error or notebook.parent != paths.NOTEBOOKS:
            self.end()
        return error

    def _make_ready(self, folder: Path, progress: Path) -> None:
        if self.channels:
            run_sync(self.channels.execute_interactive)(FORGET_ALL_NAMES, silent=True)
        else:
            variables = os.environ | settings() | {"FMSG_PROGRESS": str(progress)}
            run_sync(self.start_kernel)(cwd=str(folder), env=variables)


def _store(notebook: Any, out: Path, name: str) -> None:
    """Without this machine's paths: papermill's bookkeeping goes, and `out` becomes a dot."""
    notebook.metadata.pop("papermill", None)
    notebook.metadata.kernelspec = PORTABLE_KERNEL
    for cell in notebook.cells:
        cell.metadata = {"tags": cell.metadata.get("tags", [])}
        if "injected-parameters" in cell.metadata["tags"]:
            cell.source = re.sub(r"(?m)^out = (\([\s\S]*?^\)|.*)$", 'out = "."', cell.source)
    in_json = re.escape(json.dumps(str(out), ensure_ascii=False)[1:-1])
    text = re.sub(rf"(?<![\w./]){in_json}(?![\w-]|\.\w)", ".", nbformat.writes(notebook))
    paths.write_atomically(out / "notebooks" / name, text + "\n")
