"""Our rule for the parameters of the paper's method, from an instance's scale and size."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import Bounds, minimize

from fmsg.errors import InputError
from fmsg.parameters import Parameters
from fmsg.program import Program
from fmsg.subsolvers.weights import LIGHTEST

WORK = 60_000  # levels × variables, beyond which a large instance gets fewer levels
FEWEST_LEVELS = 10
USUAL_SPREAD = 25  # `weight` is Li's weight at this spread


class Scale(NamedTuple):
    """An instance as seen from a central point that meets its constraints.

    `centre` is f0 there, `size` a size for changes in f0, and `spread` Li's sum: about the
    number of decisions to be made. `choices` is how many ways each can go.
    """

    centre: float
    size: float
    spread: float
    choices: float
    variables: int
    is_binary: bool


class Setting(NamedTuple):
    """Parameters without units. The fields that are not explained here are `Parameters`' own.

    Li's weight is ρ = weight · (25 / spread)^power. With F the size, the first c is c·ρ·F, the
    first level H = centre + h·F, and Δ = d·F. There are levels · choices² levels.
    """

    weight: float
    power: float
    c: float
    h: float
    d: float
    levels: float
    delta: float
    alpha: float
    c_bar_ratio: float
    M: float
    noise: float
    li_power: float
    carry_multipliers: float
    carry_point: bool
    start: str
    scale_rows: bool = True
    descent: int = 30

    def parameters(self, scale: Scale) -> Parameters:
        own = {name: getattr(self, name) for name in self._fields[self._fields.index("delta") :]}
        own["descent"] = int(self.descent)
        rho, F = self.weight * (USUAL_SPREAD / scale.spread) ** self.power, scale.size
        levels = round(min(self.levels * scale.choices**2, WORK / scale.variables))
        # Within this, even the lightest term of Li's sum is near enough to 0 or 1 to be rounded.
        near = 0.005 * min(rho, 1)
        scaled = {
            "li_weight": rho,
            "c0": self.c * rho * F,
            "H": scale.centre + self.h * F,
            "Delta": self.d * F,
            "ell_unit": 1e-6 * F,
            "epsilon1": near * (LIGHTEST if self.li_power else 1),
            "epsilon2": 1e-60 * F,  # the number of levels ends the run
            "smoothing": near,
        }
        p = Parameters(
            gamma=1.2, max_levels=max(levels, FEWEST_LEVELS), starts=1, stages=1, memory=4
        )
        p = p.updated(own | {name: _short(v) for name, v in scaled.items()})
        return p if scale.is_binary else p.updated(PRECISE)


# Rounding cannot finish a continuous variable, so the descents must.
PRECISE = {
    **{"epsilon1": 1e-6, "smoothing": 1e-8, "stages": 3, "descent": 200, "memory": 10},
    **{"noise": 0.0, "carry_multipliers": 0.0, "carry_point": False, "start": "random"},
    **{"max_levels": 20, "M": 30, "starts": 2},
}
# What notebook 16 fits on the reference run; a test checks it. `levels` is effort, and not fitted.
FITTED = {
    "with equalities": Setting(
        weight=0.02, power=0.31, c=1.7, h=0.1, d=0.072, levels=0.1, delta=0.13, alpha=4.5,
        c_bar_ratio=6.2, M=60, noise=1.1, li_power=0, carry_multipliers=0.22, carry_point=False,
        start="random", descent=80,
    ),
    "without": Setting(
        weight=0.53, power=0.5, c=0.1, h=0, d=0.017, levels=120, delta=0.079, alpha=5,
        c_bar_ratio=31, M=25, noise=2.2, li_power=2.3, carry_multipliers=0.31, carry_point=False,
        start="random", descent=30,
    ),
}  # fmt: skip


def family(program: Program) -> str:
    """Assignments harden gradually, while a packing has to be shaken, so each has a setting."""
    return "with equalities" if program.equality.any() else "without"


def parameters_for(program: Callable[[], Program], given: Any) -> Parameters:
    """The given parameters. A mapping, or None, stands for the rule's with those changes."""
    if isinstance(given, Parameters):
        return given
    if not isinstance(given, Mapping | None):
        raise InputError(f"params must be fmsg.Parameters or a mapping, not {given!r}")
    return scaled_parameters(program()).updated(given or {})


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
    size, spread = float(max(abs(centre), steepest)) or 1.0, max((x - x * x) @ program.integer, 1)
    is_binary = bool(program.integer.all())
    choices = len(x) / spread if program.equality.any() and is_binary else 1
    return Scale(float(centre), size, float(spread), float(choices), len(x), is_binary)


def _short(value: float) -> float:
    """Three digits, so that rounding noise on another machine gives the same parameters."""
    return float(f"{value:.3g}")
