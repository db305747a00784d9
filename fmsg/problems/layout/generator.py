"""Random layout problems on the squarest grid that holds the departments."""

import math

import numpy as np

from fmsg.problems.layout.instance import Layout, grid_distances


def generate(departments: int, periods: int = 1, density: int = 100, *, seed: int = 0) -> Layout:
    """Light flows everywhere, and heavy ones into a few departments that change by period.

    Only `density` per cent of the flows are kept.
    """
    rng = np.random.default_rng(seed)
    rows = math.isqrt(departments)
    distances = grid_distances(rows, math.ceil(departments / rows))[:departments, :departments]
    shape = (periods, departments, departments)
    busy = rng.random((periods, 1, departments)) < 1 / 3
    flows = np.where(busy, rng.integers(500, 1000, shape), rng.integers(0, 200, shape))
    flows *= 1 - np.eye(departments, dtype=int)
    shift_costs = rng.integers(200, 1000, departments)
    flows *= rng.integers(0, 100, shape) < density
    size = f"{departments}x{periods}" + (f"x{density}" if density < 100 else "")
    return Layout(flows, distances, shift_costs, name=f"generated-layout-{size}-{seed}")
