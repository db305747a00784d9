"""The solves behind Tables 2 to 10."""

from collections.abc import Iterable
from typing import Any

from fmsg.baselines.exact import refusal
from fmsg.solvers import BASELINES, PAPER_METHOD
from fmsg.study import paper
from fmsg.study.catalogue import entries
from fmsg.study.paper import Case
from fmsg.study.profiles import Profile
from fmsg.study.records import Task

LOOSE_GAP = 0.1
LARGE = 150  # variables


def task(case: Case, solver: str, labels: dict[str, Any] | None = None, **settings: Any) -> Task:
    """A solve of one row."""
    labels = {"no": case.no, "origin": case.origin, "role": "contender", **(labels or {})}
    return Task(case.instance, solver, labels=labels, **settings)


def yardsticks(cases: Iterable[Case], always: bool = False) -> list[Task]:
    """Something to score against where the catalogue has no value. No other solver sees it."""

    def solver(case: Case) -> str:
        slow = case.instance.kind == "knapsack" or refusal(case.instance)
        return "fmsg-search" if slow else "exact"

    known = {name for name, entry in entries().items() if entry.value}
    wanted = (case for case in cases if always or case.instance.name not in known)
    return [task(case, solver(case), {"role": "yardstick"}) for case in wanted]


def baselines(
    cases: Iterable[Case], profile: Profile, solvers: Iterable[str] = BASELINES, gap: float = 0.0
) -> list[Task]:
    """Each baseline on each row, under the same limit."""
    limit = profile.time_limit
    return [task(case, solver, time_limit=limit, gap=gap) for case in cases for solver in solvers]


def paper_method(cases: Iterable[Case], profile: Profile, table: int) -> list[Task]:
    """Both step-3 solvers with a table's own parameters.

    The full profile holds them to the baselines' limit. The others set none, so that a seed
    fixes each result, and save time by giving Ipopt and the large instances fewer runs.
    """
    tasks = []
    limit = profile.time_limit if profile.is_full else None
    for case in cases:
        large = len(case.instance.program().lower) > LARGE
        fewer = {"fmsg-lbfgsb": 1 if large else profile.seeds, "fmsg-ipopt": 0 if large else 1}
        p = paper.parameters(table, case.no)
        for solver in PAPER_METHOD:
            seeds = range(profile.seeds if profile.is_full else fewer[solver])
            tasks += [task(case, solver, seed=s, time_limit=limit, params=p) for s in seeds]
    return tasks[::-1]  # the slowest first, so that no core idles at the end


def table(number: int, profile: Profile) -> list[Task]:
    """The solves of one of Tables 2 to 10."""
    problem = paper.knapsacks if number <= 5 else paper.plants if number <= 8 else paper.layouts
    cases = problem()[: profile.rows]
    if number == 2:
        tasks = baselines(cases, profile, ("couenne", "scip"))
    elif number == 3:
        tasks = baselines(cases, profile) + baselines(cases, profile, gap=LOOSE_GAP)
    elif number == 6:
        tasks = []
    elif number in (7, 9):
        tasks = baselines(cases[::-1], profile)
    else:
        tasks = paper_method(cases, profile, number)
    return tasks + yardsticks(cases, always=number in (2, 6, 9, 10))
