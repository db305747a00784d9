"""Modules that a release had in `fmsg`, which programs still import by their old names."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from typing import Any

MOVED = {
    "fmsg.files": "files",
    "fmsg.modelling": "modelling",
    "fmsg.search": "search",
    "fmsg.rule": "rule",
    "fmsg.baselines.exact.knapsack": "exact_knapsack",
    "fmsg.problems.answers": "answers",
    "fmsg.study.experiments.benchmark": "study.benchmark",
    "fmsg.study.experiments.sensitivity": "study.sweep",
    "fmsg.study.analysis.benchmark": "study.scores",
    "fmsg.study.analysis.sensitivity": "study.sensitivity",
    "fmsg.study.analysis.conway": "released.conway",
    "fmsg.study.example": "released.example",
}

# Python binds an imported module to its name in its parent. So an old package whose modules went
# to different places must be a package of its own, or they would replace those of a live one.
DISSOLVED = ("fmsg.study.experiments",)


class _Alias:
    """An import hook that gives the very same module a second name."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        return find(name)

    def create_module(self, _: ModuleSpec) -> None:
        return None

    def exec_module(self, placeholder: Any) -> None:
        if origin := placeholder.__spec__.origin:
            sys.modules[placeholder.__name__] = import_module(origin)


def find(name: str) -> ModuleSpec | None:
    """How to import a module of MOVED, or one below it."""
    if name in DISSOLVED:
        return ModuleSpec(name, _HOOK, is_package=True)
    for old, new in MOVED.items():
        if f"{name}.".startswith(f"{old}."):
            return ModuleSpec(name, _HOOK, origin=name.replace(old, f"fmsg_solver.{new}"))
    return None


_HOOK: Any = _Alias()
# It goes first, or Python would load a moved package's modules a second time.
sys.meta_path.insert(0, _HOOK)
