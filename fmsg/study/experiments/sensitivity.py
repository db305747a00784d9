"""The solves that ask which parameters of the paper's method matter, and how to set them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import qmc

from fmsg.rule import Setting, family, measure, scaled_parameters
from fmsg.solvers import PAPER_METHOD
from fmsg.study import paper
from fmsg.study.catalogue import load
from fmsg.study.experiments.benchmark import available
from fmsg.study.experiments.replication import task, yardsticks
from fmsg.study.paper import Case
from fmsg.study.profiles import Profile
from fmsg.study.records import Task

POINTS, SEEDS = 64, 3
# Each range covers the paper's values. All but δ and h are sampled on a log scale.
RANGES = {
    "delta": (0.2, 1.99),
    "alpha": (0.5, 20),
    "gamma": (1.5, 12),
    "h": (-2, 1),
    "d": (0.01, 3),
    "M": (3, 40),
    "c": (1e-5, 0.1),
}
# On generated knapsacks, long steps from a small c do best, so the fit looks closer there.
LONG_STEPS = RANGES | {"delta": (1.5, 1.99), "alpha": (4, 20), "M": (15, 40), "c": (1e-5, 1e-4)}
CHOICES: dict[str, Any] = {"formula": (4, 5), "solver": PAPER_METHOD}
SWEPT = ("knapsack-40x50-101", "cells-5x7x12-102", "layout-4x3-103")
FITTED_ON = (
    *(f"knapsack-80x{25 * (1 + seed % 4)}-{seed}" for seed in range(104, 114)),
    *("cells-8x9x18-114", "cells-10x10x20-115", "cells-7x12x12-117"),
    *("layout-5x3-116", "layout-6x2-118", "layout-4x5-119"),
)
HELD_OUT = (
    *(f"jeu_100_{density}_{i}" for density in (50, 75, 100) for i in (1, 2, 3)),
    *("bhide2005_9x8x20", "chang2013_10x10x24", "wu2009_example_6x11x22"),
    *("yin_yasuda2002_12x12x20", "1986_ROSENBLATT", "dflp_6x5_a", "dflp_6x5_b"),
)
EQUAL_SECONDS = {"knapsack": 2.0, "cells": 1.0, "layout": 4.0}
READINGS: dict[str, dict[str, Any]] = {
    "ours": {},
    "c̄ = c": {"c_bar_ratio": 1},
    "ℓ(k) = k²": {"ell": "square"},
    "M bounds ℓ(k) only": {"max_levels": None},
    "M bounds the levels only": {"M": 1e6},
    "slack variable": {"inequality": "slack"},
    "γ rule before the update": {"gamma_rule": "before"},
}


def design(
    points: int = POINTS, ranges: Mapping[str, tuple[float, float]] = RANGES
) -> pd.DataFrame:
    """A scrambled Sobol' sample of the factors. A power of 2 keeps it balanced."""
    unit = qmc.Sobol(len(RANGES) + len(CHOICES), rng=0).random(POINTS * -(-points // POINTS)).T
    columns = {}
    for (name, (low, high)), u in zip(ranges.items(), unit, strict=False):
        values = low + u * (high - low) if name in ("delta", "h") else low * (high / low) ** u
        columns[name] = [float(f"{value:.3g}") for value in values]
    for (name, options), u in zip(CHOICES.items(), unit[len(RANGES) :], strict=True):
        columns[name] = np.take(options, (2 * u).astype(int)).tolist()
    return pd.DataFrame(columns).head(points)


def _designed(names: tuple[str, ...], points: pd.DataFrame, seeds: int) -> list[Task]:
    cases = [Case(name, "generated", load(f"generated-{name}")) for name in names]
    tasks = []
    for case in cases:
        program = case.instance.program()
        scale = measure(program)
        for point, factors in points.to_dict("index").items():
            solver = factors.pop("solver")
            p = Setting(**factors).parameters(scale)
            labels = {"point": point, "family": family(program)}
            tasks += [task(case, solver, labels, seed=s, params=p) for s in range(seeds)]
    return tasks + yardsticks(cases)


def sweep(profile: Profile, points: int = POINTS, seeds: int | None = None) -> list[Task]:
    """Every design point on one generated instance of each problem."""
    return _designed(SWEPT, design(points), seeds or min(profile.seeds, SEEDS))


def candidates() -> pd.DataFrame:
    """The settings from which the rule is chosen: the design, and then more with long steps."""
    points = pd.concat([design(), design(POINTS // 2, LONG_STEPS)], ignore_index=True)
    return points.assign(solver="fmsg-lbfgsb")


def fitting(profile: Profile) -> list[Task]:
    """The candidates on more generated instances. Those with long steps run on knapsacks only."""
    tasks = _designed(FITTED_ON, candidates(), seeds=1)
    return [t for t in tasks if t.instance.kind == "knapsack" or t.labels.get("point", 0) < POINTS]


def rule(profile: Profile) -> list[Task]:
    """The rule beside the paper's parameters, on instances that it was not fitted on.

    Each setting starts over until the same time is used. For cells and layouts, the paper's
    fixed parameters are those of the first row of Tables 8 and 10.
    """
    fixed_in = {"knapsack": 5, "cells": 8, "layout": 10}
    cases, tasks = [*paper.knapsacks(), *available(HELD_OUT)], []
    for case in cases:
        kind = case.instance.kind
        settings = {
            "our rule": scaled_parameters(case.instance.program()),
            "paper, fixed": paper.parameters(fixed_in[kind], "1"),
        }
        if case.no not in HELD_OUT:
            settings["paper, per instance"] = paper.parameters(4, case.no)
        for name, p in settings.items():
            shared = {"time_limit": EQUAL_SECONDS[kind], "params": replace(p, repeat=True)}
            for seed in range(min(profile.seeds, 2)):
                tasks.append(task(case, "fmsg-lbfgsb", {"setting": name}, seed=seed, **shared))
    return tasks + yardsticks(cases)


def readings(profile: Profile) -> list[Task]:
    """The first seed of Tables 4, 5, 8 and 10 under each other reading of the text.

    Ipopt runs in Table 5 only, where a claim turns on it.
    """
    rows = {4: paper.knapsacks(), 5: paper.knapsacks(), 8: paper.plants(), 10: paper.layouts()}
    return [
        task(
            case,
            solver,
            {"reading": reading, "table": table},
            time_limit=profile.time_limit,
            params=paper.parameters(table, case.no).updated(changes),
        )
        for reading, changes in READINGS.items()
        for table, cases in rows.items()
        for case in cases
        for solver in (PAPER_METHOD if table == 5 else PAPER_METHOD[:1])
    ] + yardsticks([*rows[5], *rows[8], *rows[10]])
