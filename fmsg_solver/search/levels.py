"""Starts for a sparse knapsack, from its relaxation in which weight has a price.

At any price, the set that earns most beyond the price of its weight is a minimum cut, and these
sets are nested. Hochbaum and others' method QKBP finds them by parametric cuts. Here they come
from the dual: each pair shares its profit between its two items, so that profit per weight is as
even as can be. An item's level is its profit per weight then, and the best set at a price is the
items above that level.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse

from fmsg.baselines.greedy.knapsack import Bag, fitted

FEWEST_STEPS, MOST_STEPS = 30, 400  # of the descent
MOST_VISITS = 3e7  # of pairs, in all its steps
LIGHTEST = 1e-2  # the least weight in the descent, as a share of the mean
FILLS = 1, 1.02, 0.98, 1.1, 0.9, 1.5, 0.6, np.inf  # of the capacity, by the highest levels


def levels(bag: Bag, is_late: Callable[[], bool]) -> np.ndarray:
    """By accelerated projected descent on Σ profit² / weight. Pairs that lose are left out."""
    weights = np.maximum(bag.weights, LIGHTEST * bag.weights.mean())
    steps = int(min(MOST_STEPS, MOST_VISITS / (1 + bag.pairs.nnz / 2)))
    if steps < FEWEST_STEPS:  # with so many partners, each pair is simply shared equally
        return (bag.profits + bag.pairs.sum(axis=0) / 2) / weights
    n, upper = len(weights), sparse.triu(bag.pairs.maximum(0), 1)
    (i, j), profit = np.array(upper.coords, np.intp), upper.data
    ends = np.stack([i, j], axis=1).ravel(), 2 * np.arange(len(i) + 1)
    apart = sparse.csr_array((np.tile([1.0, -1.0], len(i)), *ends), (len(i), n))
    gathered, rest = apart.T, bag.profits + np.bincount(j, profit, n)
    stiffness = (np.bincount(i, minlength=n) + np.bincount(j, minlength=n)) / weights
    descent = sparse.diags_array(1 / (stiffness[i] + stiffness[j])) @ apart
    ahead = share = profit * weights[i] / (weights[i] + weights[j])  # what goes to item i
    for k in range(steps):
        if is_late():
            break
        moved = ahead - descent @ ((rest + gathered @ ahead) / weights)
        np.minimum(np.maximum(moved, 0, out=moved), profit, out=moved)
        ahead, share = moved + k / (k + 3) * (moved - share), moved
    return (rest + gathered @ share) / weights


def starts(bag: Bag, level: np.ndarray, is_late: Callable[[], bool]) -> Iterator[np.ndarray]:
    """Feasible points. The greedy finishes them, since it keeps the items of a team together."""
    order = np.argsort(-level, kind="stable")
    load = np.cumsum(bag.weights[order])[np.argsort(order)]
    for fill in FILLS:
        yield fitted(bag, (load / fill <= bag.capacity) & (level > 0), is_late)
        if is_late():
            return
