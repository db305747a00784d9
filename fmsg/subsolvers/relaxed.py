"""The paper's step 3: a local solver on the continuous relaxation with Li's constraint."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Self

import numpy as np

from fmsg.algorithm import Point, lagrangian
from fmsg.errors import InputError
from fmsg.parameters import Parameters
from fmsg.program import Program
from fmsg.subsolvers.weights import Weights, weights

if TYPE_CHECKING:
    from fmsg.run import Run


class Relaxation:
    """A program in the paper's form: f(z) = 0 with z in a box, and Li's constraint last in f.

    z is x in the given `order`, followed by a slack for each inequality if `slack` is set.
    """

    def __init__(
        self,
        program: Program,
        slack: bool,
        order: np.ndarray | None = None,
        weighting: Weights | None = None,
    ) -> None:
        if np.any(program.integer & ((program.lower < 0) | (program.upper > 1))):
            raise InputError("the paper's method takes no general integers; use fmsg-search")
        self.program, self.n = program, len(program.lower)
        self.order = np.arange(self.n) if order is None else order
        self.place = np.argsort(self.order)
        self.scales, self.binary = weighting or weights(program, Parameters())
        self.slacks = np.flatnonzero(~program.equality & slack)
        self.clipped = np.flatnonzero(~program.equality & (not slack))
        self.lower = np.append(program.lower[self.order], np.zeros(len(self.slacks)))
        self.upper = np.append(program.upper[self.order], np.full(len(self.slacks), np.inf))

    def linearised(self, z: np.ndarray) -> tuple[Point, Callable[[np.ndarray], np.ndarray]]:
        """The point, and the gradient there of f0 + ⟨v, f⟩ as a function of v."""
        x = z[self.place]
        f0, g, gradient = self.program.linearised(x)
        rest = (1 - x) * self.binary
        f = np.concatenate([g, [x @ rest]])  # (17)
        f[self.slacks] += z[self.n :]
        met = self.clipped[f[self.clipped] <= 0]
        f[met] = 0

        def slope(v: np.ndarray) -> np.ndarray:
            v = v * self.scales
            v[met] = 0
            on_x = gradient(v[:-1]) + v[-1] * (2 * rest - self.binary)
            return np.concatenate([on_x[self.order], v[self.slacks]])

        return Point(x, f0, f * self.scales), slope

    def point(self, z: np.ndarray) -> Point:
        return self.linearised(z)[0]

    def at(self, x: np.ndarray) -> np.ndarray:
        """The z of an x, with the slacks that suit it best."""
        return np.append(x[self.order], np.fmax(-self.program.values(x)[1][self.slacks], 0))

    def random(self, rng: np.random.Generator) -> np.ndarray:
        return self.at(rng.uniform(self.program.lower, self.program.upper))


class LocalSubsolver(ABC):
    """Minimise L locally, and accept the result if L ≤ H. No rounding or repair helps it.

    As in GAMS, a solve begins from the values that the last one left, accepted or not. The seed
    sets the first point and the order of the variables, on which a local solver's path turns.
    """

    def __init__(
        self, program: Program, p: Parameters, seed: int, remaining: Callable[[], float]
    ) -> None:
        self.p, self.remaining, self.rng = p, remaining, np.random.default_rng(seed)
        order = self.rng.permutation(len(program.lower))
        self.relaxation = Relaxation(program, p.inequality == "slack", order, weights(program, p))
        self.constraints = len(program.equality) + 1 if p.dualised == "all" else 1
        self.starts = p.starts or (2 if program.equality.any() else 1)
        self.z: np.ndarray | None = None

    @classmethod
    def of(cls, run: "Run") -> Self:
        """Step 3 for a run."""
        return cls(
            run.problem.program(), run.params or Parameters(), run.seed, lambda: run.remaining
        )

    @abstractmethod
    def descend(self, z: np.ndarray, u: np.ndarray, c: float) -> np.ndarray:
        """A local minimiser of the smoothed L, from z."""

    def find(self, u: np.ndarray, c: float, H: float, k: int) -> Point | None:
        relaxation, p, self.question = self.relaxation, self.p, (u, c, H)
        for attempt in range(self.starts):
            if attempt:
                self.z = relaxation.random(self.rng)
            elif self.z is None or (k == 1 and not p.carry_point):
                self.z = self._new_point()
            z = self._shaken(self.z)
            z = z if self.is_enough(z) else self.descend(z, u, c)
            self.z = np.clip(z, relaxation.lower, relaxation.upper)
            if (point := self._answer(self.z)) or self.remaining() <= 0:
                return point
        return None

    def is_enough(self, z: np.ndarray) -> bool:
        """Whether a descent may stop here, short of a minimum."""
        return self.p.step3 == "first" and self._answer(z) is not None

    def _answer(self, z: np.ndarray) -> Point | None:
        (x, f0, f), (u, c, H) = self.relaxation.point(z), self.question
        point, kept_in_S = Point(x, f0, f[-self.constraints :]), f[: -self.constraints]
        is_in_S = np.linalg.norm(kept_in_S) <= self.p.epsilon1
        return point if is_in_S and lagrangian(point, u, c) <= H else None

    def _new_point(self) -> np.ndarray:
        program = self.relaxation.program
        if self.p.start == "centre":
            return self.relaxation.at((program.lower + program.upper) / 2)
        return self.relaxation.random(self.rng)

    def _shaken(self, z: np.ndarray) -> np.ndarray:
        """Noise breaks symmetry and frees a trapped fraction. It spares the settled variables."""
        if not self.p.noise:
            return z
        lower, upper = self.relaxation.lower, self.relaxation.upper
        reach = self.p.noise * np.minimum(z - lower, upper - z)
        return np.clip(z + reach * self.rng.uniform(-1, 1, len(z)), lower, upper)
