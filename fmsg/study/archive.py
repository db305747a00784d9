"""A run's folder: its records, and which of them make up each experiment."""

import json
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import as_completed
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fmsg import disk
from fmsg.errors import InputError
from fmsg.problems.cells.instance import Cells
from fmsg.study import guard, ledger, paths
from fmsg.study.catalogue import entries
from fmsg.study.executor import executor
from fmsg.study.memory import perform_watching_memory
from fmsg.study.records import Record, Task, perform, read_record

MODEL_TOLERANCE = 1e-4
DAMAGE = (ValueError, TypeError, KeyError)  # what a record that was edited can raise
NUMBERS = ["objective", "bound", "seconds", "seconds_to_best", "time_limit"]


class Archive:
    """Reading needs no instance and no solver."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._runs: dict[str, pd.DataFrame] = {}

    def record_path(self, name: str) -> Path:
        return self.folder / "records" / f"{name}.json"

    def experiments(self) -> list[str]:
        """Their names. A user's own file in that folder is none."""
        return sorted(p.stem for p in self.folder.glob("experiments/*.json") if self._is_index(p))

    def _is_index(self, path: Path) -> bool:
        if ledger.is_a_list_of_records(path):
            return True
        return f"experiments/{path.name}" in ledger.read(self.folder)["files"]  # a damaged one

    def index(self, experiment: str) -> list[dict[str, Any]]:
        """For each run of an experiment, its labels and the name of its record."""
        place = f"experiments/{experiment}.json"
        try:
            rows = json.loads(disk.read(self.folder / place))
            return [{**row, "record": row["record"]} for row in rows]
        except (OSError, ValueError, TypeError, KeyError):
            raise InputError(f"{place}: the list of records is missing or damaged") from None

    def runs(self, experiment: str) -> pd.DataFrame:
        """One row a run: its record, its labels and its score."""
        if experiment not in self._runs:
            rows = [
                read_record(self.record_path(row["record"])) | row for row in self.index(experiment)
            ]
            self._runs[experiment] = scored(pd.DataFrame(rows))
        return self._runs[experiment].copy()

    def readable_runs(self) -> dict[str, pd.DataFrame]:
        """The runs of each experiment that no damage keeps us from reading."""
        found = {}
        for experiment in self.experiments():
            with suppress(*DAMAGE):
                found[experiment] = self.runs(experiment)
        return found

    def files(self, experiment: str) -> set[str]:
        """The places of an experiment's list of records, and of those records."""
        places = {f"experiments/{experiment}.json"}
        with suppress(InputError):
            places |= {f"records/{row['record']}.json" for row in self.index(experiment)}
        return places

    def resting_on(self, files: Iterable[str]) -> set[str]:
        """The experiments that need one of these files."""
        places = set(files)
        return {name for name in self.experiments() if places and places & self.files(name)}

    def complete(
        self,
        experiment: str,
        tasks: Sequence[Task],
        jobs: int | None = None,
        scheduler: str | None = None,
        progress: Callable[[int, int], None] = lambda done, total: None,
        takes_any_record: bool = False,
    ) -> pd.DataFrame:
        """Solve the tasks that have no valid record yet, storing each as it ends.

        With `takes_any_record`, one from another machine or version of a solver is valid too.
        """
        with ledger.edited(self.folder) as manifest:
            signed = manifest["files"]

        def is_done(task: Task) -> bool:
            if (record := self._undamaged(task, signed)) is None:
                return False
            if takes_any_record:
                return task.is_shown_by(record)
            return task.is_answered_by(record, on_any_machine=scheduler is not None)

        distinct, done = list({task.name: task for task in tasks}.values()), 0
        # With one job, a notebook on another core may make a record while this one is at work.
        for batch in [[task] for task in distinct] if jobs == 1 else [distinct]:
            pending = [task for task in batch if not is_done(task)]
            done += len(batch) - len(pending)
            for task, (record, log) in _perform(pending, jobs, scheduler):
                if not is_done(task):
                    self._save(task, record, log, signed)
                progress(done := done + 1, len(distinct))
        self._list(experiment, tasks)
        return self.runs(experiment)

    def _undamaged(self, task: Task, signed: Mapping[str, str]) -> Record | None:
        path, place = self.record_path(task.name), f"records/{task.name}.json"
        try:
            record = read_record(path)
        except InputError:
            return None
        if place in signed and not ledger.matches(disk.read(path), signed[place]):
            with ledger.edited(self.folder) as manifest:  # another job may have replaced it
                return record if ledger.matches(disk.read(path), manifest["files"][place]) else None
        return record

    def _save(self, task: Task, record: Record, log: bytes, signed: Container[str]) -> None:
        """The digest in their names shows that these two files are ours."""
        if log:
            disk.write_atomically(self.folder / "logs" / f"{task.name}.log", log, makes_folder=True)
        place, text = f"records/{task.name}.json", _compact(record) + "\n"
        if place in signed or (self.folder / place).exists():
            ledger.store(self.folder, {place: text})
        else:  # it is signed with its experiment, since a manifest can be long
            disk.write_atomically(self.folder / place, text, makes_folder=True)

    def _list(self, experiment: str, tasks: Sequence[Task]) -> None:
        with ledger.edited(self.folder) as manifest:
            places = {f"records/{task.name}.json" for task in tasks}
            for place in places.difference(manifest["files"], manifest["unsigned"]):
                manifest["files"][place] = ledger.checksum(disk.read(self.folder / place))
        rows = ",\n".join(_compact(self._entry(task)) for task in tasks)
        ledger.store(self.folder, {f"experiments/{experiment}.json": f"[\n{rows}\n]\n"})
        self._runs.clear()  # other experiments may share a record that was solved again

    def _entry(self, task: Task) -> dict[str, Any]:
        """A run's labels, with what tables need of a plant when its file is not at hand."""
        entry = {"record": task.name, "instance": task.instance.name, **task.labels}
        entry["sign"] = task.instance.sign
        if isinstance(plant := task.instance, Cells):
            solution = read_record(self.record_path(task.name))["solution"]
            entry |= {
                "size": plant.size,
                "efficacy": solution and round(plant.efficacy(solution), 6),
            }
        return entry


REFERENCE = Archive(paths.REFERENCE)  # it never changes, so each experiment is read once


def _perform(
    tasks: list[Task], jobs: int | None, scheduler: str | None
) -> Iterator[tuple[Task, tuple[Record, bytes]]]:
    shared = [task for task in tasks if not task.measure_memory]
    if jobs == 1 and scheduler is None:  # a worker would only load every library again
        yield from ((task, _finished(task, _job(task)())) for task in shared)
    elif shared:
        with executor(jobs, scheduler) as pool:
            futures = {pool.submit(_job(task)): task for task in shared}
            for future in as_completed(futures):
                yield futures[future], _finished(futures[future], future.result())
    for task in (task for task in tasks if task.measure_memory):
        yield task, perform_watching_memory(task)


def _job(task: Task) -> Callable[[], guard.Outcome]:
    if not task.may_fail:
        return partial(perform, task)
    is_own = task.by is not None
    return partial(guard.attempt, guard.Parcel(task), task.time_limit, is_own, str(Path.cwd()))


def _finished(task: Task, outcome: guard.Outcome) -> tuple[Record, bytes]:
    record: Any = guard.as_record(task, outcome[0]) if task.may_fail else outcome[0]
    return record, outcome[1]


def _compact(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"))


def scored(runs: pd.DataFrame) -> pd.DataFrame:
    """Add each instance's `target`, and each run's `error` (%E) and whether it `hit` the target.

    The target is the catalogue's value. Without one it is the optimum that one of these runs
    proved, or else the best that any of them found. `target_is` says which.
    """
    runs = runs.astype(dict.fromkeys(NUMBERS, float))
    # Earlier releases stored only a model's sign.
    usual = pd.Series(np.where(runs.problem == "knapsack", -1, 1), runs.index)
    runs["sign"] = runs.get("sign", usual).fillna(usual)
    best = runs.sign * (runs.sign * runs.objective).groupby(runs.checksum).transform("min")
    proved = (runs.status == "optimal").groupby(runs.checksum).transform("any")
    known = {name: entry for name, entry in entries().items() if entry.value}
    value = runs.instance.map({name: float(entry.value) for name, entry in known.items()})
    status = runs.instance.map({name: entry.value_status for name, entry in known.items()})
    runs["target"] = value.astype(float).fillna(best)
    runs["target_is"] = np.where(status.notna(), status, np.where(proved, "optimum", "best found"))
    shortfall = runs.sign * (runs.objective - runs.target)
    # A model's published value is rounded, and may be 0.
    is_model, size = runs.problem == "model", runs.target.abs()
    runs["hit"] = shortfall <= np.where(is_model, np.maximum(MODEL_TOLERANCE * size, 1e-6), 1e-9)
    error = 100 * shortfall / size.mask(is_model & (size < 1e-6), 1)
    runs["error"] = error.mask(runs.hit & (shortfall >= 0), 0.0)
    return runs
