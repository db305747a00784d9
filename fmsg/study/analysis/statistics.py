"""The few statistics that the analyses share."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats


class Estimate(NamedTuple):
    """A mean with its 95% interval."""

    mean: float
    low: float
    high: float

    def text(self, digits: int = 2) -> str:
        mean, low, high = (f"{round(value, digits) + 0:.{digits}f}" for value in self)
        return mean if self.low == self.high else f"{mean} ({low} to {high})"


def estimate(values: Any) -> Estimate:
    """Student's interval. One value, or equal ones, give an interval of no width."""
    values = np.asarray(values, dtype=float)
    if np.ptp(values) < 1e-12:
        return Estimate(*[float(values.mean())] * 3)
    return Estimate(float(values.mean()), *stats.ttest_1samp(values, 0).confidence_interval())


def contenders(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs that count, with a `loss`: %E, or for no solution 100% or the worst %E if more."""
    runs = runs[(runs.role == "contender") & (runs.status != "unavailable")]
    worst = runs.error.groupby(runs.instance).transform("max").fillna(0).clip(lower=100)
    return runs.assign(loss=runs.error.fillna(worst), log_seconds=np.log(runs.seconds.clip(1e-6)))


def paired(a: pd.DataFrame, b: pd.DataFrame, measure: str) -> Estimate:
    """The mean of a − b, paired by instance after averaging the seeds.

    With one instance, the interval is over a's seeds instead.
    """
    differences = a.groupby("instance")[measure].mean() - b.groupby("instance")[measure].mean()
    differences = differences.dropna()
    return estimate(differences if len(differences) > 1 else a[measure] - b[measure].mean())


def ratio(a: pd.DataFrame, b: pd.DataFrame) -> Estimate:
    """The geometric mean of a's time over b's."""
    return Estimate(*np.exp(paired(a, b, "log_seconds")))
