"""The dynamic layout problem, model (13)-(16)."""

import re
from collections.abc import Iterator, Sequence
from itertools import combinations, product
from typing import Any

import numpy as np

from fmsg.errors import InfeasibleError
from fmsg.problems.base import Instance, indices, labels, numbers, rounded, the_one
from fmsg.problems.layout.program import LayoutProgram
from fmsg.result import Solution


class Layout(Instance):
    """Place N departments in N locations in each of T periods, at least total cost.

    A solution gives, for each period, the location of each department, counted from 0.
    `evaluate(solution)` returns its cost. Numbers that make no layout raise InputError.

    Parameters
    ----------
    flows
        T × N × N: the flow from each department to each other. Both directions are paid.
    distances
        N × N, between locations.
    shift_costs
        What a department pays to move: N numbers, (T − 1) × N numbers, or the paper's full
        A[t, i, j, l] as (T − 1) × N × N × N, for department i going from j to l after
        period t. The default is no cost.
    name, departments, locations, periods
        Names for the instance and for its parts.

    Examples
    --------
    >>> layout = fmsg.Layout([[[0, 5], [0, 0]]] * 2, [[0, 1], [1, 0]], shift_costs=[3, 4])
    >>> layout.evaluate({"location": [[0, 1], [1, 0]]})  # two flows of 5, and both move
    17.0
    """

    kind = "layout"

    def __init__(
        self,
        flows: Any,
        distances: Any,
        shift_costs: Any = None,
        *,
        name: str = "layout",
        departments: Sequence[str] | None = None,
        locations: Sequence[str] | None = None,
        periods: Sequence[str] | None = None,
    ) -> None:
        self.name = name
        self.N = N = len(numbers("distances", distances, (None, None)))
        self.distances = numbers("distances", distances, (N, N))
        self.flows = numbers("flows", flows, (None, N, N))
        self.T = T = len(self.flows)
        given = np.zeros(N) if shift_costs is None else shift_costs
        shapes = {2: (T - 1, N), 4: (T - 1, N, N, N)}
        shape = shapes.get(np.asarray(given, dtype=object).ndim, (N,))
        self.shift_costs = numbers("shift_costs", given, shape)
        self.departments = labels("the departments", departments, N)
        self.locations = labels("the locations", locations, N)
        self.periods = labels("the periods", periods, T)

    def __repr__(self) -> str:
        return f"Layout({self.name!r}: {self.N} departments, {self.T} periods)"

    @property
    def A(self) -> np.ndarray:
        """The shifting costs in the paper's full form."""
        if self.shift_costs.ndim == 4:
            return self.shift_costs
        by_period = np.broadcast_to(self.shift_costs, (self.T - 1, self.N))
        return by_period[:, :, None, None] * (1 - np.eye(self.N))

    def arrays(self) -> Sequence[Any]:
        return self.flows, self.distances, self.A

    def model(self) -> Any:
        import pyomo.environ as pyo

        f, d, A = self.flows.tolist(), self.distances.tolist(), self.A.tolist()
        m = pyo.ConcreteModel("dynamic layout")
        m.D = pyo.RangeSet(0, self.T - 1)
        m.B = pyo.RangeSet(0, self.N - 1)
        m.Y = pyo.RangeSet(0, self.N - 1)
        m.x = pyo.Var(m.D, m.B, m.Y, domain=pyo.Binary)  # (15)

        @m.Constraint(m.D, m.B)
        def one_location(m: Any, t: int, i: int) -> Any:  # (13)
            return sum(m.x[t, i, j] for j in m.Y) == 1

        @m.Constraint(m.D, m.Y)
        def one_department(m: Any, t: int, j: int) -> Any:  # (14)
            return sum(m.x[t, i, j] for i in m.B) == 1

        def terms(x: Any) -> Iterator[Any]:
            for t, i, j in x:
                yield f[t][i][i] * d[j][j] * x[t, i, j]
            # The two directions of a flow share one product, which halves the model.
            for t, (i, k), j, l in product(m.D, combinations(m.B, 2), m.Y, m.Y):
                if cost := f[t][i][k] * d[j][l] + f[t][k][i] * d[l][j]:
                    yield cost * x[t, i, j] * x[t, k, l]
            for t, i, j, l in product(range(self.T - 1), m.B, m.Y, m.Y):
                if cost := A[t][i][j][l]:
                    yield cost * x[t, i, j] * x[t + 1, i, l]

        m.z = pyo.Objective(expr=pyo.quicksum(terms(m.x)))  # (16)
        return m

    def program(self) -> LayoutProgram:
        return LayoutProgram(self.flows, self.distances, self.A)

    def decode(self, x: np.ndarray) -> Solution:
        chosen = rounded(x, self.T * self.N**2).reshape(self.T, self.N, self.N)
        return {"location": the_one(chosen, "department").tolist()}

    def costs(self, solution: Solution) -> tuple[np.ndarray, np.ndarray]:
        """For each period, the cost of its flows and the cost of moving into it."""
        plan = indices(solution, "location", self.N, (self.T, self.N))
        if np.any(np.sort(plan, axis=1) != np.arange(self.N)):
            raise InfeasibleError("two departments share a location")
        apart = self.distances[plan[:, :, None], plan[:, None, :]]
        moves = self.A[np.arange(self.T - 1)[:, None], np.arange(self.N), plan[:-1], plan[1:]]
        return (self.flows * apart).sum(axis=(1, 2)), np.append(0, moves.sum(axis=1))

    def evaluate(self, solution: Solution) -> float:
        return float(np.sum(self.costs(solution)))


def grid_points(rows: int, columns: int) -> np.ndarray:
    """The (row, column) of each location of a grid, numbered row by row."""
    return np.indices((rows, columns)).reshape(2, -1).T


def grid_distances(rows: int, columns: int) -> np.ndarray:
    """Manhattan distances on a grid of unit squares."""
    points = grid_points(rows, columns)
    return np.abs(points[:, None] - points).sum(axis=2).astype(float)


def is_empty(department: str) -> bool:
    """Whether this department only holds a spare site."""
    return bool(re.fullmatch(r"\(empty \d+\)", department))
