"""A reader's own parts: finding one by its address, and checking what an own solver did."""

import importlib.util
import sys
from collections.abc import Mapping
from dataclasses import replace
from importlib import import_module
from operator import attrgetter
from pathlib import Path
from types import ModuleType
from typing import Any

from fmsg.errors import InfeasibleError, InputError, in_one_line
from fmsg.result import Result
from fmsg.run import Run
from fmsg.solvers import SOLVERS, AnySolver, Solver


def as_solver(given: AnySolver) -> Solver:
    """The solver that a name, a `module:object`, a function or a Solver stands for."""
    if isinstance(given, str) and ":" in given:
        given = imported(given)
    if isinstance(given, Solver):
        if given.name in SOLVERS and not given.is_ours:
            raise InputError(f"{given.name} is one of our solvers; give yours another name")
        return given
    if isinstance(given, str) and given in SOLVERS:
        return SOLVERS[given]
    if not callable(given):
        raise InputError(
            f"unknown solver {given!r}; choose from {', '.join(SOLVERS)}, or give your own as "
            "MODULE:OBJECT"
        )
    function = getattr(given, "func", given)  # a partial has no name
    name = getattr(function, "__name__", type(function).__name__).strip("<>")
    return Solver(f"own-{name}" if name in SOLVERS else name, given)


def imported(address: str) -> Any:
    """What `module:object` names. The module may be a file, as in `mine` or `parts/mine.py`."""
    place, _, name = address.rpartition(":")
    file = Path(place if place.endswith(".py") else f"{place.replace('.', '/')}.py")
    try:
        return attrgetter(name)(_from_file(file) if file.is_file() else import_module(place))
    except Exception as error:  # a reader's module may raise anything
        raise InputError(f"{address}: {type(error).__name__}: {in_one_line(error)}") from None


def _from_file(file: Path) -> ModuleType:
    """Even a file called random.py is loaded, and hides nothing of Python's."""
    file, name = file.resolve(), file.stem
    if str(file.parent) not in sys.path:
        sys.path.append(str(file.parent))  # for the modules beside it
    while (found := importlib.util.find_spec(name)) and Path(found.origin or "").resolve() != file:
        name += "_"
    if name not in sys.modules:
        spec: Any = importlib.util.spec_from_file_location(name, file)
        sys.modules[name] = importlib.util.module_from_spec(spec)
        try:
            spec.loader.exec_module(sys.modules[name])
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def concluded(run: Run, returned: Any) -> Result:
    """The result of a solver that is not ours. What it returned is checked, and not believed."""
    claimed = returned if isinstance(returned, Result) else None
    solution = claimed.solution if claimed else returned
    if isinstance(solution, Mapping):
        value = run.keep(solution)
        if claimed and not _agree(claimed.objective, value):
            raise InfeasibleError(f"it reports {claimed.objective}, but its solution gives {value}")
    elif solution is not None and not isinstance(solution, bool | float):  # as `offer`, `keep` do
        raise InputError(
            f"{run.solver} returned a {type(solution).__name__}; hand a solution to run.keep, or a "
            "vector to run.offer"
        )
    final = None if run.solution is None else run.problem.checker()(run.solution)
    if not _agree(run.objective, final):
        raise InfeasibleError(f"it reports {run.objective}, but its solution gives {final}")
    stop = claimed.stop if claimed else "time_limit" if run.expired() else "completed"
    result = run.result(stop, bound=claimed.bound if claimed else None)
    if claimed and claimed.message:
        result = replace(result, message=claimed.message)
    if result.status == "no_solution" and (run.refusal or result.iterations or not claimed):
        why = f"Its last point failed our check: {run.refusal}." if run.refusal else ""
        result = replace(result, message=why or "It handed over no solution.")
    return result


def _agree(a: float | None, b: float | None) -> bool:
    return a == b or (a is not None and b is not None and abs(a - b) <= 1e-9 * max(1, abs(b)))
