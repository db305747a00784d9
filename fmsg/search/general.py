"""Step 3 for any model: nonlinear, nonsmooth, continuous, integer or mixed. Not compiled."""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from importlib import import_module

import numpy as np
from threadpoolctl import ThreadpoolController

from fmsg.algorithm import Point, lagrangian
from fmsg.modelling.nonlinear import NonlinearProgram
from fmsg.program import FIRST_RADIUS, Program
from fmsg.run import Run
from fmsg.search.branching import Branching
from fmsg.search.direct import SIMPLEX_DIMENSIONS, Direct
from fmsg.search.landscape import LAST_RADIUS, Landscape, OutOfTimeError

SUBPROBLEM = 0.03  # work, like the patience
MOST_PATIENCE = 6.0
MOST_SECONDS = 25.0  # for a model without a time limit, should work be far slower than estimated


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
    """Several moves take turns on L, each for its share of the work. docs/models.md has them."""

    def __init__(self, program: Program, run: Run) -> None:
        with run.paused():
            if isinstance(program, NonlinearProgram):
                for module in ("fmsg.subsolvers.ipopt", "fmsg.search.linearised"):
                    import_module(module)  # which loads its solver
            self.constraints, self.threads = len(program.equality), ThreadpoolController()
        self.land = land = Landscape(program, run, math.inf)
        if land.local.jacobian and run.time_limit is None:
            land.seconds = MOST_SECONDS
        self.direct = Direct(land)
        self.moves = list(self._moves())
        choices = np.log2(1 + np.minimum(land.upper - land.lower, 100)[land.whole]).sum()
        self.patience = min(0.3 + 0.06 * choices + 0.06 * len(land.real), MOST_PATIENCE)

    def _moves(self) -> Iterator[Move]:
        land, direct, jacobian = self.land, self.direct, self.land.local.jacobian
        whole, real = bool(len(direct.whole)), bool(len(direct.real))
        mixed = bool(jacobian) and whole and real  # where search without derivatives does least
        yield Move(self._restart, 1 if real else 1e-3)
        if jacobian and whole:
            from fmsg.search.linearised import Linearised

            yield Move(Branching(land).tree, 2)
            yield Move(Linearised(land, jacobian).walk, 2)
        if not mixed or len(direct.real) <= SIMPLEX_DIMENSIONS:
            yield Move(direct.evolve, 0.5 if mixed else 1 if real else 4)
        if whole:
            yield Move(direct.wander, 0.3 if real else 3)
        if real and len(land.real) <= SIMPLEX_DIMENSIONS:
            yield Move(direct.simplex, 0.1 if mixed else 1)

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
