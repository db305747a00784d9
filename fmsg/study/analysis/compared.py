"""The tables of `fmsg.compare`. Like the paper's, each is a function of run records alone."""

from collections.abc import Callable
from itertools import combinations

import numpy as np
import pandas as pd

from fmsg.study.analysis.statistics import LEVEL, signs, typical
from fmsg.study.archive import MODEL_TOLERANCE
from fmsg.study.catalogue import entries
from fmsg.study.export import number, rounded

EXPERIMENT = "compared"
FALSE_PROOF = "It claims an optimum, but there is a better solution."
COLUMNS = ["instance", "solver", "seed", "status", "objective", "best", "gap", "seconds"]
DETAILS = ["seconds_to_best", "stop", "message", "solution"]


def with_gaps(runs: pd.DataFrame) -> pd.DataFrame:
    """A row a solve. `best` is the best known value, or else the best that any solve found."""
    found = (runs.sign * runs.objective).groupby(runs.instance).transform("min")
    best = runs.sign * np.fmin(found, runs.sign * runs.target)
    size = best.abs().mask(best.abs() < 1e-9, 1)  # no share of 0 exists
    gap = 100 * runs.sign * (runs.objective - best) / size
    # A model's solution is feasible only within a tolerance, and its published value is rounded.
    is_model, is_published = runs.problem == "model", runs.instance.isin(entries())
    noise = 100 * np.where(is_model, np.where(is_published, MODEL_TOLERANCE, 1e-6), 1e-11)
    runs = runs.assign(best=best, gap=gap.mask(gap <= noise, 0.0))
    is_false = (runs.status == "optimal") & (runs.gap > 100 * MODEL_TOLERANCE * is_model)
    runs.loc[is_false, ["status", "message"]] = "feasible", FALSE_PROOF
    return runs[COLUMNS + DETAILS]


def median_gaps(runs: pd.DataFrame) -> pd.DataFrame:
    """Each solver's median gap on each instance, which is infinite if that run has no solution."""
    return _medians(runs, runs.gap.fillna(np.inf))


def median_times_to_best(runs: pd.DataFrame) -> pd.DataFrame:
    """Likewise, its seconds to reach the best value."""
    return _medians(runs, runs.seconds_to_best.where(runs.gap == 0, np.inf))


def _medians(runs: pd.DataFrame, scores: pd.Series) -> pd.DataFrame:
    solvers = runs.assign(no=runs.instance, loss=scores).groupby("solver", sort=False)
    return pd.DataFrame({solver: typical(its) for solver, its in solvers})


def _labelled(cells: pd.DataFrame, **first: pd.Series) -> pd.DataFrame:
    front = pd.DataFrame({"instance": cells.index, **first}, cells.index)
    return pd.concat([front, cells], axis=1).reset_index(drop=True)


def summary(runs: pd.DataFrame) -> pd.DataFrame:
    """A row a solver, from the best down: by instances solved, and then by mean gap."""
    runs = with_gaps(runs)
    gaps = median_gaps(runs).replace(np.inf, np.nan)
    order = sorted(gaps, key=lambda solver: (-gaps[solver].count(), gaps[solver].mean()))
    failed = runs.status.isin(["error", "unavailable"]).groupby(runs.solver).sum()
    columns = {
        "has a solution": gaps.count().astype(str) + f" of {len(gaps)}",
        "has the best value": gaps.eq(0).sum().astype(str) + f" of {len(gaps)}",
        "mean gap, %": gaps.mean().map(lambda gap: number(gap, 2)),
        "mean seconds": _medians(runs, runs.seconds).mean().map(rounded),
        "failed solves": failed.astype(str),
    }
    return pd.DataFrame(columns).loc[order].reset_index(names="solver")


def gaps(runs: pd.DataFrame) -> pd.DataFrame:
    """The median gap in per cent, by instance and solver."""
    runs = with_gaps(runs)
    cells = median_gaps(runs).map(lambda gap: "none" if np.isinf(gap) else number(gap, 2))
    return _labelled(cells, **{"best value": runs.groupby("instance").best.first().map(number)})


def seconds(runs: pd.DataFrame) -> pd.DataFrame:
    """The median time of a solve, by instance and solver."""
    return _labelled(_medians(runs, runs.seconds).map(rounded))


def pairs(runs: pd.DataFrame) -> pd.DataFrame:
    """The sign test on the median gaps, for each pair. No claim names a side, so it has two."""
    gaps, rows = median_gaps(with_gaps(runs)), []
    for pair in combinations(gaps, 2):
        a, b = sorted(pair, key=lambda solver: -(gaps[solver] < gaps[[*pair]].max(axis=1)).sum())
        test = signs(gaps[a], gaps[b])
        p = min(1, 2 * test.p)
        rows.append((a, b, *test, f"{p:.2g}", "yes" if p <= LEVEL else "no"))
    columns = ["solver", "against", "ahead on", "behind on", "tied on", "p", "a clear lead"]
    return pd.DataFrame(rows, columns=columns)


def solves(runs: pd.DataFrame) -> pd.DataFrame:
    """Every solve, without its solution."""
    table = with_gaps(runs).drop(columns="solution")
    numbers = table.select_dtypes(float)
    return table.assign(**{name: numbers[name].map(number) for name in numbers})


TABLES: dict[str, Callable[[pd.DataFrame], pd.DataFrame]] = {
    f"{EXPERIMENT}_{build.__name__}": build for build in (summary, gaps, seconds, pairs, solves)
}
