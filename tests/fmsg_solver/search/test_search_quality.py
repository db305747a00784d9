"""How good the search is after a fixed amount of work. Run this after any change to it.

Work is counted and not timed, so a slow machine gives the same figures.
"""

import numpy as np
import pytest

import fmsg
from fmsg.run import Run
from fmsg_solver.search import method

# The best values of runs with some thirty times the work. The search is not told them.
BEST = {
    "knapsack": {"300x50-2": 111597, "500x25-1": 54667, "500x25-2": 677931},
    "layout": {"20x1-1": 356379, "20x1-2": 346865, "12x4-1": 326198, "12x4-2": 306232},
    "cells": {"24x36x60-1": 14.5, "24x36x60-2": 16.5},
}
WORK = 2e7  # about a tenth of a second
ALLOWED_GAP = 0.03  # per cent, on average over the instances and three seeds


def mean_gap(problem, work):
    gaps = []
    for size, best in BEST[problem].items():
        instance = fmsg.load(f"generated-{problem}-{size}")
        for seed in range(3):
            search = method._compiled(instance.program(), run := Run(instance, "fmsg-search", seed))
            search.patience = work / method.MOST_WORK
            method._drive(search, run)
            search.hand_over()
            gaps.append(100 * instance.sign * (run.objective - best) / best)
    return np.mean(gaps)


@pytest.mark.parametrize("problem", BEST)
def test_a_fixed_amount_of_work_comes_close(problem):
    assert mean_gap(problem, WORK) <= ALLOWED_GAP


@pytest.mark.parametrize("problem", ["knapsack", "layout"])
def test_a_weaker_search_would_not(problem):
    """Otherwise these instances would be too easy to show a loss. The plants are that easy."""
    assert mean_gap(problem, WORK / 50) > 2 * ALLOWED_GAP
