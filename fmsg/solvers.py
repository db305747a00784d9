"""Every solver by name: where it lives, and what its results depend on."""

from typing import NamedTuple


class Solver(NamedTuple):
    """`module` has solve(run). A solver without one is in the table of `fmsg.extensions`.

    Raise `revision` when a change alters the solver's results. Its stored records then count as
    older, and are solved again. So are those that other versions of its `packages` made.
    """

    module: str | None
    revision: int
    packages: tuple[str, ...]
    raised_on_models: int = 0  # for changes that leave the paper's problems alone


SOLVERS = {
    "fmsg-search": Solver(None, 2, ("numba",)),
    "fmsg-lbfgsb": Solver("fmsg.relaxed_method", 1, ("scipy", "numpy")),
    "fmsg-ipopt": Solver("fmsg.relaxed_method", 1, ("casadi", "numpy")),
    "bonmin-oa": Solver("fmsg.baselines.bonmin", 1, ("casadi",), raised_on_models=1),
    "bonmin-bb": Solver("fmsg.baselines.bonmin", 1, ("casadi",), raised_on_models=1),
    "bonmin-oa-nonconvex": Solver("fmsg.baselines.bonmin", 1, ("casadi",), raised_on_models=1),
    "bonmin-bb-nonconvex": Solver("fmsg.baselines.bonmin", 1, ("casadi",), raised_on_models=1),
    "couenne": Solver("fmsg.baselines.couenne", 1, (), raised_on_models=1),
    "scip": Solver("fmsg.baselines.scip", 1, ("pyscipopt",), raised_on_models=1),
    "exact": Solver("fmsg.baselines.exact", 1, ("numba", "scipy")),
    "search-only": Solver(None, 2, ("numba",)),
    "greedy": Solver("fmsg.baselines.controls", 1, ("numpy",)),
    "random": Solver("fmsg.baselines.controls", 1, ("numpy",)),
    "do-nothing": Solver("fmsg.baselines.controls", 1, ("numpy",)),
    "scipy-de": Solver(None, 1, ("scipy",)),
    "scipy-qap": Solver(None, 1, ("scipy",)),
    "dwave-sa": Solver(None, 2, ("dwave-samplers",)),
}
PAPER_METHOD = ("fmsg-lbfgsb", "fmsg-ipopt")
BASELINES = ("bonmin-oa", "bonmin-bb", "couenne", "scip")
CONTROLS = ("do-nothing", "random", "greedy")
NONCONVEX = ("bonmin-oa-nonconvex", "bonmin-bb-nonconvex")
"""Bonmin with the options that its manual offers for nonconvex models."""


def described(name: str) -> Solver:
    """A solver of the table above, or else one that is written in a notebook."""
    return SOLVERS.get(name, Solver(None, 1, ("numpy",)))


def revision_on(name: str, kind: str) -> int:
    """A solver's revision on one kind of problem."""
    return described(name).revision + (described(name).raised_on_models if kind == "model" else 0)
