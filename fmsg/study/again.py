"""Solving stored runs again, from what their records say was asked."""

import tempfile
from collections import Counter
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path

import pandas as pd

from fmsg.baselines import find_couenne
from fmsg.problems.base import Problem
from fmsg.solvers import SOLVERS
from fmsg.study import catalogue, ledger, theory
from fmsg.study.archive import Archive, scored
from fmsg.study.records import Record, Task, parameters, read_record

OUTCOME = ("objective", "solution", "status", "stop", "bound", "seconds", "seconds_to_best")
ORIGIN = ("machine", "solver_version", "code")
LABELS = ("no", "origin", "role")
START_UP, OVERHEAD = 5.0, 0.05  # seconds, for the workers and for each solve


class Again:
    """The solves behind some stored runs. Those that cannot be made here are `kept`, by cause."""

    def __init__(self, archive: Archive, runs: pd.DataFrame) -> None:
        self.stored = {n: read_record(archive.record_path(n)) for n in runs.record.unique()}
        self.tasks: dict[str, Task] = {}
        labels = runs.drop_duplicates("record").set_index("record")[list(LABELS)].to_dict("index")
        self.kept: Counter[tuple[str, str]] = Counter()
        load = cache(_instance)
        for name, record in self.stored.items():
            if cause := _obstacle(record, instance := load(record["instance"])):
                self.kept[record["solver"], cause] += 1
                continue
            solver = theory.SOLVERS.get(record["solver"], record["solver"])
            asked = {setting: record[setting] for setting in ("seed", "time_limit", "gap")}
            params = record["params"] and parameters(record["params"])
            self.tasks[name] = Task(instance, solver, params=params, labels=labels[name], **asked)

    def seconds(self, jobs: int) -> float:
        """How long that should take, if this machine is as fast as the one that stored them."""
        each = [self.stored[name]["seconds"] + OVERHEAD for name in self.tasks]
        return START_UP + max(sum(each) / jobs, *each)

    def solve(
        self, experiment: str, jobs: int, progress: Callable[[int, int], None], out: Path | None
    ) -> dict[str, Record]:
        """The fresh records, by the stored ones' names. With `out`, they are stored there too."""
        # A new folder holds no record that could be used in place of a solve.
        with tempfile.TemporaryDirectory(prefix="fmsg-", ignore_cleanup_errors=True) as folder:
            fresh = Archive(Path(folder))
            fresh.complete(experiment, list(self.tasks.values()), jobs, progress=progress)
            if out:
                files = fresh.files(experiment)
                ledger.store(out, {name: (fresh.folder / name).read_bytes() for name in files})
            return {n: read_record(fresh.record_path(task.name)) for n, task in self.tasks.items()}


def refreshed(runs: pd.DataFrame, fresh: Mapping[str, Record]) -> pd.DataFrame:
    """Stored runs with each fresh result in its place, scored anew."""
    rows = runs.to_dict("records")
    for row in (row for row in rows if row["record"] in fresh):
        row.update({field: fresh[row["record"]][field] for field in (*OUTCOME, *ORIGIN)})
    return scored(pd.DataFrame(rows))


def _instance(name: str) -> Problem | None:
    try:
        return catalogue.load(name)
    except catalogue.MissingInstanceError:
        return None


def _obstacle(record: Record, instance: Problem | None) -> str | None:
    if instance is None:
        return "their instances are not here"
    if instance.checksum != record["checksum"]:
        return "their instances here are others"
    if record["solver"] == "couenne" and not find_couenne.executable():
        return "Couenne is not installed (`fmsg get-couenne` gets it)"
    if record["solver"] not in SOLVERS | theory.SOLVERS:
        return "only their notebook has that solver"
    return None
