"""Steps 1 to 6 around a search, with every parameter scaled from the instance."""

from collections.abc import Callable, Iterator
from typing import Protocol

from fmsg.algorithm import Iteration, Point, Subsolver, iterate
from fmsg.parameters import Parameters
from fmsg.program import QuadraticProgram
from fmsg.result import Result
from fmsg.run import Run

MOST_WORK = 2  # times the patience, however often the search improves
HALVINGS = 8


class Search(Subsolver, Protocol):
    """A step-3 solver that also runs alone, and counts its work in units of its own."""

    best: Point | None
    patience: float
    work_at_best: float

    @property
    def work(self) -> float: ...

    @property
    def scale(self) -> float: ...

    def explore(self) -> None: ...


def solve(run: Run) -> Result:
    """fmsg-search, or as "search-only" the same search and budget with no F-MSG around it."""
    search = _begin(run)

    def goes_on() -> bool:
        deadline = min(search.work_at_best + search.patience, MOST_WORK * search.patience)
        return not run.expired() and (run.time_limit is not None or search.work < deadline)

    search.explore()
    if run.solver == "search-only":
        while goes_on():
            search.explore()
    elif goes_on():
        run.follow(_rounds(search, goes_on))
    return run.result("stalled" if run.time_limit is None else "time_limit")


def _begin(run: Run) -> Search:
    run.start()
    program = run.problem.program()
    if isinstance(program, QuadraticProgram):
        with run.paused():
            from fmsg.search.tabu import TabuSearch, warm_up

            warm_up()
        return TabuSearch(program, run)
    from fmsg.search.general import GeneralSearch

    return GeneralSearch(program, run)


def _rounds(search: Search, goes_on: Callable[[], bool]) -> Iterator[Iteration]:
    """F-MSG again and again, each time from just below the best value so far."""
    while True:
        scale = search.scale
        Delta = 0.01 * scale
        p = Parameters(
            H=search.best.f0 - Delta if search.best else scale,
            Delta=Delta if search.best else scale,
            epsilon1=1e-7,
            epsilon2=Delta / 2**HALVINGS,
            M=4,
            c0=0.01 * scale,
        )
        for iteration in iterate(search, p):
            yield iteration
            if not goes_on():
                return
