"""How fmsg-search, our extension, measures against the other solvers."""

import numpy as np
import pandas as pd
from scipy.stats import gmean

from fmsg.solvers import BASELINES, SOLVERS
from fmsg.study.analysis.statistics import contenders, paired
from fmsg.study.experiments.benchmark import LARGE_LAYOUTS
from fmsg.study.export import number, rounded

SEARCH, ABLATION = "fmsg-search", "search-only"
PAPERS_KNAPSACKS = "the paper's knapsacks"


def with_sets(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs that count, each with the `set` of instances that it belongs to."""

    def name(run: pd.Series) -> str:
        if run.origin == "stand-in":
            return f"stand-in {run.problem}"
        if run.problem == "knapsack":
            return PAPERS_KNAPSACKS if "_100_25_" in run.instance else "other knapsacks"
        if run.problem == "cells":
            return "cells"
        if run.instance in LARGE_LAYOUTS:
            return "15- and 30-department layouts"
        return "small layouts" if run.instance.startswith(("19", "dflp")) else "QAPLIB"

    return contenders(runs).assign(set=lambda frame: frame.apply(name, axis=1))


def scores(runs: pd.DataFrame) -> pd.DataFrame:
    """Success, gap and time of each solver on each set."""
    order = {solver: i for i, solver in enumerate(SOLVERS)}
    rows = [
        {
            "instances": f"{name} ({group.instance.nunique()})",
            "solver": solver,
            "runs": len(group),
            "with a solution": group.objective.count(),
            "at the best value": group.hit.sum(),
            "mean %E": number(group.error.mean(), 3),
            "worst %E": number(group.error.max(), 3),
            "typical s": rounded(gmean(group.seconds.clip(1e-6))),
            "longest s": rounded(group.seconds.max()),
        }
        for name, runs_of_set in with_sets(runs).groupby("set")
        for solver, group in sorted(runs_of_set.groupby("solver"), key=lambda g: order[g[0]])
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


def seconds_to_target(runs: pd.DataFrame) -> pd.Series:
    """When each run first held the best value, or infinity if it never did."""
    return runs.seconds_to_best.clip(1e-5).where(runs.hit, np.inf)


def ablation(runs: pd.DataFrame) -> pd.DataFrame:
    """The same search and budget with and without F-MSG, paired by instance."""
    rows = []
    runs = with_sets(runs).assign(log_found=lambda frame: np.log(frame.seconds_to_best.clip(1e-6)))
    for name, group in runs.groupby("set"):
        inside, alone = group[group.solver == SEARCH], group[group.solver == ABLATION]
        difference, found = paired(inside, alone, "loss"), paired(inside, alone, "log_found")
        gain = "better" if difference.high < 0 else "worse" if difference.low > 0 else "no"
        rows.append(
            {
                "instances": name,
                "constraints left to the multipliers": int(group.problem.iloc[0] == "knapsack"),
                "best value, with F-MSG": f"{inside.hit.sum()} of {len(inside)}",
                "best value, without": f"{alone.hit.sum()} of {len(alone)}",
                "%E, with minus without": difference.text(3),
                "time to its best, with over without": type(found)(*np.exp(found)).text(),
                "F-MSG changes the gap": gain,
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


def finding(runs: pd.DataFrame) -> str:
    """The headline figures of the side-by-side comparison."""
    lines, ran = [], with_sets(runs)
    search = ran[ran.solver == SEARCH]
    lines.append(
        f"- fmsg-search reaches the best value in {search.hit.sum()} of {len(search)} runs."
    )
    knapsacks = ran[ran.set == PAPERS_KNAPSACKS]
    for solver, measure, phrase in (
        ("bonmin-bb", "seconds", "its whole solve is {} times as fast as Bonmin B-BB's"),
        ("scip", "seconds_to_best", "it first finds the optimum {} times sooner than SCIP"),
    ):
        done = knapsacks[knapsacks.hit & (knapsacks.stop != "time_limit")]
        times = done.groupby(["instance", "solver"])[measure].agg(gmean).unstack()
        if solver in times and len(factors := (times[solver] / times[SEARCH]).dropna()):
            figure = phrase.format(rounded(gmean(factors)))
            lines.append(f"- On {len(factors)} of {PAPERS_KNAPSACKS}, {figure} (geometric mean).")
    for name, group in ran[ran.instance.isin(LARGE_LAYOUTS)].groupby("instance"):
        ours, rivals = group[group.solver == SEARCH], group[group.solver.isin(BASELINES)]
        lines.append(
            f"- On {name}, its worst plan in {ours.time_limit.max():g} s costs "
            f"{number(ours.objective.max())}. The baselines' best "
            f"in {rivals.time_limit.max():g} s: "
            f"{number(rivals.objective.min()) if rivals.objective.count() else 'no plan'}."
        )
    helped = ablation(runs).query("`F-MSG changes the gap` == 'better'").instances
    if len(helped):
        lines.append(f"- F-MSG narrows the search's gap measurably on: {', '.join(helped)}.")
    else:
        lines.append(
            "- **The multipliers add nothing measurable on any set.** The search does the work."
        )
    return "\n".join(lines)
