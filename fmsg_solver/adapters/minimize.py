"""`fmsg.minimize`: F-MSG on plain callables, in SciPy's manner."""

import difflib
import inspect
import math
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult, OptimizeWarning

from fmsg import api
from fmsg.errors import InputError
from fmsg.interrupts import interruptible
from fmsg.result import STOPS
from fmsg.run import Run
from fmsg.solvers import SOLVERS
from fmsg_solver.modelling.callables import Callables, Differentiable
from fmsg_solver.search import method

LIMITS = ("maxiter", "maxfev", "tol")
OPTIONS = (*LIMITS, "disp", "seed", "time_limit", "integrality")
SETTLED = 15  # passes through step 3 that must gain less than `tol` together


def minimize(
    fun: Callable[..., Any] | None = None,
    x0: Any = None,
    args: tuple[Any, ...] = (),
    *,
    jac: Any = None,
    constraints: Any = (),
    bounds: Any = None,
    integrality: Any = None,
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: Mapping[str, Any] | None = None,
    seed: int | np.random.Generator | None = 0,
    time_limit: float | None = None,
    **more: Any,
) -> OptimizeResult:
    """Minimise fun(x, *args) by fmsg-search, also as scipy.optimize.minimize(method=minimize).

    Parameters
    ----------
    fun
        The objective, which may also be given as `f0`.
    x0, args
        A first point, as a flat list of numbers, and further arguments of `fun` and `jac`.
    jac
        Its gradient, or True if `fun` returns both. Nothing needs a derivative.
    constraints
        One or several of SciPy's: {"type": "eq" or "ineq", "fun": ...}, where "ineq" means
        fun(x) ≥ 0, or LinearConstraint, or NonlinearConstraint.
    bounds
        A (low, high) pair for each variable, or Bounds. None is no bound.
    integrality
        True for each variable that must be a whole number.
    tol
        Ends the run once 15 passes through step 3 gain less than tol · (1 + |fun|).
    callback
        callback(x) or callback(intermediate_result), for each new best feasible point.
        It may raise StopIteration to end the run.
    options
        `maxiter`, `maxfev`, `disp`, and `seed`, `time_limit` and `integrality` again.
    seed
        None draws a fresh one, which the result holds.
    time_limit
        In seconds. The search uses all of it, unless another limit ends it sooner.
    more
        The same as `options`, as SciPy passes them to a method.

    Returns
    -------
    OptimizeResult
        `success` says that `x` is feasible, not that it is optimal; without it `x` is `x0`.
        `status` is 0 with such a point, 1 without, and 3 if the objective looks unbounded.
        `maxcv` is the largest violation, and `trace` holds F-MSG's iterations.

    Raises
    ------
    InputError
        If an argument has the wrong shape or name.

    Examples
    --------
    >>> found = fmsg.minimize(lambda x: (x[0] - 2.4) ** 2, [0], bounds=[(0, 9)], integrality=True)
    >>> found.success, found.x.tolist()
    (True, [2.0])
    """
    fun = fun or more.pop("f0", None)
    if not callable(fun):
        raise InputError(f"the objective must be a function, not {fun!r}")
    start = np.atleast_1d(np.asarray(x0, dtype=float))
    if start.ndim != 1 or not start.size or not np.isfinite(start).all():
        raise InputError("x0 must be a flat list of finite numbers")
    named = {"seed": seed, "time_limit": time_limit, "integrality": integrality, "tol": tol}
    chosen = _checked({**named, **more, **(options or {})})
    given = args if isinstance(args, tuple) else (args,)
    f0 = (lambda x: fun(x, *given)[0]) if jac is True else (lambda x: fun(x, *given))
    parts = f0, start, constraints, bounds, chosen["integrality"]
    problem: Callables
    if jac is True:
        problem = Differentiable(lambda x: fun(x, *given)[1], *parts)
    elif callable(jac):
        problem = Differentiable(lambda x: jac(x, *given), *parts)
    else:
        problem = Callables(*parts)
    found = _search(problem, chosen, callback)
    if chosen.get("disp"):
        print(f"{found.message} fun = {found.fun:.12g}, after {found.nfev} evaluations.")
    return found


def _checked(chosen: dict[str, Any]) -> dict[str, Any]:
    """Another method's option gets SciPy's warning. A slip such as `constraint` is an error."""
    unknown = [name for name in chosen if name not in (*OPTIONS, "hess", "hessp")]
    for name in unknown:
        ours = [*OPTIONS, "args", "bounds", "callback", "constraints", "options"]
        for meant in difflib.get_close_matches(name, set(ours) - set(LIMITS), 1, 0.75):
            raise InputError(f"unknown option {name!r}; did you mean {meant!r}?")
    if unknown:
        warnings.warn(f"Unknown solver options: {', '.join(unknown)}", OptimizeWarning, 3)
    for name in LIMITS:
        if (limit := chosen.get(name)) is not None and (not isinstance(limit, Real) or limit < 0):
            raise InputError(f"{name} must be a number from 0, not {limit!r}")
    if isinstance(chosen["seed"], np.random.Generator | np.random.RandomState | None):
        chosen["seed"] = int.from_bytes(np.random.default_rng(chosen["seed"]).bytes(3))
    return chosen


def _search(problem: Callables, chosen: dict[str, Any], callback: Any) -> OptimizeResult:
    seed, time_limit = chosen["seed"], chosen["time_limit"]
    api.check_settings(SOLVERS["fmsg-search"], seed, time_limit, None, 0)
    limits = {name: chosen[name] for name in LIMITS if chosen.get(name) is not None}
    run = _Run(problem, "fmsg-search", int(seed), time_limit, callback=callback, **limits)
    with interruptible(run):
        result = method.solve(run)
    x = np.array(result.solution["x"]) if result.solution else problem.start
    with np.errstate(all="ignore"):
        value, g = problem.values(x)
    found = "Found a feasible point" if result.feasible else "Found no feasible point"
    found, status = ("Found no minimum", 3) if result.status == "unbounded" else (found, 1)
    return OptimizeResult(
        x=x,
        fun=value,
        success=result.feasible,
        status=0 if result.feasible else status,
        message=f"{found}; {run.reason or STOPS[result.stop]}. {result.message}".strip(),
        maxcv=float(np.abs(problem.violation(g)).max(initial=0)),
        nfev=problem.evaluations,
        njev=getattr(problem, "gradients", 0),
        nit=len(result.iterations),
        seed=result.seed,
        trace=result.trace,
    )


@dataclass
class _Run(Run):
    """A run that also ends for SciPy's reasons, in the way that a time limit ends it."""

    problem: Callables
    callback: Callable[..., Any] | None = None
    maxiter: float = math.inf
    maxfev: float = math.inf
    tol: float | None = None
    reason: str = field(default="", init=False)
    last_gain: tuple[int, float] | None = field(default=None, init=False)  # its pass and value

    @property
    def remaining(self) -> float:
        passes = len(self.iterations)
        if passes >= self.maxiter:
            self.reason = "maxiter was reached"
        elif self.problem.evaluations >= self.maxfev:
            self.reason = "maxfev was reached"
        elif self.last_gain and passes - self.last_gain[0] >= SETTLED:
            self.reason = "further search gained less than tol"
        return 0.0 if self.reason else super().remaining

    def keep(self, solution: Mapping[str, Any]) -> float:
        before = self.solution
        value = super().keep(solution)
        if self.solution is before:
            return value
        gain = self.last_gain[1] - value if self.last_gain else math.inf
        if self.tol is not None and gain >= self.tol * (1 + abs(value)):
            self.last_gain = len(self.iterations), value
        if self.callback and not self.reason:
            try:
                _call(self.callback, OptimizeResult(x=np.array(solution["x"]), fun=value))
            except StopIteration:
                self.reason = "the callback raised StopIteration"
        return value


def _call(callback: Callable[..., Any], best: OptimizeResult) -> None:
    """SciPy tells the two forms apart by the parameter's name."""
    names = []
    with suppress(ValueError):  # some built-in functions have no signature
        names = list(inspect.signature(callback).parameters)
    if names == ["intermediate_result"]:
        callback(intermediate_result=best)
    else:
        callback(best.x)
