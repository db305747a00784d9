"""Which parameters of the paper's method matter, and the fit and test of our rule."""

import numpy as np
import pandas as pd
from scipy import stats

from fmsg.rule import Setting
from fmsg.study.analysis.statistics import contenders, estimate, paired, ratio
from fmsg.study.experiments.sensitivity import CHOICES, RANGES, candidates, design
from fmsg.study.export import BLANK, number

FACTORS = {
    **{"delta": "δ", "alpha": "α", "gamma": "γ", "h": "first H", "d": "Δ", "M": "M"},
    **{"c": "first c", "formula": "formula", "solver": "step-3 solver"},
}
NOISE = "seed (noise)"
SIGNIFICANT = 0.05 / len(FACTORS)  # Bonferroni's correction


def effects(runs: pd.DataFrame) -> pd.DataFrame:
    """The share of variance that each factor explains alone, by one-way analysis of variance.

    A numeric factor is cut into quartiles. The gap enters by rank, so that a few failures do
    not decide everything, and time by its logarithm. Tests use each point's mean over seeds.
    """
    rows = []
    for problem, group in contenders(runs).groupby("problem"):
        points = design(int(group.point.max()) + 1)
        for response, y in (("gap", group.loss.rank()), ("time", group.log_seconds)):
            means, total = y.groupby(group.point).mean(), y.var(ddof=0) or np.inf
            noise = (y - group.point.map(means)).var(ddof=0) / total
            rows.append((problem, response, NOISE, noise, np.nan))
            for factor in [*RANGES, *CHOICES]:
                level = pd.qcut(points[factor], 4) if factor in RANGES else points[factor]
                levels = means.groupby(level.to_numpy(), observed=True)
                share = levels.transform("mean").var(ddof=0) / total
                p = stats.f_oneway(*(v for _, v in levels)).pvalue if means.var() else 1.0
                rows.append((problem, response, FACTORS[factor], share, p))
    return pd.DataFrame(rows, columns=["problem", "response", "factor", "share", "p"])


def factors(runs: pd.DataFrame) -> pd.DataFrame:
    """Shares of variance in per cent. A star marks an effect that chance does not explain."""
    found = effects(runs)
    found["column"] = found.problem + " " + found.response
    stars = np.where(found.p < SIGNIFICANT, " *", "")
    found["text"] = (100 * found.share).map("{:.0f}".format) + stars
    table = found.pivot(index="factor", columns="column", values="text")
    return table.loc[[*FACTORS.values(), NOISE]].reset_index()


def fit(runs: pd.DataFrame) -> dict[str, Setting]:
    """For each family, the candidate with the least mean %E over each instance's average."""
    runs, settings = contenders(runs), candidates().drop(columns="solver").to_dict("index")
    relative = (runs.loss / runs.groupby("instance").loss.transform("mean")).fillna(0)
    return {
        family: Setting(**settings[int(scores.groupby(runs.point).mean().idxmin())])
        for family, scores in relative.groupby(runs.family)
    }


def rule(runs: pd.DataFrame) -> pd.DataFrame:
    """Mean %E at equal time on held-out instances, with 95% intervals over the instances."""
    rows = []
    for problem, group in contenders(runs).groupby("problem"):
        ours = group[group.setting == "our rule"]
        for setting, theirs in group.groupby("setting"):
            by_instance = theirs.groupby("instance").loss.mean()
            difference = BLANK if setting == "our rule" else paired(ours, theirs, "loss").text()
            rows.append(
                {
                    "problem": problem,
                    "parameters": setting,
                    "instances": len(by_instance),
                    "seconds each": number(theirs.time_limit.max()),
                    "with a solution": f"{theirs.objective.count()} of {len(theirs)}",
                    "mean %E": estimate(by_instance).text(),
                    "median %E": number(by_instance.median(), 2),
                    "our rule minus this": difference,
                }
            )
    return pd.DataFrame(rows)


def readings(runs: pd.DataFrame) -> pd.DataFrame:
    """Each other reading of the text against ours, paired by instance."""
    rows = []
    for (problem, solver), group in contenders(runs).groupby(["problem", "solver"]):
        ours = group[group.reading == "ours"]
        for reading, other in group[group.reading != "ours"].groupby("reading", sort=False):
            same = other.objective.fillna(np.inf).to_numpy() == ours.objective.fillna(np.inf)
            rows.append(
                {
                    "problem": problem,
                    "solver": solver,
                    "reading": reading,
                    "runs that change": f"{(~same).sum()} of {len(same)}",
                    "%E minus ours": paired(other, ours, "loss").text(),
                    "time over ours": ratio(other, ours).text(),
                }
            )
    return pd.DataFrame(rows)


def finding(sweep: pd.DataFrame, held_out: pd.DataFrame) -> str:
    """The factors that matter on each problem, and how the rule does."""
    lines = []
    for problem, found in effects(sweep).groupby("problem"):
        parts = []
        for response, group in found.groupby("response"):
            matter = group[group.p < SIGNIFICANT].sort_values("share", ascending=False).factor
            noise = group.share[group.factor == NOISE].item()
            names = ", ".join(matter) or "no single factor"
            parts.append(f"the {response} depends on {names} (seeds explain {noise:.0%})")
        lines.append(f"- On the {problem} instance, {'; '.join(parts)}.")
    for problem, group in contenders(held_out).groupby("problem"):
        ours, fixed = (group[group.setting == name] for name in ("our rule", "paper, fixed"))
        difference = paired(ours, fixed, "loss")
        clear = "clear" if difference.high < 0 or difference.low > 0 else "within the noise"
        lines.append(
            f"- On held-out {problem} instances at equal time, the rule's mean %E is "
            f"{ours.loss.mean():.2f} and that of the paper's fixed parameters "
            f"{fixed.loss.mean():.2f}. The difference is {clear}."
        )
    return "\n".join(lines)
