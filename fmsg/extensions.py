"""The only way from `fmsg` to `fmsg_solver`: a table of names, each loaded on first use."""

from importlib import import_module
from pkgutil import resolve_name
from typing import Any

from fmsg.errors import InputError

NAMES = {
    "fmsg-search": "search.method:solve",
    "search-only": "search.method:solve",
    "scipy-de": "peers:solve",
    "scipy-qap": "peers:solve",
    "dwave-sa": "peers:solve",
    "proving a knapsack": "exact_knapsack:solve",
    "the greedy, made quick": "greedy:greedy",
    "fmsg.read": "files:read",
    "fmsg.write": "files:write",
    "fmsg.minimize": "minimize:minimize",
    "the solver's commands": "cli:add_commands",
    "fmsg -AMPL": "modelling.ampl:main",
    "solving a Pyomo model": "modelling.pyomo_problem:PyomoProblem",
    "Pyomo's SolverFactory": "modelling.plugin:PyomoSolver",
    "our rule for the parameters": "rule:scaled_parameters",
    "doubts": "proofs:doubted",
    "our weights on f": "weights:weights",
    "the tables of notebooks 15 and 16": "study.tables:TABLES",
    "the benchmarks' formats": "study.formats:READERS",
    "a Dask cluster": "study.cluster:executor",
    "measuring memory": "study.memory:perform_watching_memory",
    "moved modules": "released.modules:find",
    "released names": "released.names:",
}


class MissingExtensionError(InputError):
    """Something of `fmsg_solver` was asked for, and that package cannot be imported."""


def is_available() -> bool:
    """Whether `fmsg_solver` can be imported. The replication runs without it."""
    try:
        import_module("fmsg_solver")
    except ImportError:
        return False
    return True


def load(name: str) -> Any:
    """What a name of the table stands for."""
    if not is_available():
        raise MissingExtensionError(f"{name} needs the package fmsg_solver, which is missing")
    return resolve_name(f"fmsg_solver.{NAMES[name]}")


def released(name: str) -> Any:
    """The `__getattr__` of a module that has lost names which released notebooks import."""
    if name.startswith("_") or not is_available():
        raise AttributeError(name)
    return getattr(load("released names"), name)


def register_with_pyomo(pyomo: Any) -> None:
    """Make `SolverFactory("fmsg")` work."""
    register = pyomo.SolverFactory.register("fmsg", doc="F-MSG, for nonlinear and integer models")
    register(lambda **options: load("Pyomo's SolverFactory")(**options))


class MovedModules:
    """The last import hook: a module that `fmsg` lacks may be one that a release had there."""

    def find_spec(self, name: str, *_: Any) -> Any:
        return name.startswith("fmsg.") and is_available() and load("moved modules")(name) or None
