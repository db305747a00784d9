"""The greedy for cells, which prices all merges at once from each part's few good cells."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from fmsg.problems.cells.instance import Cells
from fmsg.result import Solution

BLOCK = 500_000  # numbers that are worked on at a time


def merge(plant: Cells, is_late: Callable[[], bool]) -> Solution:
    """Merge the best two cells while that pays. Once it is late, stop with the cells so far."""
    (w1, w2), a = plant.weights, plant.incidence
    together, alone = np.where(a, -w1, w2), w1 * a.sum(axis=1)
    # Unless sums are exact, rounding decides between equal merges, so each has to be priced.
    is_exact = all((w * 2**20).is_integer() and w < 2**10 for w in plant.weights)
    noise = 0 if is_exact else 1e-12 * (w1 + w2) * a.size

    def total(sums: np.ndarray) -> float:
        least = sums.min(axis=0, initial=0 if len(sums) < plant.cells else np.inf)
        return np.minimum.reduceat(least + alone, plant.first_route).sum()

    def joined(pair: np.ndarray) -> np.ndarray:
        both = together[:, cells[pair[0]] + cells[pair[1]]].sum(axis=1)
        return np.vstack([both, np.delete(sums, pair, axis=0)])

    cells, sums = [[t] for t in range(a.shape[1])], np.ascontiguousarray(together.T)
    while len(cells) > 1 and not is_late():
        changes = _changes(plant, sums, alone)
        best = np.argwhere(changes <= changes.min() + noise)[: 1 if is_exact else None]
        g, h = pair = min(best, key=lambda pair: np.inf if is_late() else total(joined(pair)))
        if total(after := joined(pair)) >= total(sums) and len(cells) <= plant.cells:
            break
        others = (cell for k, cell in enumerate(cells) if k not in (g, h))
        cells, sums = [cells[g] + cells[h], *others], after
    machine_cell = np.empty(a.shape[1], int)
    for k, members in enumerate(cells):
        machine_cell[members] = k % plant.cells  # only a late stop leaves too many
    if len(cells) > plant.cells:
        sums = np.eye(plant.cells)[machine_cell].T @ together.T
    elif len(cells) < plant.cells:
        sums = np.vstack([sums, 0 * alone])
    return {"machine_cell": machine_cell.tolist(), **_parts_placed(plant, sums + alone)}


def _changes(plant: Cells, sums: np.ndarray, alone: np.ndarray) -> np.ndarray:
    """What merging cells g < h adds to the total. Route r costs alone[r] + sums[g, r] in cell g."""
    count, parts = len(sums), np.arange(len(plant.parts))
    part_of, cost = np.repeat(parts, plant.route_counts), sums + alone
    by_part = np.minimum.reduceat(cost, plant.first_route, axis=1)
    outside = np.minimum.reduceat(alone, plant.first_route) if count <= plant.cells else np.inf
    ranked = []
    for _ in range(3):  # a merge can take away a part's two best cells
        cell = by_part.argmin(axis=0)
        ranked.append((cell, np.minimum(by_part[cell, parts], outside)))
        by_part[cell, parts] = np.inf
    (home, now), (second, next_best), (_, third_best) = ranked

    # A merge changes a part's cost only if it takes its home, or joins two cells that attract it.
    attracts = (sums < 0) & (cost + sums.min(axis=0) < now[part_of])
    g, r = np.nonzero(attracts | (np.arange(count)[:, None] == home[part_of]))
    starts = np.flatnonzero(np.diff(g * len(parts) + part_of[r], prepend=-1))
    by_route, inside, changes = sums.T.copy(), cost[g, r], np.zeros((count, count))
    lengths, rows = np.diff(starts, append=len(r)), 1 + BLOCK // count
    for block in range(0, len(starts), rows):
        # A row for each such cell and part, and a column for each cell to merge with.
        first, length = starts[block : block + rows], lengths[block : block + rows]
        merged, p = by_route[r[first]] + inside[first, None], part_of[r[first]]
        for k in range(1, length.max()):
            e = first[more := length > k] + k
            merged[more] = np.minimum(merged[more], by_route[r[e]] + inside[e, None])
        row, at_home = np.arange(len(p)), g[first] == home[p]
        with_second = np.minimum(merged[row, second[p]], np.where(at_home, third_best[p], now[p]))
        np.minimum(merged, np.where(at_home, next_best[p], now[p])[:, None], out=merged)
        merged[row, second[p]] = with_second
        merged[row, home[p]] = now[p]
        merged -= now[p, None]
        # Two cells that are not its home both see the part, so each counts half.
        shares = np.where(at_home, 1, 0.5), g[first], np.arange(len(p) + 1)
        changes += sparse.csc_array(shares, (count, len(p))) @ merged
    return np.where(np.tri(count, dtype=bool), np.inf, changes + changes.T)


def _parts_placed(plant: Cells, cost: np.ndarray) -> Solution:
    """The first of each part's cheapest routes, in the first of its cheapest cells."""
    part_of = np.repeat(np.arange(len(plant.parts)), plant.route_counts)
    route = np.lexsort([cost.min(axis=0), part_of])[plant.first_route]
    cell = cost.argmin(axis=0)[route]
    return {"part_cell": cell.tolist(), "part_route": (route - plant.first_route).tolist()}
