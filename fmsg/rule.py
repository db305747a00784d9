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


# What study.sensitivity.fit gives on the reference run's generated instances; a test checks it.
FITTED = Setting(delta=1.0, alpha=3.0, gamma=3.0, h=0.0, d=0.1, M=20.0, c=0.0, formula=5)


def scaled_parameters(program: Program) -> Parameters:
    """What the paper's method runs with when it is given no parameters."""
    return FITTED.parameters(measure(program))


def measure(program: Program) -> Scale:
    """The objective does not steer the central point, so this solves nothing."""

    def squared_violation(x: np.ndarray) -> tuple[float, np.ndarray]:
        f = program.violation(program.values(x)[1])
        return f @ f / 2, program.gradient(x, f) - program.gradient(x, 0 * f)

    middle, box = (program.lower + program.upper) / 2, Bounds(program.lower, program.upper)
    x = minimize(squared_violation, middle, jac=True, bounds=box, method="L-BFGS-B").x
    centre = program.values(x)[0]
    # Where f0 happens to be near 0 at the centre, its slope gives the size.
    slope = program.gradient(x, np.zeros(len(program.equality))) * (program.upper - program.lower)
    centre, steepest = np.nan_to_num([centre, np.abs(slope).max()], posinf=0, neginf=0)
    return Scale(float(centre), float(max(abs(centre), steepest)) or 1.0)


def _short(value: float) -> float:
    """Three digits, so that rounding noise on another machine gives the same parameters."""
    return float(f"{value:.3g}")
