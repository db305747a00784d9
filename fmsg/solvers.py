"""Every solver by name: where it lives, and what its results depend on."""

from typing import NamedTuple


class Solver(NamedTuple):
    """`module` has solve(run). `sources` and `packages` decide when a run record is stale."""

    module: str
    sources: tuple[str, ...]
    packages: tuple[str, ...]


_LOOP = ("algorithm.py", "parameters.py")
_PAPER = (*_LOOP, "relaxed_method.py", "subsolvers/*.py")
_APART = "baselines/process.py"
_SEARCH = Solver("search.method", (*_LOOP, "search/*.py"), ("numba",))
_TRANSLATION = ("modelling/translate.py", "modelling/statement.py", "modelling/terms.py")
_BONMIN = Solver("baselines.bonmin", (_APART, "baselines/bonmin.py", *_TRANSLATION), ("casadi",))
_CONTROL = Solver("baselines.controls", ("baselines/controls.py",), ("numpy",))
_HEURISTIC = ("baselines.heuristics", ("baselines/heuristics.py",))

SOLVERS = {
    "fmsg-search": _SEARCH,
    "fmsg-lbfgsb": Solver("relaxed_method", _PAPER, ("scipy", "numpy")),
    "fmsg-ipopt": Solver("relaxed_method", _PAPER, ("casadi", "numpy")),
    "bonmin-oa": _BONMIN,
    "bonmin-bb": _BONMIN,
    "bonmin-oa-nonconvex": _BONMIN,
    "bonmin-bb-nonconvex": _BONMIN,
    "couenne": Solver("baselines.couenne", (_APART, "baselines/couenne.py"), ()),
    "scip": Solver("baselines.scip", (_APART, "baselines/scip.py"), ("pyscipopt",)),
    "exact": Solver("baselines.exact", (_APART, "baselines/exact/*.py"), ("numba", "scipy")),
    "search-only": _SEARCH,
    "greedy": _CONTROL,
    "random": _CONTROL,
    "do-nothing": _CONTROL,
    "scipy-de": Solver(*_HEURISTIC, ("scipy",)),
    "scipy-qap": Solver(*_HEURISTIC, ("scipy",)),
    "dwave-sa": Solver(*_HEURISTIC, ("dwave-samplers",)),
}
PAPER_METHOD = ("fmsg-lbfgsb", "fmsg-ipopt")
BASELINES = ("bonmin-oa", "bonmin-bb", "couenne", "scip")
CONTROLS = ("do-nothing", "random", "greedy")
NONCONVEX = ("bonmin-oa-nonconvex", "bonmin-bb-nonconvex")
"""Bonmin with the options that its manual offers for nonconvex models."""
