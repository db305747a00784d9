"""F-MSG as a solver: steps 1 to 6 on a run's problem, with some step 3 and some step size."""

import math
from collections.abc import Callable
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from fmsg.algorithm import Point, StepSize, Subsolver, iterate, lagrangian
from fmsg.errors import InputError
from fmsg.result import Result
from fmsg.rule import parameters_for
from fmsg.run import Run

ROUNDING = 1e-9  # another way to compute L may end in other digits


def solve(
    run: Run, subsolver: Callable[[Run], Subsolver], step_size: StepSize | None, params: Any
) -> Result:
    """Run the six steps with the run's parameters, or else with `params` or our rule's."""
    run.params = p = run.params or parameters_for(run.problem.program, params)
    if run.time_limit is None and (p.repeat or p.max_levels is None):
        raise InputError("with repeat, or no max_levels, a run may never end; give a time limit")
    # Threads would reorder sums, and a seed would no longer fix the result.
    with threadpool_limits(1):
        run.start()
        step3 = _Checked(subsolver(run))
        step = step_size and partial(_checked_step, step_size)
        stop = run.follow(iterate(step3, p, step))
        while p.repeat and stop != "time_limit":
            stop = run.follow(iterate(step3, p, step))
    bound = getattr(step3.inner, "bound", -math.inf)
    return run.result(stop, bound=float(run.problem.sign * bound) if math.isfinite(bound) else None)


class _Checked:
    """A step 3 whose slips are named where they happen, and not as a NaN ten passes later."""

    def __init__(self, inner: Subsolver) -> None:
        if not (hasattr(inner, "find") and isinstance(getattr(inner, "constraints", None), Real)):
            raise InputError("a step 3 needs `find`, and `constraints`, the length of f")
        self.inner = inner
        self.constraints = inner.constraints

    def find(self, u: np.ndarray, c: float, H: float, k: int) -> Point | None:
        if (found := self.inner.find(u.copy(), c, H, k)) is None:
            return None
        if not (isinstance(found, tuple) and len(found) == 3):
            raise InputError(f"step 3 gave a {type(found).__name__}, and not a Point or None")
        point = Point(np.array(found[0], float), found[1], np.array(found[2], float))
        if point.f.shape != u.shape:
            raise InputError(f"step 3 gave an f of shape {point.f.shape}, for {len(u)} constraints")
        L = lagrangian(point, u, c)
        if not H + ROUNDING * (abs(point.f0) + abs(L - point.f0)) >= L:
            raise InputError(f"step 3 gave a point with L = {L:g}, which is above H = {H:g}")
        return point


def _checked_step(step_size: StepSize, *state: Any) -> float:
    s: Any = step_size(*state)
    if not (isinstance(s, Real) and -ROUNDING <= float(s) < math.inf):
        raise InputError(f"a step size must be a finite number from 0, not {s!r}")
    return max(float(s), 0.0)
