"""Modules that have moved since a release, which programs still import by their old paths."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from typing import Any

MOVED = {
    "fmsg.files": "fmsg_solver.files",
    "fmsg.modelling": "fmsg_solver.modelling",
    "fmsg.search": "fmsg_solver.search",
    "fmsg.problems.answers": "fmsg_solver.answers",
    "fmsg.study.experiments.benchmark": "fmsg_solver.study.benchmark",
    "fmsg.study.experiments.sensitivity": "fmsg_solver.study.sweep",
    "fmsg.study.analysis.benchmark": "fmsg_solver.study.scores",
    "fmsg.study.analysis.sensitivity": "fmsg_solver.study.sensitivity",
    "fmsg.study.analysis.conway": "fmsg_solver.released.conway",
    "fmsg.study.example": "fmsg_solver.released.example",
    "fmsg_solver.answer_sheets": "fmsg_solver.answers.sheets",
    "fmsg_solver.minimize": "fmsg_solver.adapters.minimize",
    "fmsg_solver.modelling.plugin": "fmsg_solver.adapters.plugin",
    "fmsg_solver.rule": "fmsg.rule",
    "fmsg_solver.weights": "fmsg.subsolvers.weights",
}
# Python binds an imported module to its name in its parent. So an old package whose modules went
# to different places must be a package of its own, or they would replace those of a live one.
DISSOLVED = ("fmsg.study.experiments",)


class _OldPaths:
    """An import hook that gives the very same module a second name."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        if name in DISSOLVED:
            return ModuleSpec(name, _HOOK, is_package=True)
        for old, new in MOVED.items():
            if f"{name}.".startswith(f"{old}."):
                return ModuleSpec(name, _HOOK, origin=new + name.removeprefix(old))
        return None

    def create_module(self, _: ModuleSpec) -> None:
        return None

    def exec_module(self, placeholder: Any) -> None:
        if origin := placeholder.__spec__.origin:
            sys.modules[placeholder.__name__] = import_module(origin)


_HOOK: Any = _OldPaths()


def keep_old_paths() -> None:
    """The hook goes first, or Python would load a moved package's modules a second time."""
    if _HOOK not in sys.meta_path:
        sys.meta_path.insert(0, _HOOK)
