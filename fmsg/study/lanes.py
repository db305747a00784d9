"""Executing several notebooks at once. A lane takes one after another, in a kernel of its own."""

import os
import sys
import tempfile
import time
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from itertools import count
from pathlib import Path
from threading import Event
from typing import Any

from fmsg.study import manifest, paths, progress
from fmsg.study.executor import cores, room_for
from fmsg.study.kernel import Kernel
from fmsg.watchdog import kill_descendants

WIDTH = 70  # of a line of progress, which the next line overwrites
FILES_PER_KERNEL = 48  # its sockets keep about 28 open on Linux, and more on macOS


def execute(notebooks: Sequence[Path], out: Path, parameters: dict[str, Any]) -> list[str]:
    """Execute notebooks into `out`, sharing the cores between lanes. Returns those that failed."""
    jobs, lanes = parameters.get("jobs") or cores(), 1
    # The full profile's notebooks build on each other's records, and a user's may.
    is_independent = notebooks[0].parent == paths.NOTEBOOKS and parameters["profile"] != "full"
    if is_independent and "scheduler" not in parameters:
        lanes = room_for(min(jobs, len(notebooks)), FILES_PER_KERNEL)
        parameters = parameters | {"jobs": jobs // lanes}
    waiting, failed, done, stopped = iter(notebooks), [], count(1), Event()

    def work(counts: Path) -> None:
        kernel = Kernel()
        for notebook in waiting:
            kernel = kernel if kernel.has_kernel else Kernel()
            began = time.perf_counter()
            error = kernel.execute(notebook, out, parameters, counts)
            if stopped.is_set():  # we killed its kernel, so the notebook is not at fault
                break
            progress.tell(counts, "")
            manifest.note(out, [notebook], manifest.FAILED if error else manifest.DONE)
            failed.extend([notebook.stem] if error else [])
            outcome = f"FAILED: {error}" if error else "done"
            line = f"[{next(done)}/{len(notebooks)}] {notebook.stem}: {outcome}"
            print(f"{line} ({time.perf_counter() - began:.0f} s)".ljust(WIDTH), flush=True)
        kernel.end()

    scratch = tempfile.TemporaryDirectory(prefix="fmsg-", ignore_cleanup_errors=True)
    with scratch as folder, ThreadPoolExecutor(lanes) as pool:
        files = [Path(folder, str(lane)) for lane in range(lanes)]
        try:
            _follow([pool.submit(work, file) for file in files], files)
        except BaseException:
            stopped.set()
            kill_descendants(os.getpid())
            raise
    return sorted(failed)


def _follow(lanes: list[Future], files: list[Path]) -> None:
    """Relay the counts of solves that the kernels write, until every lane has ended."""
    pause, end = (0.5, "\r") if sys.stdout.isatty() else (30, "\n")
    while wait(lanes, pause).not_done:
        if counts := list(filter(None, map(progress.latest, files))):
            print(f"Solves: {', '.join(counts)}"[:WIDTH].ljust(WIDTH), end=end, flush=True)
    for lane in lanes:
        lane.result()
