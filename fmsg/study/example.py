"""A problem in two variables on which the ordinary Lagrangian leaves a duality gap."""

from typing import Any

import numpy as np
import pyomo.environ as pyo
from matplotlib.figure import Figure

from fmsg import style

GRID = np.meshgrid(*[np.linspace(0, 1, 161)] * 2)


def f0(x1: Any, x2: Any) -> Any:
    """The objective."""
    return 2 * x1 + x2 - 4 * x1 * x2


def f(x1: Any, x2: Any) -> Any:
    """The constraint, f = 0."""
    return x1 + x2 - 1


def model() -> Any:
    """The example in Pyomo."""
    m = pyo.ConcreteModel("two variables")
    m.x = pyo.Var([1, 2], bounds=(0, 1))
    m.f0 = pyo.Objective(expr=f0(m.x[1], m.x[2]))
    m.f = pyo.Constraint(expr=f(m.x[1], m.x[2]) == 0)
    return m


def lagrangian(u: float, c: float) -> np.ndarray:
    """L on a fine grid over S."""
    return f0(*GRID) + c * np.abs(f(*GRID)) - u * f(*GRID)


def optimum() -> float:
    """The least f0 among the grid's feasible points."""
    return float(f0(*GRID)[np.abs(f(*GRID)) < 1e-9].min())


def best_bound(c: float) -> tuple[float, float]:
    """The greatest dual value over u for this c, and its u."""
    return max((float(lagrangian(u, c).min()), float(u)) for u in np.linspace(-3, 3, 121))


@style.styled
def picture(c: float) -> Figure:
    """The two Lagrangians over S, and the line and the cone that each pushes up from below."""
    figure = Figure((10.5, 3.7))
    *maps, section = figure.subplots(1, 3)
    y, violation = np.linspace(-1, 1, 81), f(*GRID)
    lowest = [f0(*GRID)[np.abs(violation - value) < 1e-9].min() for value in y]
    section.plot(y, lowest, color="black", label="least $f_0$ with $f(x) = y$")
    kinds = ((0, "ordinary", style.ORANGE, "--"), (c, "sharp", style.BLUE, "-."))
    for axes, (weight, name, colour, dashes) in zip(maps, kinds, strict=True):
        bound, u = best_bound(weight)
        L = lagrangian(u, weight)
        figure.colorbar(axes.contourf(*GRID, L, 14, cmap="cividis"), label="$L$")
        axes.plot([0, 1], [1, 0], color="white")
        minima = [x[L.min() + 1e-9 > L] for x in GRID]
        axes.plot(*minima, "o", color="white", mec="black", ms=9, clip_on=False)
        axes.set(title=f"{name}: $u$ = {u:.2g}, $c$ = {weight:g}", xlabel="$x_1$", ylabel="$x_2$")
        support = bound + u * y - weight * np.abs(y)
        section.plot(y, support, dashes, color=colour, label=f"{name}: bound {bound:.4g}")
    section.set(
        title="support from below", xlabel="violation $y$", ylabel="$f_0$", ylim=(-2.6, 0.7)
    )
    section.legend(loc="lower right", fontsize=8, frameon=True, framealpha=1, edgecolor="white")
    return figure
