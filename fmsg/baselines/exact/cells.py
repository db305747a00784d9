"""Cell formation by trying every partition of the machines. Parts then choose on their own."""

from typing import cast

import numpy as np

from fmsg.baselines.exact.compiling import compiled
from fmsg.problems.cells.instance import Cells
from fmsg.result import Result
from fmsg.run import Run

PARTITIONS_A_CALL = 200_000


def solve(run: Run) -> Result:
    """A set of machines is a bit mask, and the empty set is a cell with parts only."""
    plant = cast(Cells, run.problem)
    _advance(np.zeros((2, 1)), 1, np.zeros(1, np.int64), 0.0, np.zeros(1, np.int64), 1)  # compile
    run.start()
    machines = len(plant.machines)
    inside = (np.arange(2**machines)[:, None] >> np.arange(machines)) & 1
    visits = plant.incidence.T.astype(int)
    by_route = plant.weights[0] * ((1 - inside) @ visits) + plant.weights[1] * (
        inside @ (1 - visits)
    )
    by_part = np.minimum.reduceat(by_route, plant.first_route, axis=1)

    cell, best_cell = np.zeros((2, machines), dtype=np.int64)
    best, more = np.inf, True
    while more:
        count = 1 + PARTITIONS_A_CALL * 20 // (20 + len(plant.parts))
        best, more = _advance(by_part, plant.cells, cell, best, best_cell, count)
        masks = [int((best_cell == h) @ 2 ** np.arange(machines)) for h in range(plant.cells)]
        part_cell = by_part[masks].argmin(axis=0)
        routes = np.split(by_route[masks], plant.first_route[1:], axis=1)
        run.keep(
            {
                "machine_cell": best_cell.tolist(),
                "part_cell": part_cell.tolist(),
                "part_route": [int(r[h].argmin()) for r, h in zip(routes, part_cell, strict=True)],
            }
        )
        if more and run.expired():
            return run.result("time_limit")
    return run.result("completed", bound=best)


@compiled
def _advance(
    cost: np.ndarray, cells: int, cell: np.ndarray, best: float, best_cell: np.ndarray, count: int
) -> tuple[float, bool]:
    """Try the next `count` partitions, from `cell` on. Also says whether any are left.

    Each machine's cell is at most one above those before it, so each partition comes once.
    """
    masks = np.zeros(cells, np.int64)
    for _ in range(count):
        masks[:] = 0
        for t in range(len(cell)):
            masks[cell[t]] |= 1 << t
        usable, total = min(cell.max() + 2, cells), 0.0
        for p in range(cost.shape[1]):
            cheapest = np.inf
            for h in range(usable):
                cheapest = min(cheapest, cost[masks[h], p])
            total += cheapest
        if total < best:
            best = total
            for t in range(len(cell)):
                best_cell[t] = cell[t]
        t = len(cell) - 1
        while t > 0 and (cell[t] > cell[:t].max() or cell[t] == cells - 1):
            cell[t] = 0
            t -= 1
        if t == 0:
            return best, False
        cell[t] += 1
    return best, True
