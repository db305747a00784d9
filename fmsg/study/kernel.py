"""A Jupyter kernel of this environment, in which papermill executes notebooks."""

import ast
import asyncio
import json
import logging
import os
import re
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import nbformat
import papermill
from IPython.core.inputtransformer2 import TransformerManager
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpec
from jupyter_core.utils import run_sync

from fmsg.baselines import find_couenne
from fmsg.errors import InputError, in_one_line
from fmsg.study import catalogue, download, ledger, paths, progress
from fmsg.study.pages import read
from fmsg.watchdog import ONE_THREAD

PORTABLE_KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}
# Our cells do not belong in the user's IPython history.
OPTIONS = ["-f", "{connection_file}", "--log-level=CRITICAL", "--HistoryManager.hist_file=:memory:"]
# A module beside a notebook can be imported, but comes last: a random.py must not hide Python's.
OPTIONS += ["--IPKernelApp.ignore_cwd=True"]
OPTIONS += ["--IPKernelApp.exec_lines=__import__('sys').path.append(__import__('os').getcwd())"]
# Without the freeze, each reset would search all loaded libraries for garbage.
FORGET_ALL_NAMES = "import gc; gc.freeze(); get_ipython().reset()"

if sys.platform == "win32":  # papermill asks for this kind of loop too, but after ours is made
    asyncio.set_event_loop_policy(asyncio.WindowsSelectorEventLoopPolicy())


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

    kernel_spec = KernelSpec(argv=[sys.executable, "-P", "-m", "ipykernel", *OPTIONS])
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
        self, notebook: Path, out: Path, parameters: dict[str, Any], counts: Path
    ) -> str | None:
        """Execute a notebook in its own folder, and store it in `out`. Returns what went wrong."""
        logging.getLogger("papermill").setLevel(logging.CRITICAL)
        parameters, error = parameters | {"out": str(out)}, None
        with tempfile.TemporaryDirectory(prefix="fmsg-", ignore_cleanup_errors=True) as folder:
            executed = Path(folder) / "executed.ipynb"
            try:
                source = read(notebook)
                source.metadata.kernelspec = PORTABLE_KERNEL
                # Papermill only warns of a parameter that the notebook would ignore.
                if unknown := parameters.keys() - _assigned(_parameters_cell(source)):
                    raise InputError(f"its parameters cell lacks {', '.join(sorted(unknown))}")
                self._make_ready(notebook.resolve().parent, counts)
                quiet = {"progress_bar": False, "request_save_on_cell_execute": False}
                papermill.execute_notebook(source, executed, parameters, km=self, **quiet)
            except papermill.PapermillExecutionError as failure:
                error = f"{failure.ename}: {failure.evalue}"
            except Exception as failure:  # a dead kernel or an unreadable notebook fails it alone
                error = f"{type(failure).__name__}: {failure}"
            try:
                if executed.exists():
                    _store(read(executed), out, notebook.name)
            except (InputError, OSError) as failure:
                error = error or in_one_line(failure)
        if error or notebook.parent != paths.NOTEBOOKS:
            self.end()
        return error

    def _make_ready(self, folder: Path, counts: Path) -> None:
        if self.channels:
            run_sync(self.channels.execute_interactive)(FORGET_ALL_NAMES, silent=True)
        else:
            variables = os.environ | settings() | {progress.VARIABLE: str(counts)}
            run_sync(self.start_kernel)(cwd=str(folder), env=variables)


def takes_no_parameters(path: Path) -> bool:
    """Whether a notebook is someone's notes, and no part of a study. An unreadable one may be."""
    with suppress(InputError):
        return _parameters_cell(read(path)) is None
    return False


def _parameters_cell(notebook: Any) -> str | None:
    tagged = (c.source for c in notebook.cells if "parameters" in c.metadata.get("tags", []))
    return next(tagged, None)


def _assigned(cell: str | None) -> set[str]:
    """The names that a cell sets. Papermill's own reading skips a line whose comment has an =."""
    tree = ast.parse(TransformerManager().transform_cell(cell or ""))
    names = (node for node in ast.walk(tree) if isinstance(node, ast.Name))
    return {name.id for name in names if isinstance(name.ctx, ast.Store)}


def _store(notebook: Any, out: Path, name: str) -> None:
    """Without this machine's paths: papermill's bookkeeping goes, and `out` becomes a dot."""
    notebook.metadata.pop("papermill", None)
    notebook.metadata.kernelspec = PORTABLE_KERNEL
    for cell in notebook.cells:
        cell.metadata = {"tags": cell.metadata.get("tags", [])}
        if "injected-parameters" in cell.metadata["tags"]:
            if "id" in cell:  # papermill's is random, and would change the file in every run
                cell.id = "injected-parameters"
            cell.source = re.sub(r"(?m)^out = (\([\s\S]*?^\)|.*)$", 'out = "."', cell.source)
    in_json = re.escape(json.dumps(str(out), ensure_ascii=False)[1:-1])
    text = re.sub(rf"(?<![\w./]){in_json}(?![\w-]|\.\w)", ".", nbformat.writes(notebook))
    ledger.store(out, {f"notebooks/{name}": text + "\n"})
