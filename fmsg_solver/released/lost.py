"""The names that each module has lost since a release, and still answers to."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

LOST = {
    "fmsg.style": "ours",
    "fmsg.study.analysis.claims": "FMSG summary",
    "fmsg.study.analysis.replication": "finding optima_finding same_values",
    "fmsg.study.figures": (
        "factors growth incumbents optima overview performance_profile rule time_to_target trade"
    ),
    "fmsg.study.notebook": "NOT_BORNE_OUT state",
    "fmsg_solver.study.scores": "finding",
    "fmsg_solver.study.sensitivity": "finding",
}


def lost_names_of(module: str) -> Callable[[str], Any]:
    """A module's `__getattr__`."""

    def find(name: str) -> Any:
        if name not in LOST[module].split():
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        return getattr(import_module("fmsg_solver.released.names"), name)  # it imports that module

    return find
