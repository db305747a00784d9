"""Small random instances. The first three come with a feasible vector."""

import numpy as np

import fmsg

WEIGHTS = [(0.5, 0.5), (0.3, 0.7), (0.9, 0.1), (2, 1), (0, 1), (1, 0)]


def random_knapsack(rng):
    n = rng.integers(1, 9)
    x, weights = rng.integers(0, 2, n), rng.uniform(0, 9, n)
    pairs = np.triu(rng.normal(size=(n, n)), 1)
    return fmsg.Knapsack(rng.normal(size=n), pairs, weights, weights @ x + 1), x


def random_plant(rng):
    m, parts = rng.integers(1, 5, 2)
    plant = fmsg.load(f"generated-cells-{m}x{parts}x{parts + 3}-{rng.integers(99)}")
    plant = plant.configured(int(rng.integers(1, m + 1)), rng.uniform(0, 2, 2))
    sizes = [*(plant.route_counts * plant.cells), *[plant.cells] * m]
    return plant, np.concatenate([np.eye(size)[rng.integers(size)] for size in sizes])


def random_layout(rng):
    n, periods = rng.integers(1, 5), rng.integers(1, 4)
    shape = [(n,), (periods - 1, n), (periods - 1, n, n, n)][rng.integers(3)]
    layout = fmsg.Layout(rng.random((periods, n, n)), rng.random((n, n)), rng.random(shape))
    return layout, np.eye(n)[[rng.permutation(n) for _ in range(periods)]].ravel()


def weighted_plant(seed, weights):
    rng = np.random.default_rng(seed)
    machines, share = int(rng.integers(1, 12)), rng.uniform(0.1, 0.7)
    routes = [
        [
            [rng.integers(machines), *np.flatnonzero(rng.random(machines) < share)]
            for _ in range(rng.integers(1, 4))
        ]
        for _ in range(rng.integers(1, 12))
    ]
    cells = min(machines, int(rng.integers(1, 2 * machines + 1)))
    return fmsg.Cells(machines, routes, cells=cells, weights=weights)
