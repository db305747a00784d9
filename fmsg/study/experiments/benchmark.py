"""The solves that measure fmsg-search, our extension."""

from contextlib import suppress

from fmsg.rule import scaled_parameters
from fmsg.study import paper
from fmsg.study.catalogue import MissingInstanceError, entries, load
from fmsg.study.experiments.replication import baselines, task
from fmsg.study.paper import Case
from fmsg.study.profiles import Profile
from fmsg.study.records import Task

LARGE_LAYOUTS = ("dflp_15x5_a", "dflp_15x5_b", "dflp_30x5_a")
# The first of each larger size of knapsack, and the largest cell and QAPLIB files with a value.
WIDER = ("jeu_200_50_1", "jeu_300_50_1", "yin_yasuda2002_12x12x20", "nug30", *LARGE_LAYOUTS)
HEURISTICS = {"knapsack": ["greedy"], "cells": [], "layout": ["scipy-qap"]}
LARGE_LAYOUT_SECONDS = 5.0
RIVAL_SEEDS = 3
GROWTH = (
    *(f"knapsack-{items}x100" for items in (100, 300, 1000, 3000)),
    *(f"layout-{departments}x10" for departments in (6, 12, 20, 30)),
)
GROWTH_LIMIT = 10.0


def available(names: tuple[str, ...]) -> list[Case]:
    """Those of the named instances that can be had."""
    cases = []
    for name in names:
        with suppress(MissingInstanceError):
            cases.append(Case(name, "real", load(name)))
    return cases


def compared(profile: Profile) -> list[Case]:
    """The paper's instances, and in the full profile a sample of the wider sets."""
    fifth = [case for case in paper.plants() if case.no == "5"]
    if profile.is_full:
        return [*paper.knapsacks(), *fifth, *paper.layouts(), *available(WIDER)]
    return [paper.knapsacks()[0], paper.layouts()[0], *fifth][: profile.rows]


def searches(case: Case, profile: Profile, solver: str) -> list[Task]:
    """Default settings, but for the large layouts, which get a few seconds."""
    limit = LARGE_LAYOUT_SECONDS if case.instance.name in LARGE_LAYOUTS else None
    return [task(case, solver, seed=seed, time_limit=limit) for seed in range(profile.seeds)]


def comparison(profile: Profile) -> list[Task]:
    """Every solver side by side. Restarting heuristics get more time than the search takes."""
    cases = compared(profile)
    tasks = baselines(cases[::-1], profile)
    for case in cases:
        kind, p = case.instance.kind, scaled_parameters(case.instance.program())
        seconds = min(profile.time_limit, LARGE_LAYOUT_SECONDS if kind == "layout" else 1.0)
        limit = profile.time_limit if profile.is_full else None
        # On the large layouts the paper's method takes its whole limit, so it runs once.
        for seed in range(RIVAL_SEEDS if profile.is_full and case.no not in WIDER else 1):
            tasks.append(task(case, "fmsg-lbfgsb", seed=seed, time_limit=limit, params=p))
            for solver in [*HEURISTICS[kind], "dwave-sa"]:
                tasks.append(task(case, solver, seed=seed, time_limit=seconds))
        tasks += searches(case, profile, "fmsg-search") + searches(case, profile, "search-only")
    return tasks


def coverage(profile: Profile) -> list[Task]:
    """fmsg-search on every catalogued instance that has a value."""
    valued = tuple(name for name, entry in entries().items() if entry.value)
    cases = available(valued) if profile.is_full else []
    cases = cases or [*paper.knapsacks(), *paper.layouts()[:1]][: profile.rows]
    return [t for case in cases for t in searches(case, profile, "fmsg-search")]


def growth(profile: Profile) -> list[Task]:
    """Time and memory by size, each in a fresh process; the largest also with a time limit."""
    sizes = GROWTH if profile.is_full else GROWTH[::4][: profile.rows]
    runs: list[tuple[str, float | None]] = [(size, None) for size in sizes]
    runs += [(size, GROWTH_LIMIT) for size in GROWTH[3::4] if profile.is_full]
    tasks = []
    for size, limit in runs:
        case = Case(size, "generated", load(f"generated-{size}-0"))
        labels = {"variables": len(case.instance.program().lower)}
        tasks.append(task(case, "fmsg-search", labels, time_limit=limit, measure_memory=True))
    return tasks
