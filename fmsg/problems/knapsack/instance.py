"""The quadratic knapsack, model (6)-(8)."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from fmsg.errors import InfeasibleError, InputError
from fmsg.problems.base import Instance, indices, labels, numbers, rounded
from fmsg.program import QuadraticProgram
from fmsg.result import Solution


class Knapsack(Instance):
    """Choose the items of greatest profit whose weights fit the capacity.

    A solution lists the packed items, counted from 0: {"items": [1, 2]}. `evaluate(solution)`
    returns its profit. Numbers that make no knapsack raise InputError.

    Parameters
    ----------
    profits, weights
        One number an item.
    pair_profits
        What two items earn together: one triangle of an n × n matrix, or the whole
        symmetric matrix. Each pair counts once either way. It may be a scipy.sparse matrix.
    capacity
        The most weight that may be packed.
    name, items
        Names for the instance and for its items.

    Examples
    --------
    >>> bag = fmsg.Knapsack([7, 2, 1], [[0, 0, 0], [0, 0, 6], [0, 0, 0]], [3, 2, 2], capacity=4)
    >>> bag.evaluate({"items": [1, 2]})
    9.0
    """

    kind = "knapsack"
    sign = -1

    def __init__(
        self,
        profits: Any,
        pair_profits: Any,
        weights: Any,
        capacity: float,
        *,
        name: str = "knapsack",
        items: Sequence[str] | None = None,
    ) -> None:
        self.name = name
        self.profits = numbers("profits", profits, (None,), signed=True)
        n = len(self.profits)
        self.weights = numbers("weights", weights, (n,))
        self.capacity = float(numbers("capacity", capacity, ()))
        self.items = labels("the items", items, n)
        pairs = numbers("pair profits", pair_profits, (n, n), signed=True, may_be_sparse=True)
        self._pairs = self._upper(sparse.csr_array(pairs))

    def _upper(self, pairs: sparse.csr_array) -> sparse.csr_array:
        if pairs.diagonal().any():
            item = self.items[np.flatnonzero(pairs.diagonal())[0]]
            raise InputError(f"item {item} has a pair profit with itself; add that to its profit")
        upper, lower = sparse.triu(pairs, 1, "csr"), sparse.tril(pairs, -1).T.tocsr()
        if upper.count_nonzero() and lower.count_nonzero() and (upper != lower).nnz:
            i, j = np.argwhere(upper != lower)[0]
            raise InputError(
                f"the pair profit of items {self.items[i]} and {self.items[j]} is {upper[i, j]:g} "
                f"above the diagonal and {lower[i, j]:g} below; fill one triangle, or both alike"
            )
        return upper if upper.count_nonzero() else lower

    @cached_property
    def pair_profits(self) -> np.ndarray:
        """The upper triangle as a dense array, which is built only for a caller who asks."""
        return self._pairs.toarray()

    @property
    def pairs(self) -> sparse.csr_array:
        """The upper triangle as a sparse array, with any edits to `pair_profits`."""
        return sparse.csr_array(self.pair_profits) if "pair_profits" in vars(self) else self._pairs

    def __repr__(self) -> str:
        return f"Knapsack({self.name!r}: {len(self.items)} items, capacity {self.capacity:g})"

    def arrays(self) -> Sequence[Any]:
        pairs = self.pairs if len(self.items) > 2000 else self.pairs.toarray()
        return self.profits, pairs, self.weights, self.capacity

    def model(self) -> Any:
        import pyomo.environ as pyo

        p, q, w = self.profits.tolist(), sparse.find(self.pairs), self.weights.tolist()
        m = pyo.ConcreteModel("quadratic knapsack")
        m.J = pyo.RangeSet(0, len(p) - 1)
        m.x = pyo.Var(m.J, domain=pyo.Binary)  # (7)

        @m.Constraint()
        def capacity(m: Any) -> Any:  # (6)
            return pyo.quicksum(w[j] * m.x[j] for j in m.J) <= self.capacity

        @m.Objective(sense=pyo.maximize)
        def z(m: Any) -> Any:  # (8)
            pairs = (float(q_ij) * m.x[i] * m.x[j] for i, j, q_ij in zip(*q, strict=True))
            return pyo.quicksum(p[j] * m.x[j] for j in m.J) + pyo.quicksum(pairs)

        return m

    def program(self) -> QuadraticProgram:
        upper = -self.pairs
        A, b = self.weights[None], np.array([self.capacity])
        return QuadraticProgram(-self.profits, upper + upper.T, A, b, is_symmetric=True)

    def decode(self, x: np.ndarray) -> Solution:
        return {"items": np.flatnonzero(rounded(x, len(self.items))).tolist()}

    def evaluate(self, solution: Solution) -> float:
        items = indices(solution, "items", len(self.items), None)
        packed = np.bincount(items, minlength=len(self.items))
        if packed.max() > 1:
            raise InfeasibleError("an item is packed twice")
        weight = self.weights[items].sum()
        if weight > self.capacity * (1 + 1e-12):  # 0.1 + 0.2 fits 0.3
            raise InfeasibleError(f"weight {weight:g} exceeds the capacity {self.capacity:g}")
        return float(self.profits[items].sum() + (self.pairs @ packed)[items].sum())
