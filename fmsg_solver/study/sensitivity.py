"""Which parameters of the paper's method matter, and the fit and test of our rule."""

import numpy as np
import pandas as pd
import scipy  # loads scipy.stats on first use, which most notebooks never make

from fmsg.rule import Setting
from fmsg.study.analysis.replication import typical_runs
from fmsg.study.analysis.statistics import compare, contenders
from fmsg.study.export import BLANK, number, rounded
from fmsg_solver.released.lost import lost_names_of
from fmsg_solver.study.sweep import CHOICES, RANGES

NOISE, RULE = "seed (noise)", "our rule"
EARLIER_RULE = "the earlier rule"  # only released notebooks show its runs
SIGNIFICANT = 0.05 / (len(RANGES) + len(CHOICES))  # Bonferroni's correction


def effects(runs: pd.DataFrame) -> pd.DataFrame:
    """The share of variance that each factor explains alone, by one-way analysis of variance.

    A numeric factor is cut into quartiles. The gap enters by rank, so that a few failures do
    not decide everything, and time by its logarithm. Tests use each point's mean over seeds.
    """
    rows = []
    for problem, group in contenders(runs).groupby("problem"):
        points = group.groupby("point").first()
        for response, y in (("gap", group.loss.rank()), ("time", np.log(group.seconds))):
            means, total = y.groupby(group.point).mean(), y.var(ddof=0) or np.inf
            noise = (y - group.point.map(means)).var(ddof=0) / total
            rows.append((problem, response, NOISE, noise, np.nan))
            for factor in [*RANGES, *CHOICES]:
                level = points[factor]
                level = pd.qcut(level, 4, duplicates="drop") if factor in RANGES else level
                levels = means.groupby(level.to_numpy(), observed=True)
                share = levels.transform("mean").var(ddof=0) / total
                testable = means.var() > 0 and 1 < levels.ngroups < len(means)
                p = scipy.stats.f_oneway(*(v for _, v in levels)).pvalue if testable else 1.0
                rows.append((problem, response, factor, share, p))
    return pd.DataFrame(rows, columns=["problem", "response", "factor", "share", "p"])


def factors(runs: pd.DataFrame) -> pd.DataFrame:
    """Shares of variance in per cent. A star marks an effect that chance does not explain."""
    found = effects(runs)
    found["column"] = found.problem + " " + found.response
    stars = np.where(found.p < SIGNIFICANT, " *", "")
    found["text"] = (100 * found.share).map("{:.0f}".format) + stars
    table = found.pivot(index="factor", columns="column", values="text")
    return table.loc[[*RANGES, *CHOICES, NOISE]].reset_index()


def fit(runs: pd.DataFrame) -> dict[str, Setting]:
    """For each family, the candidate that fails least often, and then has the best mean rank."""
    fitted = {}
    for family, group in contenders(runs).groupby("family"):
        ranks = group.assign(failed=group.objective.isna(), rank=group.groupby("no").loss.rank())
        best = ranks.groupby("point")[["failed", "rank"]].mean().sort_values(["failed", "rank"])
        fields = [name for name in Setting._fields if name in group]
        fitted[family] = Setting(
            **group[group.point == best.index[0]][fields].to_dict("records")[0]
        )
    return fitted


def settings(runs: pd.DataFrame) -> pd.DataFrame:
    """Each setting on each set of instances, and how it fares against our rule there."""
    rows = []
    for name, group in contenders(runs[runs.setting != EARLIER_RULE]).groupby("set", sort=False):
        ours = group[group.setting == RULE]
        for setting, theirs in group.groupby("setting", sort=False):
            rows.append(
                {
                    "instances": f"{name} ({theirs.no.nunique()})",
                    "setting": setting,
                    "with a solution": f"{theirs.objective.count()} of {len(theirs)}",
                    "mean %E": number(theirs.groupby("no").error.mean().mean(), 2),
                    "at the best value": typical_runs(theirs).hit.sum(),
                    "median s": rounded(theirs.seconds.median()),
                    "longest s": rounded(theirs.seconds.max()),
                    "against our rule": BLANK if setting == RULE else str(compare(theirs, ours)),
                }
            )
    return pd.DataFrame(rows)


def by_instance(runs: pd.DataFrame) -> pd.DataFrame:
    """The mean %E of each setting on each instance."""
    ran = contenders(runs[runs.setting != EARLIER_RULE])
    gaps = ran.pivot_table("error", "no", "setting", sort=False, dropna=False)
    table = gaps.map(lambda gap: number(gap, 2))
    ours = ran[ran.setting == RULE].groupby("no", sort=False)
    table.insert(0, "best value", ours.target.first().map(number))
    table["our rule's worst z"] = (ours.sign.first() * ours.apply(_worst)).map(number)
    table["our rule's longest s"] = ours.seconds.max().map(rounded)
    return table.rename_axis(index="instance", columns=None).reset_index()


def _worst(runs: pd.DataFrame) -> float:
    return (runs.sign * runs.objective).max(skipna=False)


__getattr__ = lost_names_of(__name__)
