"""How much a run does."""

import json
import os
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from fmsg.errors import InputError
from fmsg.problems.base import Instance
from fmsg.solvers import AnySolver, traits_of

SMALL, LARGE = 150, 500  # variables
SOME_SEEDS, FEW_SEEDS = 5, 3
RENEWAL = "FMSG_RENEWAL"


@dataclass(frozen=True)
class Profile:
    """`time_limit` is the same for every baseline. `rows` keeps each table's first rows only."""

    name: str
    seeds: int
    time_limit: float
    rows: int | None = None
    skips_slow: bool = True  # outside the full profile, and unless a solver is asked for by name

    @property
    def is_full(self) -> bool:
        return self.name == "full"

    def seeds_for(self, instance: Instance, solver: AnySolver) -> range:
        """Slow solvers get fewer on larger instances, but F-MSG and its controls three at least.

        Bonmin's nonconvex settings take several times as long, and count as one size larger.
        """
        traits = traits_of(solver)
        if not traits.slowness:
            return range(1 if traits.runs_once else self.seeds)
        variables = len(instance.program().lower)
        if not self.is_full:
            is_slow = traits.slowness > 1 or variables > (SMALL if traits.takes_params else LARGE)
            return range(0 if is_slow and self.skips_slow else 1)
        size = (variables > SMALL) + (variables > LARGE) + traits.slowness - 1
        if traits.stops_itself:
            by_size = [self.seeds, SOME_SEEDS, traits.fewest_seeds]
        else:
            by_size = [self.seeds, FEW_SEEDS, 1, 1]
        return range(min(self.seeds, by_size[size]))

    def limit_for(self, solver: AnySolver) -> float | None:
        """Outside the full profile our F-MSG has none, so that a seed fixes each of its results."""
        traits = traits_of(solver)
        is_limited = not traits.stops_itself or (self.is_full and traits.takes_params)
        return self.time_limit if is_limited else None


def effort(seeds: int, time_limit: float) -> str:
    """A profile's values, in words."""
    counted = f"up to {seeds} seeds" if seeds > 1 else "one seed"
    return f"{counted} and {time_limit:g} s for each rival solver"


class Renewal(NamedTuple):
    """What `fmsg renew` tells the notebooks, beyond taking stored records from any machine.

    `here` are experiments that must be solved on this machine. `frozen` are those that stay as
    they are stored, because this machine lacks some of their instances.
    """

    here: list[str]
    frozen: list[str]

    @classmethod
    def now(cls) -> Self | None:
        """The renewal that runs this notebook, if one does."""
        told = os.environ.get(RENEWAL)
        return cls(*json.loads(told)) if told else None


PROFILES = {
    "tiny": Profile("tiny", seeds=1, time_limit=0.3, rows=1),
    "quick": Profile("quick", seeds=2, time_limit=1.0),
    "full": Profile("full", seeds=10, time_limit=60.0),
}


def choose(name: str, seeds: int | None = None, time_limit: float | None = None) -> Profile:
    """A profile by name, with its seeds or its limit changed."""
    if not isinstance(name, str) or name not in PROFILES:
        raise InputError(f"unknown profile {name!r}; choose from {', '.join(PROFILES)}")
    if seeds is not None and not (isinstance(seeds, int) and seeds >= 1):
        raise InputError(f"seeds must be a whole number from 1, not {seeds!r}")
    if time_limit is not None and not (isinstance(time_limit, int | float) and time_limit > 0):
        raise InputError(f"the time limit must be a positive number, not {time_limit!r}")
    usual = PROFILES[name]
    return replace(usual, seeds=seeds or usual.seeds, time_limit=time_limit or usual.time_limit)
