"""Solves of a table's rows, with the labels that place them in it."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from fmsg.baselines.exact import refusal
from fmsg.parameters import Parameters
from fmsg.solvers import AnySolver, traits_of
from fmsg.study.catalogue import MissingInstanceError, entries, load
from fmsg.study.paper import Case
from fmsg.study.records import Task

YARDSTICK_SECONDS = 5.0


def task(
    case: Case,
    solver: AnySolver,
    seed: int = 0,
    time_limit: float | None = None,
    params: Parameters | None = None,
    gap: float = 0.0,
    **labels: Any,
) -> Task:
    """One solve. Those of our solvers that take no parameters are not given them."""
    labels = {"no": case.no, "origin": case.origin, "role": "contender", **labels}
    params = params if traits_of(solver).takes_params else None
    return Task(case.instance, solver, seed, time_limit, gap, params, labels=labels)


def yardsticks(cases: Iterable[Case]) -> list[Task]:
    """Something to score against where the catalogue has no value. No other solver sees it."""
    known = {name for name, entry in entries().items() if entry.value}
    unknown = (case for case in cases if case.instance.name not in known)
    return [
        # Proving a knapsack's optimum can take a minute, and B-BB finds the paper's in seconds.
        task(case, "bonmin-bb", time_limit=YARDSTICK_SECONDS, role="yardstick")
        if case.instance.kind == "knapsack"
        else task(case, best_solver(case), role="yardstick")
        for case in unknown
    ]


def best_solver(case: Case) -> str:
    """`exact` where it can prove the optimum, and otherwise the greedy."""
    return "greedy" if refusal(case.instance) else "exact"


def available(names: Iterable[str]) -> list[Case]:
    """Those of the named instances that can be had."""
    cases = []
    for name in names:
        with suppress(MissingInstanceError):
            cases.append(Case(name, "real", load(name)))
    return cases
