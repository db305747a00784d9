"""Speed targets of whole processes. Run it on an idle machine with at least 2 cores.

The solvers' own speed is measured by quality.py and notebook 15.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

import fmsg
from fmsg.study import paper


def command(*arguments: object) -> list[str]:
    return [sys.executable, "-m", "fmsg", *map(str, arguments)]


def seconds(*arguments: object, repeats: int = 1) -> float:
    """The median wall time of a command."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        subprocess.run(command(*arguments), check=True, capture_output=True)
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def peak_megabytes(*arguments: object) -> float:
    """The most resident memory that a command and its children hold together."""
    process, peak = psutil.Popen(command(*arguments), stdout=subprocess.DEVNULL), 0
    while process.poll() is None:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        time.sleep(0.005)
    return peak / 1e6


def main(folder: Path) -> int:
    """Print each figure beside its target, and return 1 if one is missed."""
    knapsack, conway = folder / "knapsack.txt", paper.layouts()[1].instance.name
    fmsg.write(paper.knapsacks()[0].instance, knapsack)
    exact = ("solve", conway, "--solver", "exact")
    for warm_up in (("solve", knapsack), exact):
        seconds(*warm_up)
    one, two = (
        seconds("sweep", "--points", 16, "--seeds", 2, "--jobs", jobs, "--out", folder / str(jobs))
        for jobs in (1, 2)
    )
    rows = [
        ("fmsg --help, s", seconds("--help", repeats=9), 0.3),
        ("fmsg solve on 100 items, s", seconds("solve", knapsack, repeats=9), 1.5),
        (f"exact on {conway}, s", seconds(*exact), 60),
        (f"exact on {conway}, MB", peak_megabytes(*exact), 2000),
        (f"a sweep's time with 2 jobs over 1 ({two:.0f} s, {one:.0f} s)", two / one, 1 / 1.7),
    ]
    for what, value, most in rows:
        print(f"{what:<56}{value:8.3g}  {'meets' if value <= most else 'MISSES'} {most:.4g}")
    return int(any(value > most for _, value, most in rows))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        sys.exit(main(Path(name)))
