"""Every table by name. Each is a function of run records alone."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from fmsg import extensions
from fmsg.study.analysis import arithmetic, replication, verdicts
from fmsg.study.archive import Archive
from fmsg.study.export import FORMATS
from fmsg.study.paths import write_atomically


class Table(NamedTuple):
    """`build` takes the runs of each experiment. With `optional` ones, it takes them by name."""

    build: Callable[..., pd.DataFrame]
    experiments: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()

    def is_within(self, archive: Archive) -> bool:
        """Whether a run has every needed experiment, and at least one if all are optional."""
        present, listed = set(archive.experiments()), {*self.experiments, *self.optional}
        return present.issuperset(self.experiments) and bool(present & listed or not listed)


def _numbered(build: Callable[..., pd.DataFrame], *numbers: int) -> dict[str, Table]:
    return {f"table{n}": Table(partial(build, table=n), (f"table{n}",)) for n in numbers}


def _side_by_side(number: int, settings: dict[str, str]) -> Table:
    """A table under each of its settings, which are given by the endings of their experiments."""
    labels = {f"table{number}{ending}": label for ending, label in settings.items()}

    def build(runs: dict[str, pd.DataFrame]) -> pd.DataFrame:
        parts = {labels[name]: replication.results(some, number) for name, some in runs.items()}
        return pd.concat(parts, names=["setting"]).reset_index("setting").reset_index(drop=True)

    return Table(build, optional=tuple(labels))


def named(build: Callable[..., pd.DataFrame], *names: str) -> dict[str, Table]:
    """Tables that are each built from the experiment of the same name."""
    return {name: Table(build, (name,)) for name in names}


OF_RIVALS = {"_gams": "as in GAMS", "": "at their best"}
OF_THE_METHOD = {"": "all constraints in f", "_kept": "linear constraints kept in S"}
TABLES = {
    "table1": Table(replication.steps),
    **_numbered(replication.optima, 2, 6),
    **_numbered(replication.results, 4, 5),
    **{f"table{n}": _side_by_side(n, OF_RIVALS) for n in (3, 7, 9)},
    **{f"table{n}": _side_by_side(n, OF_THE_METHOD) for n in (8, 10)},
    **named(partial(replication.results, table=9), "table9_long"),
    **named(partial(replication.results, table=8), "table8_two_cells"),
    **named(replication.results, "tuned"),
    **named(lambda runs: replication.overview(runs).iloc[:, :3].reset_index(), "theory"),
    **named(replication.results, "published_gams", "published_baselines", "published_fmsg"),
    "readings": Table(replication.readings, ("readings",)),
    "arithmetic": Table(arithmetic.recomputed),
    "claims": Table(verdicts.verdicts, verdicts.NEEDED, verdicts.OPTIONAL),
    "checks": Table(verdicts.checks, verdicts.NEEDED, verdicts.OPTIONAL),
    "grid": Table(verdicts.grid, verdicts.NEEDED, verdicts.OPTIONAL),
}


def known() -> dict[str, Table]:
    """The replication's tables, and those of our extensions if these are here."""
    if not extensions.is_available():
        return TABLES
    return TABLES | extensions.load("the tables of notebooks 15 and 16")


def find(name: str) -> Table:
    """A table by its name."""
    return TABLES[name] if name in TABLES else known()[name]


def buildable(archive: Archive) -> list[str]:
    """The tables whose experiments this run has."""
    return [name for name, table in known().items() if table.is_within(archive)]


def build(name: str, archive: Archive) -> pd.DataFrame:
    """One table, from the records."""
    table = find(name)
    if table.optional:
        names = [*table.experiments, *(e for e in table.optional if e in archive.experiments())]
        return table.build({name: archive.runs(name) for name in names})
    return table.build(*map(archive.runs, table.experiments))


def stored(name: str, folder: Path) -> pd.DataFrame:
    """A table as a run wrote it, under the rules of its time."""
    return pd.read_csv(folder / "tables" / f"{name}.csv", dtype=str, keep_default_na=False)


def write(name: str, table: pd.DataFrame, folder: Path) -> None:
    """Store a table as CSV, Markdown and LaTeX."""
    for suffix, render in FORMATS.items():
        write_atomically(folder / "tables" / f"{name}.{suffix}", render(table))
