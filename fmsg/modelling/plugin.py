"""`pyomo.environ.SolverFactory("fmsg")`."""

from collections.abc import Mapping
from typing import Any, Self

from pyomo.common.collections import Bunch
from pyomo.core import SymbolMap
from pyomo.opt import SolutionStatus, SolverFactory, SolverResults, SolverStatus
from pyomo.opt import TerminationCondition as Condition

import fmsg

SETTINGS = ("solver", "seed", "time_limit")


class PyomoSolver:
    """Options are `solver`, `seed`, `time_limit` and the fields of `fmsg.Parameters`."""

    name = "fmsg"

    def __init__(self, options: Mapping[str, Any] | None = None, **_: Any) -> None:
        self.options = Bunch(**(options or {}))

    def available(self, exception_flag: bool = True) -> bool:
        return True

    def license_is_valid(self) -> bool:
        return True

    def warm_start_capable(self) -> bool:
        return False

    def version(self) -> tuple[int, ...]:
        return tuple(map(int, fmsg.__version__.split(".")))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        return None

    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        load_solutions: bool = True,
        timelimit: float | None = None,
        options: Mapping[str, Any] | None = None,
        symbolic_solver_labels: bool = False,
        keepfiles: bool = False,
        **more: Any,
    ) -> SolverResults:
        """Solve the model. No files are written, so the last two named flags change nothing."""
        from fmsg.modelling.pyomo_problem import PyomoProblem

        params = {"time_limit": timelimit, **self.options, **(options or {}), **more}
        settings = {name: params.pop(name) for name in SETTINGS if name in params}
        problem = PyomoProblem(model)
        before = problem.current()
        report = (
            (lambda seconds, z: print(f"{seconds:9.3f} s  objective {z:.12g}")) if tee else None
        )
        result = fmsg.solve(problem, **settings, params=params or None, on_improvement=report)
        if tee:
            print(result)
        results = _results(problem, result)
        if result.solution is not None and not load_solutions:
            problem.load(before)
            _attach(results, problem, result.solution["variables"])
        return results


def _results(problem: Any, result: "fmsg.Result") -> SolverResults:
    """A heuristic proves neither optimality nor infeasibility, so neither is ever claimed."""
    results = SolverResults()
    results.solver.name = result.solver
    results.solver.message = results.solver.termination_message = str(result)
    results.solver.wallclock_time = results.solver.time = result.seconds
    results.solver.status = SolverStatus.ok if result.feasible else SolverStatus.warning
    limits = {"time_limit": Condition.maxTimeLimit, "interrupted": Condition.userInterrupt}
    unsolved = limits.get(result.stop, Condition.noSolution)
    results.solver.termination_condition = Condition.feasible if result.feasible else unsolved
    results.problem.name, results.problem.number_of_variables = problem.name, len(problem.names)
    results.problem.sense = "minimize" if problem.sign == 1 else "maximize"
    if result.feasible:
        side = "upper_bound" if problem.sign == 1 else "lower_bound"
        setattr(results.problem, side, result.objective)
    return results


def _attach(results: SolverResults, problem: Any, values: Mapping[str, float]) -> None:
    """Carry the solution in the results, for `model.solutions.load_from`."""
    solution = results.solution.add()
    solution.status = SolutionStatus.feasible
    solution.variable.update({name: {"Value": value} for name, value in values.items()})
    results._smap = SymbolMap()
    results._smap.addSymbols(zip(problem.variables(None), problem.names, strict=True))


def register(_: object) -> None:
    """Called once pyomo.environ has been imported."""
    SolverFactory.register("fmsg", doc="F-MSG, a heuristic for bounded models")(PyomoSolver)
