"""Dynamic layout by dynamic programming over every layout of every period."""

import math
from itertools import chain, permutations
from typing import cast

import numpy as np

from fmsg.baselines.exact.compiling import compiled
from fmsg.problems.layout.instance import Layout
from fmsg.result import Result
from fmsg.run import Run

BEAM = 2_000
LAYOUTS_A_CALL = 2_000


def all_layouts(departments: int) -> np.ndarray:
    """Every assignment of departments to locations, in lexicographic order."""
    flat = np.fromiter(chain.from_iterable(permutations(range(departments))), dtype=np.int8)
    return flat.reshape(-1, departments)


def period_costs(flows: np.ndarray, distances: np.ndarray, layouts: np.ndarray) -> np.ndarray:
    """The flow cost of each layout (column) in each period (row)."""
    pieces = np.array_split(layouts, 1 + len(layouts) // 20_000)
    apart = (distances[p[:, :, None], p[:, None, :]].reshape(len(p), -1) for p in pieces)
    return np.hstack([flows.reshape(len(flows), -1) @ piece.T for piece in apart])


def solve(run: Run) -> Result:
    """A narrow first pass gives a plan, and its cost prunes the second pass safely."""
    layout = cast(Layout, run.problem)
    one = np.zeros(1, np.int64)
    _arrive(all_layouts(1), np.zeros((2, 1)), np.zeros((1, 1, 1)), one, np.zeros(1))  # compile
    run.start()
    layouts = all_layouts(layout.N)
    costs = period_costs(layout.flows, layout.distances, layouts)
    run.keep({"location": [layouts[costs.sum(axis=0).argmin()].tolist()] * layout.T})
    for beam in (BEAM, len(layouts)):
        optimum = _pass(run, layout, layouts, costs, beam)
        if optimum is None:
            return run.result("time_limit")
    return run.result("completed", bound=optimum)


def _pass(
    run: Run, layout: Layout, layouts: np.ndarray, costs: np.ndarray, beam: int
) -> float | None:
    """The cheapest plan through the `beam` best layouts of each period. None if time runs out."""
    # No cost is negative, so the later periods cost at least their own optima.
    later = np.append(np.cumsum(costs.min(axis=1)[::-1])[::-1], 0)[1:]
    ceiling = cast(float, run.objective) * (1 + 1e-12) + 1e-9
    value, came_from = costs[0], []
    for t, A in enumerate(layout.A, 1):
        lowest = _lowest_under_prefixes(value, layout.N)
        allowance = ceiling - later[t] - costs[t]
        targets = np.argsort(costs[t], kind="stable")[:beam]
        targets = targets[allowance[targets] > value.min()]
        value, before = np.full(len(layouts), np.inf), np.zeros(len(layouts), dtype=np.int32)
        for some in np.array_split(targets, 1 + len(targets) // LAYOUTS_A_CALL):
            if run.expired():
                return None
            arrival, before[some] = _arrive(layouts, lowest, A.copy(), some, allowance[some])
            value[some] = arrival + costs[t, some]
        came_from.append(before)
    path = [int(value.argmin())]
    for before in reversed(came_from):
        path.insert(0, before[path[0]])
    if value.min() < np.inf:
        run.keep({"location": layouts[path].tolist()})
    return float(value.min())


def _lowest_under_prefixes(value: np.ndarray, n: int) -> np.ndarray:
    """Row d: for each layout, the least value among those that place d departments as it does."""
    sizes = [math.factorial(n - d) for d in range(n + 1)]
    return np.array([value.reshape(-1, size).min(axis=1).repeat(size) for size in sizes])


@compiled
def _arrive(
    layouts: np.ndarray, lowest: np.ndarray, A: np.ndarray, targets: np.ndarray, allowed: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The cheapest way into each target, if it is under its allowance, and where it comes from.

    Layouts that share a prefix are adjacent, so all of them are skipped at once when their
    least value plus the prefix's shifting cost cannot win.
    """
    n = layouts.shape[1]
    size, shifted = np.ones(n + 1, np.int64), np.zeros(n + 1)
    for d in range(n - 1, -1, -1):
        size[d] = size[d + 1] * (n - d)
    arrival, source = np.full(len(targets), np.inf), np.zeros(len(targets), np.int64)
    for k in range(len(targets)):
        target, best = layouts[targets[k]], allowed[k]
        stay = lowest[n, targets[k]]
        for d in range(n):
            stay += A[d, target[d], target[d]]
        if stay < best:
            best, arrival[k], source[k] = stay, stay, targets[k]
        at, d = 0, 0
        while at < len(layouts):
            shifted[d + 1] = shifted[d] + A[d, layouts[at, d], target[d]]
            bound = shifted[d + 1] + lowest[d + 1, at]
            if bound < best and d < n - 1:
                d += 1
                continue
            if bound < best:
                best, arrival[k], source[k] = bound, bound, at
            at += size[d + 1]
            while d and at % size[d] == 0:
                d -= 1
    return arrival, source
