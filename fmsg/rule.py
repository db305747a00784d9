"""Our rule for the parameters of the paper's method, from the scale of an instance."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, minimize

from fmsg.parameters import Parameters
from fmsg.program import Program


class Scale(NamedTuple):
    """f0 at a central point that meets the constraints, and a size for changes in f0."""

    centre: float
    size: float


class Setting(NamedTuple):
    """Parameters without units: H = centre + h·size, Δ = d·size, first c = c·size."""

    delta: float
    alpha: float
    gamma: float
    h: float
    d: float
    M: float
    c: float
    formula: int

    def parameters(self, scale: Scale) -> Parameters:
        return Parameters(
            delta=_short(self.delta),
            alpha=_short(self.alpha),
            H=_short(scale.centre + self.h * scale.size),
            gamma=_short(self.gamma),
            M=_short(self.M),
            Delta=_short(self.d * scale.size),
            c0=_short(self.c * scale.size),
            formula=self.formula,
            epsilon2=_short(1e-4 * scale.size),
        )


# What study.analysis.sensitivity.fit gives on the reference run; a test checks it.
FITTED = {
    "with equalities": Setting(0.691, 11.0, 2.13, h=-0.584, d=1.07, M=5.64, c=0.00122, formula=5),
    "without": Setting(1.75, 12.8, 6.65, h=0.956, d=0.908, M=21.5, c=2.31e-05, formula=4),
}


def family(program: Program) -> str:
    """Equalities take many short steps to meet, so such programs get a setting of their own."""
    return "with equalities" if program.equality.any() else "without"


def scaled_parameters(program: Program) -> Parameters:
    """What the paper's method runs with when it is given no parameters."""
    return FITTED[family(program)].parameters(measure(program))


def measure(program: Program) -> Scale:
    """The objective does not steer the central point, so this solves nothing."""
    middle, box = (program.lower + program.upper) / 2, Bounds(program.lower, program.upper)
    # An inequality that the middle breaks is met exactly, or a long step would empty a knapsack.
    broken = program.values(middle)[1] > 0

    def squared_violation(x: np.ndarray) -> tuple[float, np.ndarray]:
        g = program.values(x)[1]
        f = np.where(broken, g, program.violation(g))
        return float(f @ f) / 2, program.gradient(x, f) - program.gradient(x, 0 * f)

    x = minimize(squared_violation, middle, jac=True, bounds=box, method="L-BFGS-B").x
    centre = program.values(x)[0]
    # Where f0 happens to be near 0 at the centre, its slope gives the size.
    slope = program.gradient(x, np.zeros(len(program.equality))) * (program.upper - program.lower)
    centre, steepest = np.nan_to_num([centre, np.abs(slope).max()], posinf=0, neginf=0)
    return Scale(float(centre), float(max(abs(centre), steepest)) or 1.0)


def _short(value: float) -> float:
    """Three digits, so that rounding noise on another machine gives the same parameters."""
    return float(f"{value:.3g}")
