"""What each of the names in lost.py stands for."""

from typing import Any

from fmsg.solvers import BASELINES
from fmsg.study import notebook
from fmsg.study.analysis import replication
from fmsg.study.analysis.replication import counterpart
from fmsg.study.export import to_markdown
from fmsg_solver.released.claims import summary
from fmsg_solver.released.figures import (
    factors,
    growth,
    incumbents,
    optima,
    overview,
    performance_profile,
    rule,
    time_to_target,
    trade,
)
from fmsg_solver.study.markers import ours

__all__ = [
    "FMSG",
    "NOT_BORNE_OUT",
    "incumbents",
    "state",
    "summary",
    "ours",
    "factors",
    "finding",
    "growth",
    "optima",
    "optima_finding",
    "overview",
    "performance_profile",
    "rule",
    "same_values",
    "time_to_target",
    "trade",
]


def finding(runs: Any, table: Any = None, gap: float = 0.0) -> str:
    """Each solver's typical runs, summed up."""
    return to_markdown(replication.overview(runs[runs.gap == gap]).round(2).reset_index())


def optima_finding(table: Any) -> str:
    """How often our best value is the paper's."""
    return f"Our best solution has the paper's value on {(table.agrees == 'yes').sum()} rows."


def same_values(runs: Any) -> Any:
    """How often we stop on the very value, short of the optimum, that the paper prints."""
    lines = []
    for solver, mine in runs[runs.solver.isin(BASELINES) & (runs.seed == 0)].groupby("solver"):
        theirs = counterpart(3, solver, mine).query("not hit")
        if len(theirs) and mine.objective.count():
            same = (mine.objective == mine.no.map(theirs.objective)).groupby(mine.gap).sum()
            counts = " and on ".join(f"{n} at a tolerance of {g:.0%}" for g, n in same.items())
            name = theirs.solver.iloc[0].upper()
            lines.append(f"- {name} falls short on {len(theirs)}; {solver} has its z on {counts}.")
    return "\n".join(lines)


FMSG = "F-MSG"
NOT_BORNE_OUT = "These records do not bear out what follows."


def state(holds: Any, text: str) -> None:
    """Say something of the results, with the condition under which it is true."""
    notebook.say(text if holds else f"> **{NOT_BORNE_OUT}** {text}")
