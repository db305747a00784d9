"""How runs are scored and compared. docs/verdicts.md gives these rules in words."""

import math
from statistics import median_high
from typing import NamedTuple

import numpy as np
import pandas as pd

CUT_SHORT = ("time_limit", "backstop")
LEVEL = 0.05


def contenders(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs that count, with three scores of which less is better.

    `loss` is %E, and infinite without a solution. `time` is infinite then too, and also if a
    limit stopped the run, but a time that the paper does not print stays unknown.
    `miss` is 0 at the best value, and otherwise 1.
    """
    runs = runs[(runs.role == "contender") & (runs.status != "unavailable")]
    solved = runs.objective.notna()
    return runs.assign(
        loss=runs.error.where(solved, np.inf),
        time=runs.seconds.where(solved & ~runs.stop.isin(CUT_SHORT) | runs.seconds.isna(), np.inf),
        miss=1 - runs.hit,
    )


def typical(runs: pd.DataFrame, score: str = "loss") -> pd.Series:
    """For each row, the score of the median seed: of two middle ones, the worse."""
    rows, scores = runs.no.to_numpy(object), runs[score].to_numpy(float)
    middle = {no: median_high(scores[rows == no]) for no in dict.fromkeys(rows)}
    return pd.Series(middle, dtype=float)


class Signs(NamedTuple):
    """How often one side was ahead, behind and level."""

    wins: int
    losses: int
    ties: int

    @property
    def lead(self) -> int:
        """1 or −1 if the exact one-sided sign test finds that side ahead, and otherwise 0."""
        return int(self._p(self.wins) <= LEVEL) - int(self._p(self.losses) <= LEVEL)

    @property
    def p(self) -> float:
        """The chance of so large a lead for the side that is ahead, if the two were equal."""
        return self._p(max(self.wins, self.losses))

    def _p(self, count: int) -> float:
        n = self.wins + self.losses
        return sum(math.comb(n, k) for k in range(count, n + 1)) / 2**n

    def __str__(self) -> str:
        counts = f"ahead on {self.wins}, behind on {self.losses}, tied on {self.ties}"
        return f"{counts} (p = {self.p:.2g})"


def signs(a: pd.Series, b: pd.Series | float) -> Signs:
    """Where a's score is below b's, above it and equal, on the rows that both have."""
    a, b = a.align(b, "inner") if isinstance(b, pd.Series) else (a, b)
    x, y = np.asarray(a), np.asarray(b)
    wins, losses = int((x < y - 1e-9).sum()), int((x > y + 1e-9).sum())
    return Signs(wins, losses, len(a) - wins - losses)


def compare(a: pd.DataFrame, b: pd.DataFrame, score: str = "loss") -> Signs:
    """The typical runs of a against those of b, row by row."""
    return signs(typical(a, score).dropna(), typical(b, score).dropna())
