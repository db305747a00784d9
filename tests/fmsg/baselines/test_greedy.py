"""The greedy rule, against slow code that says plainly what it does."""

import itertools

import numpy as np
import pytest
from conftest import by_hand
from hypothesis import given
from hypothesis import strategies as st
from random_instances import WEIGHTS, weighted_plant

import fmsg
from fmsg.baselines.greedy import greedy_solution


def plain_packing(knapsack):
    """From a full knapsack, drop the worst profit per weight until it fits; then fill it up."""
    pairs, weights = knapsack.pair_profits + knapsack.pair_profits.T, knapsack.weights
    packed, gain = np.ones(len(weights), dtype=bool), knapsack.profits + pairs.sum(axis=0)
    per_weight = 1 / np.maximum(weights, 1e-12)
    while weights @ packed > knapsack.capacity:
        j = np.where(packed, gain * per_weight, np.inf).argmin()
        packed[j], gain = False, gain - pairs[j]
    while (fits := ~packed & (gain > 0) & (weights <= knapsack.capacity - weights @ packed)).any():
        j = np.where(fits, gain * per_weight, -np.inf).argmax()
        packed[j], gain = True, gain + pairs[j]
    return knapsack.decode(packed * 1.0)


def plain_merging(plant):
    """From a cell for each machine, merge the best two while that pays. Parts go where is best."""
    (w1, w2), a = plant.weights, plant.incidence
    together = np.where(a, -w1, w2)

    def costs(cells):
        """Of each route in each cell, and in an empty one if there is room for it."""
        columns = [together[:, cell].sum(axis=1) for cell in [*cells, []]]
        return np.transpose(columns[: max(len(cells), plant.cells)]) + w1 * a.sum(axis=1)[:, None]

    def total(cells):
        return np.minimum.reduceat(costs(cells).min(axis=1), plant.first_route).sum()

    cells = [[t] for t in range(len(plant.machines))]
    while len(cells) > 1:
        merged = (
            [g + h, *(c for c in cells if c not in (g, h))]
            for g, h in itertools.combinations(cells, 2)
        )
        best = min(merged, key=total)
        if total(best) >= total(cells) and len(cells) <= plant.cells:
            break
        cells = best
    of_parts = np.split(costs(cells), plant.first_route[1:])
    route, cell = np.transpose([np.unravel_index(c.argmin(), c.shape) for c in of_parts]).tolist()
    where = {t: h for h, members in enumerate(cells) for t in members}
    machine_cell = [where[t] for t in sorted(where)]
    return {"machine_cell": machine_cell, "part_cell": cell, "part_route": route}


def random_knapsack(seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(1, 30)
    pairs = np.triu(rng.integers(-2, 6, (n, n)) * (rng.random((n, n)) < 0.3), 1) / 10
    weights = rng.integers(0, 5, n) / 10
    return fmsg.Knapsack(rng.integers(-1, 3, n) / 10, pairs, weights, rng.integers(2 * n) / 10)


@given(st.integers(0, 10**6), st.sampled_from(WEIGHTS))
def test_it_gives_the_plain_greedys_solution(seed, weights):
    """Stored records of the control must replay, also where rounding decides a tie."""
    plant, knapsack = weighted_plant(seed, weights), random_knapsack(seed)
    assert greedy_solution(plant) == plain_merging(plant)
    assert greedy_solution(knapsack) == plain_packing(knapsack)


@given(st.integers(0, 10**6), st.integers(0, 12))
def test_it_is_feasible_whenever_it_is_stopped(seed, steps):
    """The search returns this solution if its time is up."""
    for instance in (weighted_plant(seed, WEIGHTS[0]), random_knapsack(seed)):
        solution = greedy_solution(instance, map(steps.__le__, itertools.count()).__next__)
        assert instance.evaluate(solution) == pytest.approx(by_hand(instance, solution))
