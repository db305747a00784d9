"""How fmsg-search, our extension, measures against the other solvers."""

from statistics import geometric_mean

import pandas as pd

from fmsg.study.analysis.statistics import compare, contenders
from fmsg.study.export import number, rounded
from fmsg_solver.released.lost import lost_names_of

SEARCH, ABLATION = "fmsg-search", "search-only"


def scores(runs: pd.DataFrame) -> pd.DataFrame:
    """Success, gap and time of each solver on each set. A mean %E covers the solved runs."""
    ran = contenders(runs)
    rows = [
        {
            "instances": f"{name} ({of_set.instance.nunique()})",
            "solver": solver,
            "limit, s": number(group.time_limit.max()),
            "runs": len(group),
            "with a solution": group.objective.count(),
            "at the best value": group.hit.sum(),
            "mean %E": number(group.error.mean(), 3),
            "worst %E": number(group.error.max(), 3),
            "typical s": rounded(geometric_mean(group.seconds.clip(1e-6))),
            "longest s": rounded(group.seconds.max()),
        }
        for name, of_set in ran.groupby("set", sort=False)
        for (solver, _), group in of_set.groupby(["solver", of_set.time_limit.isna()], sort=False)
    ]
    return pd.DataFrame(rows)


def by_instance(runs: pd.DataFrame) -> pd.DataFrame:
    """The search on each cell and layout instance, and on any knapsack where it missed."""
    rows = [
        {
            "instance": name,
            "target": number(group.target.iloc[0]),
            "target is": group.target_is.iloc[0],
            "at the target": f"{group.hit.sum()} of {len(group)}",
            "worst %E": number(group.error.max(), 3),
            "median s to its best": rounded(group.seconds_to_best.median()),
            "longest s": rounded(group.seconds.max()),
        }
        for (problem, name), group in contenders(runs).groupby(["problem", "instance"])
        if problem != "knapsack" or not group.hit.all() or runs.instance.nunique() < 20
    ]
    return pd.DataFrame(rows)


def ablation(runs: pd.DataFrame) -> pd.DataFrame:
    """The same search and budget with and without F-MSG, by the sign test over the instances."""
    rows, ran = [], contenders(runs)
    ran = ran.assign(found=ran.seconds_to_best.where(ran.hit).fillna(float("inf")))
    for name, group in ran.groupby("set", sort=False):
        inside, alone = group[group.solver == SEARCH], group[group.solver == ABLATION]
        if len(alone):
            rows.append(
                {
                    "instances": f"{name} ({group.instance.nunique()})",
                    "best value, with F-MSG": f"{inside.hit.sum()} of {len(inside)}",
                    "best value, without": f"{alone.hit.sum()} of {len(alone)}",
                    "gap, with against without": str(compare(inside, alone)),
                    "time to the best value": str(compare(inside, alone, "found")),
                }
            )
    return pd.DataFrame(rows)


def growth(runs: pd.DataFrame) -> pd.DataFrame:
    """Time and peak memory of the whole process, by size."""
    return pd.DataFrame(
        {
            "instance": runs.instance,
            "time limit, s": runs.time_limit.map(number),
            "seconds": runs.seconds.map(rounded),
            "seconds to its best": runs.seconds_to_best.map(rounded),
            "peak MB": runs.megabytes,
            "objective": runs.objective.map(number),
        }
    )


__getattr__ = lost_names_of(__name__)
