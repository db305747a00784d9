"""The study's figures, drawn from run records."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fmsg import style
from fmsg.solvers import SOLVERS
from fmsg.study import paper
from fmsg.study.analysis import benchmark, replication, sensitivity
from fmsg.study.analysis.statistics import contenders, estimate

GAP_LABEL = "gap to the best value, %E"


def _rows(axes: Axes, runs: pd.DataFrame) -> pd.Series:
    """Lay the table's rows along the x axis, and return the position of each."""
    origins = {no: group.origin.iloc[0] for no, group in replication.in_order(runs)}
    marks = {"stand-in": "*", "partial": "†"}
    axes.set_xticks(range(len(origins)), [no + marks.get(o, "") for no, o in origins.items()])
    notes = [f"{mark} {origin}" for origin, mark in marks.items() if origin in origins.values()]
    axes.set_xlabel(f"instance ({', '.join(notes)})" if notes else "instance")
    axes.set_xlim(-0.6, len(origins) - 0.4)
    return pd.Series(range(len(origins)), index=list(origins))


@style.styled
def gaps(runs: pd.DataFrame, table: int) -> Figure:
    """A panel for each of our solvers: its gap on each row, beside its counterpart's."""
    ran = contenders(runs)
    solvers = [solver for solver in SOLVERS if (ran.solver == solver).any()]
    down, across = -(-len(solvers) // 2), min(len(solvers), 2)
    figure = Figure((9, 0.4 + 3.1 * down))
    panels = figure.subplots(down, across, sharey=True, squeeze=False).ravel()
    for axes in panels[len(solvers) :]:
        axes.remove()
    for axes, solver in zip(panels, solvers, strict=False):
        at, theirs = _rows(axes, runs), replication.counterpart(table, solver, runs)
        axes.axhline(0, color=style.PALE, zorder=0)
        if len(theirs):
            label = f"paper: {theirs.solver.iloc[0].upper()}"
            axes.plot(at[theirs.index] - 0.2, theirs.error, label=label, **style.PAPER)
        for gap, ours in ran[ran.solver == solver].groupby("gap"):
            error = ours.groupby("no").error.agg(["median", "min", "max", "size"])
            label = f"ours, {gap:.0%} gap" if ran.gap.any() else "ours"
            label += ": median and range of the seeds" if error["size"].max() > 1 else ""
            look = style.ours(solver) | ({"color": style.SKY, "marker": "o"} if gap else {})
            spread = [error["median"] - error["min"], error["max"] - error["median"]]
            x = at[error.index] + (0.25 if gap else 0.05)
            axes.errorbar(x, error["median"], spread, ls="none", label=label, **look)
            for position in x[error["median"].isna()]:
                place = axes.get_xaxis_transform()
                axes.text(position, 0.97, "none", transform=place, rotation=90, size=8, va="top")
        axes.set_title(solver, loc="left", pad=24)
        axes.legend(
            loc="lower left",
            bbox_to_anchor=(-0.02, 0.98),
            ncols=3,
            columnspacing=0.6,
            handletextpad=0,
            fontsize=8,
        )
    if table in (4, 5):  # one trapped run would flatten all the others
        panels[0].set_yscale("symlog", linthresh=1)
        panels[0].yaxis.set_major_formatter("{x:g}")
        panels[0].set_ylim(-0.15, 120)
    for axes in panels[::across]:
        axes.set_ylabel(GAP_LABEL)
    return figure


@style.styled
def optima(runs: pd.DataFrame, table: int) -> Figure:
    """The paper's value of each instance, and our best checked solution."""
    figure = Figure((7, 3.6))
    axes = figure.subplots()
    at, best = _rows(axes, runs), runs.sort_values("error").groupby("no").first()
    axes.bar(at[best.index], best.objective, 0.55, color=style.SKY, label="ours: best checked")
    if len(rows := best.index[best.origin.isin(paper.COMPARABLE)]):
        axes.plot(at[rows], paper.printed(table).z[rows], label="paper", **style.PAPER)
    axes.set_ylabel("profit z" if table == 2 else "z, (exceptional + voids) / 2")
    figure.legend(loc="outside upper center", ncols=2)
    return figure


def _distribution(axes: Axes, values: pd.Series, solver: str, end: float) -> None:
    """The share of values up to each x. Infinite ones never count."""
    reached = np.sort(values[np.isfinite(values)])
    share = 100 * np.arange(len(reached) + 1) / len(values)
    x, y = np.r_[reached[:1], reached, end], np.r_[share[: len(reached) and None], share[-1]]
    dashes = "--" if solver in ("search-only", "bonmin-oa", "couenne", "scipy-qap") else "-"
    axes.step(x, y, where="post", ls=dashes, label=solver, markevery=[-1], **style.ours(solver))
    axes.set(xscale="log", ylim=(-3, 103))


@style.styled
def time_to_target(runs: pd.DataFrame) -> Figure:
    """For each problem, the share of runs that hold the best value after a given time."""
    ran = contenders(runs).assign(reached=benchmark.seconds_to_target)
    figure = Figure((10, 4))
    panels = figure.subplots(1, ran.problem.nunique(), sharey=True, squeeze=False)[0]
    for axes, (problem, group) in zip(panels, ran.groupby("problem"), strict=True):
        for solver, ours in group.groupby("solver"):
            _distribution(axes, ours.reached, solver, max(ran.time_limit.max(), 1) * 1.3)
        axes.set(title=f"{problem} ({group.instance.nunique()} instances)", xlabel="seconds")
    panels[0].set_ylabel("our runs at the best value, %")
    lines = {line.get_label(): line for axes in panels for line in axes.lines}
    figure.legend(handles=list(lines.values()), loc="outside lower center", ncols=5)
    return figure


@style.styled
def performance_profile(runs: pd.DataFrame) -> Figure:
    """Dolan and Moré's profile of the median time to the best value."""
    ran = contenders(runs).assign(reached=benchmark.seconds_to_target)
    times = ran.groupby(["solver", "instance"]).reached.median()
    factors = (times / times.groupby("instance").transform("min")).fillna(np.inf)
    end = 2 * max(factors[np.isfinite(factors)], default=1)
    figure = Figure((8, 4))
    axes = figure.subplots()
    for solver, values in factors.groupby("solver"):
        _distribution(axes, values, solver, end)
    axes.set(xlabel="time to the best value, as a multiple of the quickest solver's")
    axes.set(ylabel="instances that it takes, %", title="Our runs")
    figure.legend(loc="outside right center")
    return figure


@style.styled
def growth(runs: pd.DataFrame) -> Figure:
    """Time and memory of fmsg-search with its default settings, by number of variables."""
    figure = Figure((9, 3.4))
    seconds, memory = figure.subplots(1, 2)
    groups = runs[runs.time_limit.isna()].groupby("problem")
    for (problem, group), marker in zip(groups, "os", strict=False):
        label = {"knapsack": "dense knapsack", "layout": "layout over 10 periods"}[problem]
        seconds.loglog(group.variables, group.seconds, marker=marker, label=label)
        memory.semilogx(group.variables, group.megabytes, marker=marker)
    seconds.set(xlabel="0-1 variables", ylabel="seconds until it stops")
    memory.set(xlabel="0-1 variables", ylabel="peak memory of the process, MB", ylim=(0, None))
    figure.legend(loc="outside lower center", ncols=2)
    return figure


@style.styled
def factors(runs: pd.DataFrame) -> Figure:
    """How much of the variation in gap and in time each factor explains."""
    found, names = sensitivity.effects(runs), [*sensitivity.FACTORS.values(), sensitivity.NOISE]
    figure = Figure((9, 3.9))
    panels = figure.subplots(1, found.problem.nunique(), sharex=True, sharey=True, squeeze=False)[0]
    for axes, (problem, group) in zip(panels, found.groupby("problem"), strict=True):
        for shift, (response, shares) in zip((-0.2, 0.2), group.groupby("response"), strict=True):
            share = 100 * shares.set_index("factor").share[names]
            axes.barh(np.arange(len(names)) + shift, share, 0.38, label=f"of the {response}")
        axes.set(title=problem, xlabel="variance explained, %")
    panels[0].set_yticks(range(len(names)), names)
    panels[0].invert_yaxis()
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


@style.styled
def trade(runs: pd.DataFrame) -> Figure:
    """Each design point's gap against its time, as means over the seeds."""
    points = contenders(runs).groupby(["problem", "solver", "point"])[["seconds", "loss"]].mean()
    figure = Figure((9, 3.6))
    panels = figure.subplots(1, runs.problem.nunique(), squeeze=False)[0]
    for axes, (problem, group) in zip(panels, points.groupby("problem"), strict=True):
        for solver, ours in group.groupby("solver"):
            axes.plot(
                ours.seconds, ours.loss, ls="none", alpha=0.75, label=solver, **style.ours(solver)
            )
        axes.set_yscale("symlog", linthresh=1)
        axes.yaxis.set_major_formatter("{x:g}")
        axes.set(title=problem, xlabel="seconds", xlim=(0, None), ylim=(-0.1, None))
    panels[0].set_ylabel("our %E (no solution is 100)")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


@style.styled
def rule(runs: pd.DataFrame) -> Figure:
    """Our runs under each choice of parameters: every held-out instance, and the mean."""
    losses = contenders(runs).groupby(["problem", "setting", "instance"]).loss.mean()
    figure = Figure((9, 3.6))
    panels = figure.subplots(1, runs.problem.nunique(), squeeze=False)[0]
    for axes, (problem, group) in zip(panels, losses.groupby("problem"), strict=True):
        for x, (_, loss) in enumerate(group.groupby("setting")):
            mean, low, high = estimate(loss)
            axes.plot(np.full(len(loss), x - 0.12), loss, ".", color=style.GREY, label="instance")
            look = {"fmt": "o", "color": style.BLUE, "label": "mean and 95% interval"}
            axes.errorbar(x + 0.12, mean, [[mean - max(low, 0)], [high - mean]], **look)
        names = [name.replace(", ", "'s,\n") for name in group.index.unique("setting")]
        axes.set_xticks(range(len(names)), names)
        axes.set(title=problem, xlabel="parameters", xlim=(-0.6, len(names) - 0.4))
    panels[0].set_ylabel(f"our {GAP_LABEL}")
    handles = dict(zip(*panels[0].get_legend_handles_labels()[::-1], strict=True))
    figure.legend(handles.values(), handles, loc="outside lower center", ncols=2)
    return figure


@style.styled
def overview(runs: dict[int, pd.DataFrame]) -> Figure:
    """Mean gaps on the ten knapsacks and the two layouts, in the paper and here."""
    figure = Figure((9, 3.9))
    pairs = {"knapsacks (Tables 3 and 5)": (3, 5), "layouts (Tables 9 and 10)": (9, 10)}
    for axes, (title, tables) in zip(figure.subplots(1, 2), pairs.items(), strict=True):
        names: list[str] = []
        for table in tables:
            ran = contenders(runs[table]).query("gap == 0")
            for solver, ours in ran.groupby("solver"):
                y, theirs = len(names), replication.counterpart(table, solver, ours)
                error = ours.groupby("no").error.median()
                unsolved = f" ({error.count()} of {len(error)} solved)" if error.hasnans else ""
                beside = (
                    f"\npaper: {theirs.solver.iloc[0].upper()}" if len(theirs) else "\nstand-ins"
                )
                names.append(solver + unsolved + beside)
                axes.plot(theirs.error.mean(), y, label="paper", **style.PAPER)
                axes.plot(error.mean(), y, "o", color=style.BLUE, label="ours")
        axes.set_yticks(range(len(names)), names, size=8.5)
        axes.grid(axis="y", color=style.PALE)
        axes.set(title=title, xlabel=f"mean {GAP_LABEL}", ylim=(len(names) - 0.5, -0.5))
        axes.set_xlim(left=-0.04 * axes.get_xlim()[1])
    figure.legend(handles=axes.lines[:2], loc="outside lower center", ncols=2)
    return figure
