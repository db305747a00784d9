"""The greedy for knapsacks, whose steps update only an item's partners."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

ROUNDING = 1e-9  # of the total weight; so near to the capacity, a running sum is not trusted


class Bag(NamedTuple):
    """A knapsack as numbers. `pairs` is symmetric."""

    profits: np.ndarray
    pairs: sparse.csr_array
    weights: np.ndarray
    capacity: float

    def profit(self, x: np.ndarray) -> float:
        return float(x @ (self.profits + self.pairs @ x / 2))


def fitted(bag: Bag, start: np.ndarray, is_late: Callable[[], bool]) -> np.ndarray:
    """From a 0-1 vector, drop the worst profit per weight until it fits; then fill it up."""
    x, weights, pairs = start.astype(float), bag.weights, bag.pairs
    gain, per_weight = bag.profits + pairs @ x, 1 / np.maximum(weights, 1e-12)

    def flip(j: np.intp) -> np.ndarray:
        row, x[j] = slice(pairs.indptr[j], pairs.indptr[j + 1]), 1 - x[j]
        partners = pairs.indices[row].astype(np.intp)
        gain[partners] += pairs.data[row] if x[j] else -pairs.data[row]
        return partners

    load, worth = weights @ x, np.where(x, gain * per_weight, np.inf)
    surely_over = bag.capacity + ROUNDING * load
    while load > surely_over or weights @ x > bag.capacity:
        if is_late():
            order = np.argsort(-worth)
            x[order] *= np.cumsum((weights * x)[order]) <= bag.capacity * (1 - ROUNDING)
            return x
        partners = flip(j := worth.argmin())
        load, worth[j] = load - weights[j], np.inf
        worth[partners] = np.where(x[partners], gain[partners] * per_weight[partners], np.inf)
    while (fits := (x == 0) & (gain > 0) & (weights <= bag.capacity - weights @ x)).any():
        if is_late():
            break
        flip(np.where(fits, gain * per_weight, -np.inf).argmax())
    return x
