"""`fmsg reproduce`: execute the notebooks through papermill, then write the report."""

import json
import logging
import os
import re
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from unittest.mock import patch

import filelock
import nbformat
import papermill

from fmsg.baselines import couenne
from fmsg.errors import InputError
from fmsg.study import catalogue, download, manifest, paper, paths, profiles, report
from fmsg.study.archive import Archive
from fmsg.study.records import read_record
from fmsg.watchdog import ONE_THREAD

KERNEL = "fmsg-own-environment"
PORTABLE_KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}


def select(folder: Path, wanted: Sequence[str]) -> list[Path]:
    """The numbered notebooks, or those that match by name, number or word, such as "table5"."""
    notebooks = sorted(folder.glob("[0-9]*.ipynb"))
    if not notebooks:
        raise InputError(f"{folder} holds no numbered notebooks")

    def matches(path: Path, word: str) -> bool:
        words = path.stem.split("_")
        return Path(word).stem in (path.stem, "_".join(words[1:]), str(int(path.stem[:2])), *words)

    for word in wanted:
        if not any(matches(path, word) for path in notebooks):
            known = ", ".join(path.stem for path in notebooks)
            raise InputError(f"no notebook matches {word!r}; choose from {known}")
    return [path for path in notebooks if not wanted or any(matches(path, w) for w in wanted)]


def reproduce(notebooks: Sequence[Path], out: Path, parameters: dict[str, Any]) -> list[str]:
    """Run the notebooks into `out`, going on after a failure. Returns the names that failed."""
    profile = profiles.choose(
        parameters["profile"], parameters.get("seeds"), parameters.get("time_limit")
    )
    out = paths.writable(out).resolve()
    out.mkdir(parents=True, exist_ok=True)
    started, failed = time.perf_counter(), []
    _announce_stand_ins()
    with _alone_in(out), _own_kernel() as progress_file:
        _set_aside_a_released_run(out)
        _clear_failures(out)
        for number, notebook in enumerate(notebooks, 1):
            label, began = f"[{number}/{len(notebooks)}] {notebook.stem}", time.perf_counter()
            with _showing_progress(label, progress_file):
                error = _execute(notebook, out, parameters)
            outcome = f"FAILED: {error}" if error else "done"
            print(f"{label}: {outcome} ({time.perf_counter() - began:.0f} s)", flush=True)
            failed += [notebook.stem] if error else []
        archive = Archive(out)
        report.write_tables(archive, out)
        manifest.write(archive, profile)
        page = report.write_site(archive, out)
    seconds = time.perf_counter() - started
    print(
        f"\n{len(notebooks) - len(failed)} of {len(notebooks)} notebooks ran, in {seconds:.0f} s."
    )
    if failed:
        ran = any((out / "notebooks" / f"{name}.ipynb").exists() for name in failed)
        where = f" Their tracebacks are in {out / 'notebooks'}." if ran else ""
        print(f"Failed: {', '.join(failed)}.{where}")
    print(f"Report: {page}")
    return failed


def _announce_stand_ins() -> None:
    """Fetch the paper's instances once, so that no notebook waits for a missing network."""
    cases = [*paper.knapsacks(), *paper.layouts()]
    paper.plants()
    if missing := sum(case.origin == paper.STAND_IN for case in cases):
        causes = dict.fromkeys(catalogue.not_downloaded.values())
        print(
            f"{missing} of the paper's {len(cases)} knapsack and layout instances are not here, "
            "so generated stand-ins take their place.",
            *(f"Cause: {cause}." for cause in causes),
            f"Remove the cause and run again, or {catalogue.BY_HAND}.\n",
            sep="\n",
        )


@contextmanager
def _alone_in(out: Path) -> Iterator[None]:
    """A second run in the same folder waits, and then finds the first one's records."""
    lock = filelock.FileLock(out / ".lock")
    try:
        lock.acquire(blocking=False)
    except filelock.Timeout:
        print(f"Another run is using {out}; waiting for it to end.", flush=True)
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


def _set_aside_a_released_run(out: Path) -> None:
    """A run of release 0.1 has other experiments under the same names, so the two cannot mix."""
    with suppress(InputError):
        if "rules" not in manifest.read(out):
            kept = Path(tempfile.mkdtemp(prefix="earlier-", dir=out))
            for part in (*manifest.PARTS, "logs", "site", "manifest.json"):
                if (out / part).exists():
                    (out / part).rename(kept / part)
            print(f"The run that was in {out} is from an older release. It is kept in {kept}.")


def _clear_failures(out: Path) -> None:
    """Give crashed solves another try, and forget experiments whose records are damaged."""
    archive = Archive(out)
    for path in out.glob("records/*.json"):
        with suppress(InputError):
            if read_record(path)["status"] == "error":
                path.unlink()
    for name in archive.experiments():
        try:
            archive.runs(name)
        except InputError:
            (out / "experiments" / f"{name}.json").unlink()
    for path in [*out.glob("*/.*.partial"), *out.glob("tables/*")]:
        path.unlink()


@contextmanager
def _own_kernel() -> Iterator[Path]:
    """The user's "python3" kernel may be another environment's, so we declare our own."""
    with tempfile.TemporaryDirectory(prefix="fmsg-") as name:
        folder = Path(name)
        argv = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        spec = PORTABLE_KERNEL | {"argv": [*argv, "--log-level=CRITICAL"]}
        paths.write_atomically(folder / "kernels" / KERNEL / "kernel.json", json.dumps(spec))
        settings = {"JUPYTER_PATH": name, "FMSG_PROGRESS": str(folder / "progress"), **ONE_THREAD}
        settings["PYDEVD_DISABLE_FILE_VALIDATION"] = "1"  # or ipykernel 6 warns at every start
        settings["FMSG_GIVEN_UP"] = json.dumps(download.given_up())
        if catalogue.is_offline():
            settings["FMSG_OFFLINE"] = "1"
        for path in ("FMSG_INSTANCES", "FMSG_CACHE"):  # the kernel works in another directory
            if os.environ.get(path):
                settings[path] = str(Path(os.environ[path]).expanduser().resolve())
        if program := couenne.executable():
            settings["FMSG_COUENNE"] = program
        with patch.dict(os.environ, settings):
            yield folder / "progress"


@contextmanager
def _showing_progress(label: str, file: Path) -> Iterator[None]:
    """Relay the solve counts that the kernel writes to a file."""
    done, terminal = threading.Event(), sys.stdout.isatty()

    def relay() -> None:
        while not done.wait(0.5 if terminal else 30):
            with suppress(OSError):
                line = f"{label}: {file.read_text(encoding='utf-8')} solves"
                print(f"{line:<70}", end="\r" if terminal else "\n", flush=True)

    file.unlink(missing_ok=True)
    thread = threading.Thread(target=relay, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        print(" " * 70 + "\r" if terminal else "", end="")


def _execute(notebook: Path, out: Path, parameters: dict[str, Any]) -> str | None:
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
            papermill.execute_notebook(
                source,
                executed,
                parameters,
                kernel_name=KERNEL,
                cwd=str(notebook.resolve().parent),
                progress_bar=False,
                request_save_on_cell_execute=False,
                # A graceful end takes seconds, and only a user's notebook may have files open.
                shutdown_kernel="immediate" if notebook.parent == paths.NOTEBOOKS else "graceful",
            )
        except papermill.PapermillExecutionError as failure:
            error = f"{failure.ename}: {failure.evalue}"
        except Exception as failure:  # a dead kernel or an unreadable notebook fails it alone
            error = f"{type(failure).__name__}: {failure}"
        if executed.exists():
            result = nbformat.read(executed, as_version=4)
            if not error and any(c.metadata.papermill.status != "completed" for c in result.cells):
                raise KeyboardInterrupt  # papermill swallows Ctrl-C
            _store(result, out, notebook.name)
    return error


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
