"""The designed experiment on the parameters of the paper's method, for `fmsg sweep` too."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import scipy  # loads scipy.stats on first use, which most notebooks never make

from fmsg.baselines.exact import refusal
from fmsg.rule import Setting, family, measure
from fmsg.study.catalogue import load
from fmsg.study.paper import Case
from fmsg.study.profiles import Profile
from fmsg.study.records import Task
from fmsg.study.tasks import task

POINTS, SEEDS = 64, 2
# The fields of rule.Setting. A range is sampled on a log scale, unless it includes 0.
RANGES: dict[str, tuple[float, float]] = {
    "weight": (0.01, 1),
    "c": (0.05, 20),
    "h": (-0.5, 0.5),
    "d": (0.01, 1),
    "delta": (0.05, 1.95),
    "alpha": (0.5, 20),
    "c_bar_ratio": (1.5, 50),
    "M": (10, 60),
    "noise": (0.01, 4),
    "li_power": (0, 3),
    "carry_multipliers": (0, 0.5),
}
CHOICES: dict[str, tuple[Any, Any]] = {
    "carry_point": (False, True),
    "start": ("random", "centre"),
    "scale_rows": (False, True),
}
SWEPT = ("knapsack-60x50-101", "cells-8x10x16-102", "layout-6x3-103")


def design(
    points: int = POINTS,
    ranges: Mapping[str, tuple[float, float]] = RANGES,
    choices: Mapping[str, tuple[Any, Any]] = CHOICES,
) -> pd.DataFrame:
    """Settings from a scrambled Sobol' sample. A range without 0 is sampled on a log scale."""
    sobol = scipy.stats.qmc.Sobol(len(ranges) + len(choices), rng=0)
    unit, columns = sobol.random_base2(int(points - 1).bit_length()).T, {}
    for (name, (low, high)), u in zip(ranges.items(), unit, strict=False):
        values = low + u * (high - low) if low <= 0 else low * (high / low) ** u
        columns[name] = [float(f"{value:.2g}") for value in values]
    for (name, options), u in zip(choices.items(), unit[len(ranges) :], strict=True):
        columns[name] = np.take(options, (2 * u).astype(int)).tolist()
    return pd.DataFrame(columns).head(points)


def yardstick(case: Case) -> Task:
    """A generated instance's best value: proved for small plants, and otherwise our search's."""
    is_small_plant = case.instance.kind == "cells" and not refusal(case.instance)
    return task(case, "exact" if is_small_plant else "fmsg-search", role="yardstick")


def designed(names: Iterable[str], points: pd.DataFrame, seeds: int) -> list[Task]:
    """Every point on each of some generated instances. Each run is labelled with its setting."""
    cases = [Case(name, "generated", load(f"generated-{name}")) for name in names]
    tasks = []
    for case in cases:
        program = case.instance.program()
        scale = measure(program)
        for point, factors in points.to_dict("index").items():
            labels = {"point": point, "family": family(program), **factors}
            p = Setting(**factors).parameters(scale)
            tasks += [task(case, "fmsg-lbfgsb", seed, None, p, **labels) for seed in range(seeds)]
    return tasks + [*map(yardstick, cases)]


def sweep(profile: Profile, points: int = POINTS, seeds: int | None = None) -> list[Task]:
    """Wide ranges, with the fewest levels, on one generated instance of each problem."""
    settings = design(points).assign(power=0.5, levels=0)
    return designed(SWEPT, settings, seeds or min(profile.seeds, SEEDS))
