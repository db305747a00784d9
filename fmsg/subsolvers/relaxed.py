"""The paper's step 3: a local solver on the continuous relaxation with Li's constraint."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from fmsg.algorithm import Point, lagrangian
from fmsg.errors import InputError
from fmsg.parameters import Parameters
from fmsg.program import Program


class Relaxation:
    """A program in the paper's form: f(z) = 0 with z in a box, and Li's constraint last in f.

    z is x, followed by a slack for each inequality if `slack` is set.
    """

    def __init__(self, program: Program, slack: bool) -> None:
        if np.any(program.integer & ((program.lower < 0) | (program.upper > 1))):
            raise InputError("the paper's method takes no general integers; use fmsg-search")
        self.program, self.n = program, len(program.lower)
        self.slacks = np.flatnonzero(~program.equality & slack)
        self.clipped = ~program.equality & (not slack)
        self.lower = np.append(program.lower, np.zeros(len(self.slacks)))
        self.upper = np.append(program.upper, np.full(len(self.slacks), np.inf))

    def point(self, z: np.ndarray) -> Point:
        x = z[: self.n]
        f0, g = self.program.values(x)
        g[self.slacks] += z[self.n :]
        g[self.clipped] = np.maximum(g[self.clipped], 0)
        li = (x - x * x) @ self.program.integer  # (17)
        return Point(z, f0, np.append(g, li))

    def gradient(self, point: Point, weights: np.ndarray) -> np.ndarray:
        """The gradient of f0 + ⟨weights, f⟩."""
        x = point.x[: self.n]
        on_g = np.where(self.clipped & (point.f[:-1] == 0), 0, weights[:-1])
        on_x = self.program.gradient(x, on_g) + weights[-1] * (1 - 2 * x) * self.program.integer
        return np.append(on_x, on_g[self.slacks])

    def random(self, rng: np.random.Generator) -> np.ndarray:
        """A uniform x, with the slacks that suit it best."""
        x = rng.uniform(self.program.lower, self.program.upper)
        return np.append(x, np.fmax(-self.program.values(x)[1][self.slacks], 0))


class LocalSubsolver(ABC):
    """Minimise L locally, and accept the result if L ≤ H. No rounding or repair helps it."""

    def __init__(
        self, program: Program, p: Parameters, seed: int, remaining: Callable[[], float]
    ) -> None:
        self.relaxation = Relaxation(program, slack=p.inequality == "slack")
        self.constraints = len(program.equality) + 1
        self.p, self.remaining, self.rng = p, remaining, np.random.default_rng(seed)
        self.last = np.empty(0)

    @abstractmethod
    def descend(self, z: np.ndarray, u: np.ndarray, c: float) -> np.ndarray:
        """A local minimiser of the smoothed L, from z."""

    def find(self, u: np.ndarray, c: float, H: float, k: int) -> Point | None:
        for start in range(self.p.starts):
            z = self.last if start == 0 and k > 1 else self.relaxation.random(self.rng)
            z = np.clip(self.descend(z, u, c), self.relaxation.lower, self.relaxation.upper)
            point = self.relaxation.point(z)
            if lagrangian(point, u, c) <= H:
                self.last = z
                return point._replace(x=z[: self.relaxation.n])
            if self.remaining() <= 0:
                break
        return None
