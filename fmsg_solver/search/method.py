"""Steps 1 to 6 around a search, with every parameter scaled from the instance."""

from collections.abc import Callable, Iterator
from typing import Any, Protocol

from fmsg.algorithm import Iteration, Point, Subsolver, iterate
from fmsg.baselines.greedy import greedy_solution, has_greedy
from fmsg.parameters import Parameters
from fmsg.program import QuadraticProgram
from fmsg.result import Result
from fmsg.run import Run
from fmsg_solver.search.counted import CountedSearch
from fmsg_solver.search.kronecker import kronecker_form

# The constants of this package were set by trials on the catalogued instances. After changing one,
# run tests/fmsg_solver/search, and raise the search's revision in fmsg/solvers.py.
MOST_WORK = 2  # times the patience, however often the search improves
FIRST_STRIDE = 0.01  # Δ of a round, as a share of the objective's size
FIRST_PENALTY = 0.01  # c of a level, likewise
HALVINGS = 8  # of Δ, after which a round ends
PASSES_A_LEVEL = 4
FEASIBLE = 1e-7  # ‖f‖
GENERAL_SHARE = 1 / 3  # of a time limit, that is left to the general search after the corners
LARGE_PLANT = 300_000  # products in the objective; on fewer the tabu search is the stronger
GREEDY_SHARE, GREEDY_SECONDS = 1 / 2, 1.0  # the greedy may take the longer of these two


class Search(Subsolver, Protocol):
    """A step-3 solver that also runs alone, and counts its work in units of its own."""

    patience: float

    @property
    def best(self) -> Point | None: ...

    @property
    def work_at_best(self) -> float: ...

    @property
    def work(self) -> float: ...

    @property
    def scale(self) -> float: ...

    def explore(self) -> None: ...


def solve(run: Run, with_steps: bool = True) -> Result:
    """fmsg-search. Without F-MSG's steps around it, the same search and budget is search-only."""
    run.start()
    problem: Any = run.problem
    if has_greedy(run.problem):
        allowed = max(GREEDY_SECONDS, GREEDY_SHARE * run.remaining)
        run.keep(greedy_solution(problem, lambda: run.interrupted or run.elapsed > allowed))
    if not _is_over(run):
        is_plant = has_greedy(run.problem) and problem.kind == "cells"
        size = problem.incidence.size * problem.cells if is_plant else 0
        (_search_plant if size > LARGE_PLANT else _search)(problem, run, with_steps)
    return run.result("stalled" if run.time_limit is None else "time_limit")


def _is_over(run: Run) -> bool:
    """With no solution yet, even a late search gets one try."""
    return run.expired() and run.solution is not None


def _search_plant(plant: Any, run: Run, with_steps: bool) -> None:
    with run.paused():
        from fmsg_solver.search.plants import PlantSearch
    _drive(search := PlantSearch(plant.arrays(), run.solution, run), run, with_steps)
    search.hand_over()


def _search(problem: Any, run: Run, with_steps: bool) -> None:
    program = problem.program()
    if isinstance(program, QuadraticProgram) or hasattr(program, "bits"):
        if program.start is not None:
            run.offer(program.start)
        if _is_over(run):
            return
        search = _compiled(program, run)
        # With continuous variables it searches only their corners, for a start.
        leaving = 0 if program.integer.all() else GENERAL_SHARE * run.remaining
        _drive(search, run, with_steps, leaving)
        search.hand_over()
        if program.integer.all() or run.expired():
            return
        start = search.best.x if search.best else program.start
        program = program.smooth()
        program.start = start
    from fmsg_solver.search.general import GeneralSearch

    _drive(GeneralSearch(program, run), run, with_steps)
    if run.solution is None and program.start is not None:  # time ran out before it was tried
        run.offer(program.start)


def _compiled(program: Any, run: Run) -> CountedSearch:
    with run.paused():
        from fmsg_solver.search import packing, replicas
        from fmsg_solver.search.layouts import LayoutSearch
        from fmsg_solver.search.tabu import TabuSearch
    if form := kronecker_form(program):
        return LayoutSearch(form, program.constant, run)
    if replicas.suits(program):
        return replicas.ReplicaSearch(program, run)
    return (packing.PackingSearch if packing.suits(program) else TabuSearch)(program, run)


def has_stalled(search: Search) -> bool:
    """The rule that ends a run with no time limit: its patience has passed without a new best."""
    return search.work >= min(search.work_at_best + search.patience, MOST_WORK * search.patience)


def _drive(search: Search, run: Run, with_steps: bool = True, leaving: float = 0) -> None:
    """Search until its patience ends, or if time is limited, until `leaving` seconds are left."""

    def goes_on() -> bool:
        if run.time_limit is not None:
            return run.remaining > leaving
        return not run.expired() and not has_stalled(search)

    search.explore()
    if not with_steps:
        while goes_on():
            search.explore()
    elif goes_on():
        run.follow(_rounds(search, goes_on))


def _rounds(search: Search, goes_on: Callable[[], bool]) -> Iterator[Iteration]:
    """F-MSG again and again, each time from just below the best value so far."""
    while True:
        scale = search.scale
        Delta = FIRST_STRIDE * scale
        p = Parameters(
            H=search.best.f0 - Delta if search.best else scale,
            Delta=Delta if search.best else scale,
            epsilon1=FEASIBLE,
            epsilon2=Delta / 2**HALVINGS,
            M=PASSES_A_LEVEL,
            c0=FIRST_PENALTY * scale,
        )
        for iteration in iterate(search, p):
            yield iteration
            if not goes_on():
                return
