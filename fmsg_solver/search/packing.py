"""Step 3 for a large, sparse knapsack: the tabu search, on a few items at a time."""

from typing import Any, cast

import numpy as np

from fmsg.algorithm import Point
from fmsg.baselines.greedy.knapsack import Bag, fitted
from fmsg.program import QuadraticProgram
from fmsg.run import Run
from fmsg_solver.search.levels import levels, starts
from fmsg_solver.search.state import FEW
from fmsg_solver.search.tabu import TabuSearch

MOST_PAIRS = 0.2, 0.5  # shares with a profit, if all items fit in a window and if they do not
WINDOW = 60, 2000  # the fewest and the most items in one
BLUR = 0.5, 2.5  # the noise in the logarithm of an item's rank from the margin
WORK_AN_ITEM = 1e4  # of a window, before the next is drawn
SEEDS = 3  # random items, from which the greedy grows a new point
IDLE_WINDOWS = 20  # after which the search moves to a new point, or back to the best


def suits(program: Any) -> bool:
    """Whether it is one capacity on many items, each of which has few partners."""
    if not isinstance(program, QuadraticProgram) or program.equality.tolist() != [False]:
        return False
    n, weights = len(program.linear), program.A.data
    is_knapsack = len(weights) and weights.min() > 0 and program.b[0] >= 0
    most_pairs = MOST_PAIRS[n > WINDOW[1]] * n * n
    return bool(is_knapsack and n > 2 * FEW and program.Q.nnz <= most_pairs)


class PackingSearch(TabuSearch):
    """It starts from the relaxation's best point, and the tabu search keeps to a window of items.

    A move among all of the items would take so long that the search would hardly get anywhere.
    """

    lead = 9  # annealing helps only where the capacity hardly binds

    def __init__(self, program: QuadraticProgram, run: Run) -> None:
        super().__init__(program, run)
        self.rng, self.next_window = np.random.default_rng(run.seed), 0.0
        self.bag = bag = Bag(
            -self.tables.linear, -self.tables.Q, program.A.toarray()[0], program.b[0]
        )
        self.per_weight, self.level = 1 / np.maximum(bag.weights, 1e-12), levels(bag, run.expired)
        x = max(starts(bag, self.level, run.expired), key=bag.profit)
        self._improve(x, program.constant - bag.profit(x))
        self.x, self.f0, self.idle, self.is_away = x, np.inf, 0, False

    def _advance(self, work: int) -> None:
        if self.work >= self.next_window:
            self._move_window()
        super()._advance(work)

    def _next_point(self) -> np.ndarray:
        """The best of the latest windows, unless they have long been fruitless."""
        now, best, close = self.now, cast(Point, self.best), self.model.resolution
        self.idle += 1
        if self.next_window and not now["kept_excess"] and now["kept_f0"] <= self.f0 + close:
            self.idle *= now["kept_f0"] >= self.f0 - close
            self.x, self.f0 = self.state.kept_x.copy(), float(now["kept_f0"])
        if self.idle > IDLE_WINDOWS:
            self.is_away, self.idle, self.f0 = not self.is_away, 0, np.inf
            if self.is_away:  # a small knapsack's best teams may lie in quite another place
                seeds = self.rng.random(len(self.x)) < SEEDS / len(self.x)
                self.x = fitted(self.bag, seeds, self.run.expired)
                self.work += self.x.sum() * (5000 + 2 * len(self.x))
        if not self.is_away and best.f0 < self.f0 - close:
            self.x, self.f0 = best.x, best.f0
        return self.x

    def _move_window(self) -> None:
        """Free the items near the margin of a good point."""
        s, now, n = self.state, self.now, self.model.n
        s.x[:] = s.kept_x[:] = self._next_point()
        self.tables.refresh(s)
        now["kept_f0"] = now["round_f0"] = now["f0"]
        now["kept_excess"] = now["round_excess"] = now["fruitless"] = now["core"] = 0

        # An item's level sees the team that it would bring along, and its gain does not.
        worth = self.level if self.rng.random() < 0.5 else -s.gain * self.per_weight
        rank = np.empty(n)
        for side, order in ((s.x == 1, worth), (s.x == 0, -worth)):
            rank[side] = 1 + order[side].argsort().argsort()
        s.free[:] = np.argsort(rank * self.rng.lognormal(0, self.rng.uniform(*BLUR), n))
        size = min(n, int(np.exp(self.rng.uniform(*np.log(WINDOW)))))
        self.model = self.model._replace(free_count=size)
        self.work += 1e5 + 30 * n + len(self.model.q_value) / 3
        self.next_window = self.work + WORK_AN_ITEM * size
