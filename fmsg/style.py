"""One look for every figure. The colours are Okabe and Ito's, which are colour-blind safe."""

from typing import Any

import matplotlib.style

from fmsg_solver.released.lost import lost_names_of

BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
SKY, PURPLE, GREY, PALE = "#56B4E9", "#CC79A7", "#767676", "#E8E8E8"
# The paper's numbers are always hollow and black, and ours are filled and coloured.
PAPER: dict[str, Any] = {"marker": "D", "mfc": "none", "color": "black", "ms": 7, "ls": "none"}
SETTINGS: Any = {
    "figure.constrained_layout.use": True,
    "figure.dpi": 110,
    "font.size": 10,
    "axes.titlesize": 10.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": f"cycler(color={[BLUE, ORANGE, GREEN, RED, PURPLE, SKY]})",
    "legend.frameon": False,
    "legend.fontsize": 9,
}


def styled(draw: Any) -> Any:
    """Decorate a function that makes or saves a figure. The user's own style has no part in it."""
    return matplotlib.style.context(["default", SETTINGS])(draw)


def literal(text: str) -> str:
    """A user's name, kept from being read as mathematics."""
    return text.replace("$", r"\$")


__getattr__ = lost_names_of(__name__)
