"""The level of a run that notebooks 16 and 19 draw."""

import math

from threadpoolctl import threadpool_limits

from fmsg.algorithm import Iteration, iterate
from fmsg.parameters import Parameters
from fmsg.problems.base import Instance
from fmsg.subsolvers.lbfgsb import LBFGSB


def first_success(instance: Instance, p: Parameters, seed: int = 0) -> list[Iteration]:
    """The passes of the first level that ends in a solution, or else of the last level."""
    passes: list[Iteration] = []
    with threadpool_limits(1):  # threads would reorder sums, and the seed would not fix the run
        for it in iterate(LBFGSB(instance.program(), p, seed, lambda: math.inf), p):
            passes = [*passes, it] if it.k > 1 else [it]
            if it.step == 5:
                break
    return passes
