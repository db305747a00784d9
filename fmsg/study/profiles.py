"""How much a run does."""

from dataclasses import dataclass, replace

from fmsg.errors import InputError


@dataclass(frozen=True)
class Profile:
    """`time_limit` is the same for every baseline. `rows` keeps each table's first rows only."""

    name: str
    seeds: int
    time_limit: float
    rows: int | None = None

    @property
    def is_full(self) -> bool:
        return self.name == "full"


PROFILES = {
    "tiny": Profile("tiny", seeds=1, time_limit=0.3, rows=1),
    "quick": Profile("quick", seeds=2, time_limit=1.0),
    "full": Profile("full", seeds=10, time_limit=60.0),
}


def choose(name: str, seeds: int | None = None, time_limit: float | None = None) -> Profile:
    """A profile by name, with its seeds or its limit changed."""
    if name not in PROFILES:
        raise InputError(f"unknown profile {name!r}; choose from {', '.join(PROFILES)}")
    if seeds is not None and not (isinstance(seeds, int) and seeds >= 1):
        raise InputError(f"seeds must be a whole number from 1, not {seeds!r}")
    if time_limit is not None and not time_limit > 0:
        raise InputError(f"the time limit must be positive, not {time_limit!r}")
    usual = PROFILES[name]
    return replace(usual, seeds=seeds or usual.seeds, time_limit=time_limit or usual.time_limit)
