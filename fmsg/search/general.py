"""Step 3 for any model: nonlinear, nonsmooth, continuous, integer or mixed. Not compiled."""

import math
import warnings
from contextlib import suppress

import numpy as np
from scipy import optimize

from fmsg.algorithm import Point, lagrangian
from fmsg.program import Program
from fmsg.run import Run

FEASIBLE = 1e-7
POPULATION, GENERATIONS = 30, 15
POLISHED_NEIGHBOURS = 4
SIMPLEX_DIMENSIONS = 30  # beyond this, Nelder-Mead no longer earns its time
UNDEFINED = 1e100


class _OutOfTimeError(Exception):
    """Leaves a SciPy routine from inside its objective."""


class GeneralSearch:
    """Differential evolution on L, then local searches from the point that it finds.

    Step 3 asks only for some x with L ≤ H, so every point evaluated on the way is a candidate.
    Work is counted in subproblems.
    """

    def __init__(self, program: Program, run: Run) -> None:
        self.program, self.run, self.rng = program, run, np.random.default_rng(run.seed)
        self.constraints = len(program.equality)
        self.whole, self.real = np.flatnonzero(program.integer), np.flatnonzero(~program.integer)
        self.lower = np.where(program.integer, np.ceil(program.lower), program.lower)
        self.upper = np.where(program.integer, np.floor(program.upper), program.upper)
        self.patience, self.work, self.work_at_best = 12.0 + min(len(self.whole), 30), 0.0, 0.0
        self.best: Point | None = None
        self.lowest: Point | None = None
        self.u, self.c, self.lowest_L = np.zeros(self.constraints), 0.0, math.inf
        self.steering = 0.0
        self.start = self._random() if program.start is None else program.start
        self._evaluate(self.start)
        values = [self._evaluate(self._random())[0].f0 for _ in range(POPULATION)]
        finite = [abs(value) for value in values if value < UNDEFINED]
        self.scale = float(np.median(finite or [0])) or 1.0

    def _random(self) -> np.ndarray:
        half = 0.5 * self.program.integer
        return self.rng.uniform(self.lower - half, self.upper + half)

    def _evaluate(self, x: np.ndarray) -> tuple[Point, np.ndarray]:
        x = np.clip(np.where(self.program.integer, np.rint(x), x), self.lower, self.upper)
        with np.errstate(all="ignore"):
            f0, g = self.program.values(x)
        if not abs(f0) + np.abs(g).sum() < UNDEFINED:
            return Point(x, UNDEFINED, np.zeros_like(g)), np.zeros_like(g)
        point = Point(x, f0, self.program.violation(g))
        if math.sqrt(point.f @ point.f) <= FEASIBLE:
            if self.best is None or f0 < self.best.f0:
                self.best = point
        elif (value := lagrangian(point, self.u, self.c)) < self.lowest_L:
            self.lowest, self.lowest_L = point, value
        return point, g

    def _steer(self, x: np.ndarray) -> float:
        """L, with c raised to the objective's scale so that early subproblems are of use too."""
        if self.run.expired():
            raise _OutOfTimeError
        return lagrangian(self._evaluate(x)[0], self.u, self.steering)

    def explore(self) -> None:
        """Search for one subproblem, and hand over a new best."""
        before = self.best
        self.steering = max(self.c, self.scale * 10 ** self.rng.uniform(-1.5, 1.5))
        self.work += 1
        try:
            with suppress(_OutOfTimeError), warnings.catch_warnings(action="ignore"):
                self._polish(self.start if self.work == 1 else self._evolve())
                if self.best is not None:
                    self._refine(self.best.x)
        finally:
            if self.best is not None and self.best is not before:
                self.run.offer(self.best.x)
                if before is None or before.f0 - self.best.f0 > 1e-7 * (1 + abs(before.f0)):
                    self.work_at_best = self.work

    def find(self, u: np.ndarray, c: float, H: float, k: int) -> Point | None:
        self.u, self.c, self.lowest_L = u, c, math.inf
        self.explore()
        if self.best and lagrangian(self.best, u, c) <= H:
            return self.best
        return self.lowest if self.lowest_L <= H else None

    def _evolve(self) -> np.ndarray:
        population = np.array([self._random() for _ in range(POPULATION)])
        half = 0.5 * self.program.integer
        box = optimize.Bounds(self.lower - half, self.upper + half)
        found = optimize.differential_evolution(
            self._steer, box, init=population, maxiter=GENERATIONS, polish=False, rng=self.rng
        )
        return self._descend(self._evaluate(found.x)[0].x)

    def _neighbour(self, x: np.ndarray, i: int, j: int) -> np.ndarray:
        """x with one integer moved by 1, and if j is another, that one moved the other way."""
        step = self.rng.choice((-1, 1))
        step = step if self.lower[i] <= x[i] + step <= self.upper[i] else -step
        y = x.copy()
        y[j] -= step * (i != j)
        y[i] += step
        return np.clip(y, self.lower, self.upper)

    def _descend(self, x: np.ndarray) -> np.ndarray:
        """Random flips and swaps of the integers, kept when they do no harm."""
        value, idle, n = self._steer(x), 0, len(self.whole)
        while idle < min(n * n, 10 * n):
            i, j = self.whole[self.rng.integers(n, size=2)]
            y = self._neighbour(x, i, j if self.rng.random() < 0.7 else i)
            idle = 0 if (tried := self._steer(y)) < value else idle + 1
            if tried <= value:
                x, value = y, tried
        return x

    def _refine(self, x: np.ndarray) -> None:
        """Look around the best point: at other integers, and without derivatives."""
        if len(self.whole):
            self._descend(x)
            for _ in range(POLISHED_NEIGHBOURS if len(self.real) else 0):
                self._polish(self._neighbour(x, *self.rng.choice(self.whole, 2)))
        if 0 < len(self.real) <= SIMPLEX_DIMENSIONS:
            low, high = self.lower[self.real], self.upper[self.real]
            spread = (high - low) * 10 ** self.rng.uniform(-5, -1)
            simplex = x[self.real] + spread * self.rng.normal(size=(len(low) + 1, len(low)))
            simplex[0] = x[self.real]
            options = {"initial_simplex": simplex, "adaptive": True, "xatol": 1e-9, "fatol": 1e-10}
            found = optimize.minimize(
                lambda z: self._steer(self._with(x, z)),
                x[self.real],
                method="Nelder-Mead",
                options=options | {"maxfev": 100 * (len(low) + 1)},
            )
            self._polish(self._with(x, found.x))

    def _with(self, x: np.ndarray, reals: np.ndarray) -> np.ndarray:
        y = x.copy()
        y[self.real] = reals
        return y

    def _polish(self, x: np.ndarray) -> None:
        """SLSQP on the continuous variables lands on equalities, where L equals f0."""
        if not len(self.real):
            return
        seen: dict[bytes, np.ndarray] = {}

        def values(z: np.ndarray) -> np.ndarray:
            if self.run.expired():
                raise _OutOfTimeError
            if z.tobytes() not in seen:
                point, g = self._evaluate(self._with(x, z))
                seen[z.tobytes()] = np.append(point.f0 / self.scale, -g)
            return seen[z.tobytes()]

        low, high = self.lower[self.real], self.upper[self.real]
        start = np.clip(x[self.real], low, high)
        # A row that only the integers move would make SLSQP's system singular.
        moves = (values(start) != values(self.rng.uniform(low, high)))[1:]
        equality = self.program.equality
        constraints = [
            {"type": kind, "fun": lambda z, rows=rows: values(z)[1:][rows]}
            for kind, rows in (("eq", moves & equality), ("ineq", moves & ~equality))
            if rows.any()
        ]
        optimize.minimize(
            lambda z: values(z)[0],
            start,
            method="SLSQP",
            bounds=optimize.Bounds(low, high),
            constraints=constraints,
            options={"maxiter": 40, "ftol": 1e-13},
        )
