"""Random plants with planted cells and alternative routes."""

import numpy as np

from fmsg.errors import InputError
from fmsg.problems.cells.instance import Cells

MACHINES_A_CELL = 4
VISIT_AT_HOME = 0.8
STRAYS = (0.4, 1.5)  # expected visits outside its cell, for a part's good route and the others


def generate(machines: int, parts: int, routes: int, *, seed: int = 0) -> Cells:
    """Each part has one route that keeps mostly to a planted cell; its others stray more."""
    if routes < parts:
        raise InputError(f"{parts} parts need at least {parts} routes, not {routes}")
    rng = np.random.default_rng(seed)
    planted = min(machines, max(2, round(machines / MACHINES_A_CELL)))
    machine_cell = rng.permutation(np.arange(machines) % planted)
    counts = rng.permutation(np.bincount(np.arange(routes) % parts))

    def route(cell: int, strays: float) -> list[int]:
        home = machine_cell == cell
        chance = np.where(home, VISIT_AT_HOME, strays / max(2, (~home).sum()))
        visited = np.flatnonzero(rng.random(machines) < chance).tolist()
        return visited or [int(rng.choice(np.flatnonzero(home)))]

    plant = []
    for cell, count in zip(rng.permutation(np.arange(parts) % planted), counts, strict=True):
        others = [route(int(rng.integers(planted)), STRAYS[1]) for _ in range(count - 1)]
        others.insert(int(rng.integers(count)), route(cell, STRAYS[0]))
        plant.append(others)
    return Cells(machines, plant, name=f"generated-cells-{machines}x{parts}x{routes}-{seed}")
