"""`fmsg.minimize`: F-MSG on plain callables, in SciPy's manner."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeResult

from fmsg.api import solve
from fmsg.errors import InfeasibleError, InputError
from fmsg.problems.base import Problem
from fmsg.program import Program
from fmsg.result import STOPS, Solution

TOLERANCE = 1e-6


def minimize(
    f0: Callable[..., float],
    x0: Any,
    args: tuple[Any, ...] = (),
    *,
    constraints: Any = (),
    bounds: Any = None,
    integrality: Any = None,
    seed: int = 0,
    time_limit: float | None = None,
) -> OptimizeResult:
    """Minimise f0(x, *args) over a box by fmsg-search. Nothing needs a derivative.

    Parameters
    ----------
    constraints
        One or several of SciPy's: {"type": "eq" or "ineq", "fun": ...}, where "ineq" means
        fun(x) ≥ 0, or LinearConstraint, or NonlinearConstraint.
    bounds
        A (low, high) pair for each variable, or Bounds. All must be finite.
    integrality
        True for each variable that must be a whole number.

    Returns
    -------
    OptimizeResult
        `success` says that `x` is feasible, not that it is optimal; without it `x` is `x0`.
        `maxcv` is the largest violation, and `trace` holds F-MSG's iterations.
    """
    start = np.atleast_1d(np.asarray(x0, dtype=float))
    if start.ndim != 1 or not start.size or not np.isfinite(start).all():
        raise InputError("x0 must be a flat list of finite numbers")
    arguments = args if isinstance(args, tuple) else (args,)
    problem = _Functions(lambda x: f0(x, *arguments), start, constraints, bounds, integrality)
    result = solve(problem, seed=seed, time_limit=time_limit)
    x = np.array(result.solution["x"]) if result.solution else problem.start
    value, g = problem.values(x)
    found = "Found a feasible point" if result.feasible else "Found no feasible point"
    return OptimizeResult(
        x=x,
        fun=value,
        success=result.feasible,
        status=0 if result.feasible else 1,
        message=f"{found}; {STOPS[result.stop]}.",
        maxcv=float(np.abs(problem.violation(g)).max(initial=0)),
        nfev=problem.evaluations,
        nit=len(result.iterations),
        trace=result.trace,
    )


class _Functions(Problem, Program):
    kind = name = "function"
    start: np.ndarray

    def __init__(
        self, f0: Callable[..., float], x0: np.ndarray, constraints: Any, bounds: Any, whole: Any
    ) -> None:
        self.f0, self.evaluations = f0, 0
        self.lower, self.upper = _box(bounds, len(x0))
        self.integer = _for_each("integrality", False if whole is None else whole, len(x0)) != 0
        self.require_box([f"x[{j}]" for j in range(len(x0))])
        self.start = np.clip(x0, self.lower, self.upper)
        several = constraints if isinstance(constraints, list | tuple) else [constraints]
        ranges = [_as_range(constraint) for constraint in several if constraint is not None]
        self.functions = [function for function, _, _ in ranges]
        low, high = [np.empty(0)], [np.empty(0)]
        for function, lb, ub in ranges:
            size = np.size(function(self.start.copy()))
            low.append(_for_each("a constraint's lower bound", lb, size))
            high.append(_for_each("a constraint's upper bound", ub, size))
        self.low, self.high = np.concatenate(low), np.concatenate(high)
        self.capped = self.high < np.inf
        self.floored = (self.low > -np.inf) & (self.low != self.high)
        equal = (self.low == self.high)[self.capped]
        self.equality = np.append(equal, np.zeros(self.floored.sum(), dtype=bool))

    def values(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        self.evaluations += 1
        body = np.concatenate([[], *(np.ravel(function(x.copy())) for function in self.functions)])
        value = np.asarray(self.f0(x.copy()), dtype=float)
        if value.size != 1:
            raise InputError(f"the objective must return one number, not {value.size}")
        return value.item(), np.append(
            (body - self.high)[self.capped], (self.low - body)[self.floored]
        )

    def program(self) -> Program:
        return self

    def model(self) -> Any:
        raise InputError("plain callables have no Pyomo model")

    def decode(self, x: np.ndarray) -> Solution:
        return {"x": x.tolist()}

    def evaluate(self, solution: Solution) -> float:
        with np.errstate(all="ignore"):
            value, g = self.values(np.array(solution["x"]))
        if not (np.isfinite(value) and np.all(np.abs(self.violation(g)) <= TOLERANCE)):
            raise InfeasibleError("a constraint is broken, or the objective is undefined")
        return value


def _for_each(what: str, values: Any, count: int) -> np.ndarray:
    try:
        return np.broadcast_to(np.asarray(values, dtype=float), count)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be one number or {count}") from None


def _box(bounds: Any, n: int) -> tuple[np.ndarray, np.ndarray]:
    if not isinstance(bounds, Bounds):
        pairs = [(None, None)] * n if bounds is None else list(bounds)
        if any(np.shape(pair) != (2,) for pair in pairs):
            raise InputError("bounds must be a (low, high) pair for each variable")
        low, high = np.array(pairs, dtype=float).reshape(-1, 2).T  # None becomes NaN
    else:
        low, high = bounds.lb, bounds.ub
    return _for_each("the lower bounds", low, n), _for_each("the upper bounds", high, n)


def _as_range(constraint: Any) -> tuple[Callable[[np.ndarray], Any], Any, Any]:
    if isinstance(constraint, LinearConstraint):
        return lambda x: constraint.A @ x, constraint.lb, constraint.ub
    if isinstance(constraint, NonlinearConstraint):
        return constraint.fun, constraint.lb, constraint.ub
    kind = str(constraint.get("type")).lower() if isinstance(constraint, Mapping) else None
    if kind not in ("eq", "ineq") or not callable(constraint.get("fun")):
        raise InputError(f"a constraint needs type 'eq' or 'ineq' and a fun, not {constraint!r}")
    arguments = constraint.get("args", ())
    return lambda x: constraint["fun"](x, *arguments), 0, 0 if kind == "eq" else np.inf
