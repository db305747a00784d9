"""`fmsg reproduce`: execute the notebooks through papermill, then write the report."""

import os
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from threading import Event
from typing import Any

import filelock

from fmsg import extensions
from fmsg.errors import InputError
from fmsg.study import catalogue, manifest, paper, paths, profiles, report
from fmsg.study.archive import Archive
from fmsg.study.executor import cores
from fmsg.study.kernel import Kernel
from fmsg.study.records import read_record
from fmsg.watchdog import kill_descendants

WIDTH = 70  # of a line of progress, which the next line overwrites
LAST = "17_claims"  # it judges the others' records


def select(folder: Path, wanted: Sequence[str]) -> list[Path]:
    """The numbered notebooks, or those that match by name, number or word, such as "table5"."""
    notebooks = sorted(folder.glob("[0-9]*.ipynb"))
    notebooks.sort(key=lambda path: path.stem == LAST)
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
    started = time.perf_counter()
    _announce_stand_ins()
    with _alone_in(out):
        if manifest.has_older_rules(out):
            extensions.released("set_aside")(out)
        _clear_failures(out)
        failed = _execute_all(notebooks, out, parameters)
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


def _execute_all(notebooks: Sequence[Path], out: Path, parameters: dict[str, Any]) -> list[str]:
    """Each lane takes one notebook after another, and has its own share of the cores."""
    jobs, lanes = parameters.get("jobs") or cores(), 1
    # The full profile's notebooks build on each other's records, and a user's may.
    is_independent = notebooks[0].parent == paths.NOTEBOOKS and parameters["profile"] != "full"
    if is_independent and "scheduler" not in parameters:
        lanes = min(jobs, len(notebooks))
        parameters = parameters | {"jobs": jobs // lanes}
    waiting, failed, done, stopped = iter(notebooks), [], count(1), Event()

    def work(progress: Path) -> None:
        kernel = Kernel()
        for notebook in waiting:
            kernel, began = kernel if kernel.has_kernel else Kernel(), time.perf_counter()
            error = kernel.execute(notebook, out, parameters, progress)
            if stopped.is_set():  # we killed its kernel, so the notebook is not at fault
                break
            paths.write_atomically(progress, "")
            failed.extend([notebook.stem] if error else [])
            outcome = f"FAILED: {error}" if error else "done"
            line = f"[{next(done)}/{len(notebooks)}] {notebook.stem}: {outcome}"
            print(f"{line} ({time.perf_counter() - began:.0f} s)".ljust(WIDTH), flush=True)
        kernel.end()

    with tempfile.TemporaryDirectory(prefix="fmsg-") as folder, ThreadPoolExecutor(lanes) as pool:
        files = [Path(folder, str(lane)) for lane in range(lanes)]
        try:
            _follow([pool.submit(work, file) for file in files], files)
        except BaseException:
            stopped.set()
            kill_descendants(os.getpid())
            raise
    return sorted(failed)


def _follow(lanes: list[Future], progress: list[Path]) -> None:
    """Relay the counts of solves that the kernels write, until every lane has ended."""
    pause, end = (0.5, "\r") if sys.stdout.isatty() else (30, "\n")
    while wait(lanes, pause).not_done:
        if counts := [text for f in progress if f.exists() and (text := f.read_text("utf-8"))]:
            print(f"Solves: {', '.join(counts)}"[:WIDTH].ljust(WIDTH), end=end, flush=True)
    for lane in lanes:
        lane.result()
