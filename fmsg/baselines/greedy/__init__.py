"""The greedy rule for each of the paper's problems. Our search starts from it too."""

from collections.abc import Callable
from typing import TypeGuard

import numpy as np

from fmsg.baselines.greedy.cells import merge
from fmsg.baselines.greedy.knapsack import Bag, fitted
from fmsg.baselines.greedy.layout import place
from fmsg.problems.cells.instance import Cells
from fmsg.problems.knapsack.instance import Knapsack
from fmsg.problems.layout.instance import Layout
from fmsg.result import Solution


def has_greedy(problem: object) -> TypeGuard[Knapsack | Cells | Layout]:
    """Whether this is one of the paper's problems."""
    return isinstance(problem, Knapsack | Cells | Layout)


def greedy_solution(
    instance: Knapsack | Cells | Layout, is_late: Callable[[], bool] = lambda: False
) -> Solution:
    """The rule's solution. Once `is_late()` is true, it settles for any feasible one."""
    if isinstance(instance, Cells):
        return merge(instance, is_late)
    if isinstance(instance, Layout):
        return place(instance)
    upper = instance.pairs
    bag = Bag(instance.profits, upper + upper.T, instance.weights, instance.capacity)
    return instance.decode(fitted(bag, np.ones(len(bag.weights)), is_late))
