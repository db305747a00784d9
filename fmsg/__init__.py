"""F-MSG, the modified subgradient algorithm based on feasible values, and a replication of it."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from wrapt import register_post_import_hook

if TYPE_CHECKING:
    from fmsg.api import solve
    from fmsg.errors import InfeasibleError, InputError
    from fmsg.files import read, write
    from fmsg.modelling.functions import minimize
    from fmsg.parameters import Parameters
    from fmsg.problems.cells.instance import Cells
    from fmsg.problems.knapsack.instance import Knapsack
    from fmsg.problems.layout.instance import Layout
    from fmsg.result import Result
    from fmsg.study.catalogue import load

__version__ = "0.1.0"
__all__ = [
    "Cells",
    "InfeasibleError",
    "InputError",
    "Knapsack",
    "Layout",
    "Parameters",
    "Result",
    "load",
    "minimize",
    "read",
    "solve",
    "write",
]

# Names load on first use, so that `fmsg --help` does not wait for NumPy or Pyomo.
_HOMES = {
    "Cells": "problems.cells.instance",
    "InfeasibleError": "errors",
    "InputError": "errors",
    "Knapsack": "problems.knapsack.instance",
    "Layout": "problems.layout.instance",
    "Parameters": "parameters",
    "Result": "result",
    "load": "study.catalogue",
    "minimize": "modelling.functions",
    "read": "files",
    "solve": "api",
    "write": "files",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'fmsg' has no attribute {name!r}")
    return getattr(import_module(f"fmsg.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


# SolverFactory("fmsg") works whichever of fmsg and Pyomo is imported first.
register_post_import_hook("fmsg.modelling.plugin:register", "pyomo.environ")
