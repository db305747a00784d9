"""`pyomo.environ.SolverFactory("fmsg")`."""

import os
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from pyomo.common.collections import Bunch
from pyomo.core import SymbolMap
from pyomo.core.kernel.block import IBlock
from pyomo.opt import SolutionStatus, SolverResults, SolverStatus
from pyomo.opt import TerminationCondition as Condition

import fmsg

# Pyomo's keywords about programs, files and dual values, none of which there are here.
IGNORED = {
    *("available", "doc", "executable", "name", "solver_io", "type", "use_signal_handling"),
    *("file_determinism", "io_options", "keepfiles", "solnfile", "symbolic_solver_labels"),
    *("select", "skip_trivial_constraints", "suffixes", "validate"),
    "warmstart",  # a solver that can start from the variables' values always does
}
CONDITIONS = {
    "optimal": Condition.optimal,
    "feasible": Condition.feasible,
    "unbounded": Condition.unbounded,
    "error": Condition.error,
    "unavailable": Condition.error,
}
LIMITS = {
    "time_limit": Condition.maxTimeLimit,
    "backstop": Condition.maxTimeLimit,
    "interrupted": Condition.userInterrupt,
}


class PyomoSolver:
    """Options are `solver`, `seed`, `time_limit`, `gap` and the fields of `fmsg.Parameters`."""

    name = "fmsg"

    def __init__(self, options: Mapping[str, Any] | None = None, **more: Any) -> None:
        self.options = Bunch(**(options or {}))
        self.set_options({k: v for k, v in more.items() if k not in {*IGNORED, "tee"}})

    def set_options(self, options: str | Mapping[str, Any]) -> None:
        """Pyomo calls this too, with None for what its user left out."""
        from fmsg_solver.adapters.options import parse

        given = parse(options) if isinstance(options, str) else options
        self.options.update({name: given[name] for name in given if given[name] is not None})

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
        options_string: str | None = None,
        logfile: str | os.PathLike[str] | None = None,
        report_timing: bool = False,
        **more: Any,
    ) -> SolverResults:
        """Solve the model. What is given here wins over the solver's own options."""
        from fmsg_solver.adapters.options import arguments, parse
        from fmsg_solver.modelling.pyomo_problem import PyomoProblem

        settings = arguments(
            self.options,
            options or {},
            parse(options_string or ""),
            {name: value for name, value in more.items() if name not in IGNORED},
            {"time_limit": timelimit} if timelimit else {},  # for Pyomo, 0 is no limit
        )
        started, problem, lines = time.perf_counter(), PyomoProblem(model), []
        before = problem.current()
        if logfile:
            Path(logfile).write_bytes(b"")  # a wrong path fails before the solve

        def say(line: str) -> None:
            lines.append(line)
            if tee:
                print(line)

        result = fmsg.solve(
            problem,
            **settings,
            log=logfile or None,
            on_improvement=lambda seconds, z: say(f"{seconds:9.3f} s  objective {z:.12g}"),
        )
        say(str(result))
        if logfile:
            with Path(logfile).open("a", encoding="utf-8") as stream:  # after a baseline's own
                print(*lines, sep="\n", file=stream)
        results = _results(problem, result)
        if result.solution is not None:
            _attach(results, problem, result)
            if not load_solutions:
                problem.load(before)
        if load_solutions:
            _record(model, results)
        if report_timing:
            print(f"{result.seconds:12.2f} seconds required for solver")
            print(f"{time.perf_counter() - started:12.2f} seconds required in all")
        return results


def _results(problem: Any, result: "fmsg.Result") -> SolverResults:
    """Optimality is claimed only with a proof, and infeasibility never."""
    results = SolverResults()
    results.solver.name = result.solver
    results.solver.message = results.solver.termination_message = str(result)
    results.solver.wallclock_time = results.solver.time = result.seconds
    condition = CONDITIONS.get(result.status) or LIMITS.get(result.stop, Condition.noSolution)
    results.solver.termination_condition = condition
    solved = condition in (Condition.optimal, Condition.feasible)
    results.solver.status = SolverStatus.ok if solved else SolverStatus.warning
    results.problem.name, results.problem.number_of_variables = problem.name, len(problem.names)
    results.problem.sense = "minimize" if problem.sign == 1 else "maximize"
    sides = ("lower_bound", "upper_bound")[:: problem.sign]
    for side, value in zip(sides, (result.bound, result.objective), strict=True):
        if value is not None:
            setattr(results.problem, side, value)
    return results


def _attach(results: SolverResults, problem: Any, result: Any) -> None:
    """Carry the solution in the results, for `model.solutions.load_from`."""
    solution = results.solution.add()
    solution.status = SolutionStatus[result.status]
    if result.bound is not None:
        solution.gap = abs(result.objective - result.bound)
    values = result.solution["variables"]
    solution.variable.update({name: {"Value": value} for name, value in values.items()})
    results._smap = SymbolMap()
    results._smap.addSymbols(zip(problem.variables(None), problem.names, strict=True))
    if isinstance(problem.model(), IBlock):  # a kernel block's load_solution looks here
        solution.symbol_map = results._smap


def _record(model: Any, results: SolverResults) -> None:
    """Move the solution into `model.solutions`, where `store_to` looks. A block has none."""
    if hasattr(model, "solutions"):
        model.solutions.clear()
        if len(results.solution):
            model.solutions.load_from(results)
    results.solution.clear()
    results._smap = None
