"""Step 3 for any model: nonlinear, nonsmooth, continuous, integer or mixed. Not compiled."""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController

from fmsg.algorithm import Point, lagrangian
from fmsg.program import Program
from fmsg.run import Run
from fmsg_solver.modelling.box import FIRST_RADIUS
from fmsg_solver.modelling.nonlinear import NonlinearProgram
from fmsg_solver.search.branching import Branching
from fmsg_solver.search.direct import SIMPLEX_DIMENSIONS, Direct
from fmsg_solver.search.landscape import LAST_RADIUS, Landscape, OutOfTimeError

SUBPROBLEM = 0.03  # work, like the patience
LEAST_PATIENCE, MOST_PATIENCE = 0.3, 6.0
PATIENCE_A_DECISION = 0.06  # for each continuous variable, and each bit of an integer's range
WIDEST_RANGE = 100  # of an integer, beyond which it earns no more patience
MOST_SECONDS = 25.0  # for a model without a time limit, should work be far slower than estimated


class Shares(NamedTuple):
    """How the work is divided among the moves that a model allows."""

    restart: float
    tree: float
    walk: float
    evolve: float
    wander: float
    simplex: float


SHARES = {
    "mixed": Shares(restart=1, tree=2, walk=2, evolve=0.5, wander=0.3, simplex=0.1),
    "continuous": Shares(restart=1, tree=2, walk=2, evolve=1, wander=0.3, simplex=1),
    "integer": Shares(restart=1e-3, tree=2, walk=2, evolve=4, wander=3, simplex=1),
}


@dataclass
class Move:
    """A way to search, which yields between its steps, and its share of the work."""

    begin: Callable[[], Iterator[None]]
    share: float
    spent: float = 0.0
    steps: Iterator[None] = field(default_factory=lambda: iter(()))

    def step(self, land: Landscape) -> None:
        before = land.work
        try:
            next(self.steps)
        except StopIteration:
            self.steps = self.begin()
        self.spent += land.work - before


class GeneralSearch:
    """Several moves take turns on L, each for its share of the work. docs/search.md has them."""

    def __init__(self, program: Program, run: Run) -> None:
        with run.paused():
            if isinstance(program, NonlinearProgram):
                # Each of these loads its solver, which is start-up and not solving.
                import fmsg.subsolvers.ipopt  # noqa: F401
                import fmsg_solver.search.linearised  # noqa: F401
            self.constraints, self.threads = len(program.equality), ThreadpoolController()
        self.land = land = Landscape(program, run, math.inf)
        if land.local.jacobian and run.time_limit is None:
            land.seconds = MOST_SECONDS
        self.direct = Direct(land)
        self.moves = list(self._moves())
        self.patience = _patience(land)

    def _moves(self) -> Iterator[Move]:
        land, direct, jacobian = self.land, self.direct, self.land.local.jacobian
        whole, real = bool(len(direct.whole)), bool(len(direct.real))
        mixed = bool(jacobian) and whole and real  # where search without derivatives does least
        share = SHARES["mixed" if mixed else "continuous" if real else "integer"]
        yield Move(self._restart, share.restart)
        if jacobian and whole:
            from fmsg_solver.search.linearised import Linearised

            yield Move(Branching(land).tree, share.tree)
            yield Move(Linearised(land, jacobian).walk, share.walk)
        if not mixed or len(direct.real) <= SIMPLEX_DIMENSIONS:
            yield Move(direct.evolve, share.evolve)
        if whole:
            yield Move(direct.wander, share.wander)
        if real and len(land.real) <= SIMPLEX_DIMENSIONS:
            yield Move(direct.simplex, share.simplex)

    def _restart(self) -> Iterator[None]:
        """Solve for the continuous variables, from the given start or from near the best point."""
        land, rng = self.land, self.land.rng
        x = land.random(1)[0]
        if not self.moves[0].spent and land.program.start is not None:
            x = land.program.start
        elif land.best:
            kept = land.integer | (rng.random(len(x)) < rng.uniform(-0.5, 1.5))
            x = np.where(kept, land.good(), x)
            if len(self.direct.whole) and rng.random() < 0.7:
                near = sorted(self.direct.neighbours(x, 30), key=lambda y: land.tries[land.key(y)])
                x = next((y for y in near if land.box_at(y)), x)
        land.settle(x, interior=rng.random() < 0.1)
        yield

    @property
    def best(self) -> Point | None:
        return self.land.best

    @property
    def work(self) -> float:
        return self.land.work if self.land.remaining() > 0 else math.inf

    @property
    def work_at_best(self) -> float:
        return self.land.work_at_best

    @property
    def scale(self) -> float:
        return self.land.scale

    def explore(self) -> None:
        """Search for one subproblem."""
        land, first, end = self.land, not self.land.work, self.land.work + SUBPROBLEM
        if not (first or land.best):  # the solutions may all lie further out
            land.grow(10 * land.radius if land.radius < LAST_RADIUS else FIRST_RADIUS)
        # Threads would reorder sums, and a seed would no longer fix the result.
        with (
            np.errstate(all="ignore"),
            warnings.catch_warnings(action="ignore"),
            self.threads.limit(limits=1),
        ):
            with suppress(OutOfTimeError):
                while land.work < end:
                    land.spend(0)
                    min(self.moves, key=lambda move: move.spent / move.share).step(land)
            if first and land.program.start is not None:
                land.consider(land.evaluate(land.rounded(land.program.start)))

    def find(self, u: np.ndarray, c: float, H: float, k: int) -> Point | None:
        land = self.land
        land.u, land.c, land.lowest_L = u, c, math.inf
        self.explore()
        if land.best and lagrangian(land.best, u, c) <= H:
            return land.best
        return land.lowest if land.lowest_L <= H else None


def _patience(land: Landscape) -> float:
    """The fruitless work after which to stop. It grows with the decisions that are to be made."""
    bits = np.log2(1 + np.minimum(land.upper - land.lower, WIDEST_RANGE)[land.whole]).sum()
    for_integers, for_the_rest = PATIENCE_A_DECISION * bits, PATIENCE_A_DECISION * len(land.real)
    return min(LEAST_PATIENCE + for_integers + for_the_rest, MOST_PATIENCE)
