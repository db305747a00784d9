"""Every table by name. Each is a function of run records alone."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from fmsg.study.analysis import arithmetic, benchmark, claims, replication, sensitivity
from fmsg.study.archive import Archive
from fmsg.study.experiments.replication import LOOSE_GAP
from fmsg.study.export import FORMATS
from fmsg.study.paths import write_atomically


class Table(NamedTuple):
    """`build` takes the runs of each experiment. An `optional` one that is absent gives None."""

    build: Callable[..., pd.DataFrame]
    experiments: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()


def _verdicts(*runs: pd.DataFrame) -> pd.DataFrame:
    return claims.verdicts(dict(zip(claims.TABLES, runs, strict=False)), runs[-1])


def _numbered(build: Callable[..., pd.DataFrame], *numbers: int) -> dict[str, Table]:
    return {f"table{n}": Table(partial(build, table=n), (f"table{n}",)) for n in numbers}


TABLES = {
    "table1": Table(replication.steps),
    **_numbered(replication.optima, 2, 6),
    **_numbered(replication.baselines, 3, 7, 9),
    **_numbered(replication.method, 4, 5, 8, 10),
    "table3_loose_gap": Table(partial(replication.baselines, table=3, gap=LOOSE_GAP), ("table3",)),
    "comparison": Table(benchmark.scores, ("comparison",)),
    "ablation": Table(benchmark.ablation, ("comparison",)),
    "coverage": Table(benchmark.scores, ("coverage",)),
    "coverage_by_instance": Table(benchmark.by_instance, ("coverage",)),
    "growth": Table(benchmark.growth, ("growth",)),
    "factors": Table(sensitivity.factors, ("sweep",)),
    "rule": Table(sensitivity.rule, ("rule",)),
    "readings": Table(sensitivity.readings, ("readings",)),
    "arithmetic": Table(arithmetic.recomputed),
    "claims": Table(_verdicts, tuple(f"table{n}" for n in claims.TABLES), ("readings",)),
}


def buildable(archive: Archive) -> list[str]:
    """The tables whose experiments this run has."""
    present = set(archive.experiments())
    return [name for name, table in TABLES.items() if present.issuperset(table.experiments)]


def build(name: str, archive: Archive) -> pd.DataFrame:
    """One table, from the records."""
    table, present = TABLES[name], archive.experiments()
    optional = [archive.runs(extra) if extra in present else None for extra in table.optional]
    return table.build(*map(archive.runs, table.experiments), *optional)


def write(name: str, table: pd.DataFrame, folder: Path) -> None:
    """Store a table as CSV, Markdown and LaTeX."""
    for suffix, render in FORMATS.items():
        write_atomically(folder / "tables" / f"{name}.{suffix}", render(table))
