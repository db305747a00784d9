"""Parts as a reader would write them, for the tests of `solve` and `compare`."""

import itertools

import numpy as np

import fmsg
from fmsg.algorithm import lagrangian
from fmsg.program import QuadraticProgram


class Cut(fmsg.Instance):
    """The heaviest cut into two equal halves."""

    sign = -1

    def __init__(self, seed, nodes=12):
        upper = np.triu(np.random.default_rng(seed).integers(0, 10, (nodes, nodes)), 1)
        self.w = upper + upper.T

    def evaluate(self, solution):
        x = np.array(solution["x"])
        return x @ self.w @ (1 - x)

    def program(self):
        n = len(self.w)
        return QuadraticProgram(-self.w.sum(axis=1), 2 * self.w, np.ones(n), n // 2, equality=True)

    def optimum(self):
        halves = (x for x in itertools.product([0, 1], repeat=len(self.w)) if 2 * sum(x) == len(x))
        return max(self.evaluate({"x": x}) for x in halves)


class EveryPoint:
    def __init__(self, run):
        program = run.problem.program()
        self.points = [*map(program.point, itertools.product([0, 1], repeat=len(program.linear)))]
        self.constraints, self.bound = len(program.b), -np.inf

    def find(self, u, c, H, k):
        best = min(self.points, key=lambda point: lagrangian(point, u, c))
        self.bound = max(self.bound, L := lagrangian(best, u, c))
        return best if L <= H else None


def sample(run, tries):
    rng, n = np.random.default_rng(run.seed), len(run.problem.program().linear)
    for _ in range(tries):
        run.offer(rng.permutation(n) < n // 2)


def guess(run):
    sample(run, 1)


def persist(run):
    sample(run, 500)
