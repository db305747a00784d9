"""A model as numbers: minimise f0(x) over a box, with each g_i(x) = 0 or g_i(x) ≤ 0."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import sparse

from fmsg.algorithm import Point
from fmsg.errors import InputError


class Program:
    """What step 3 needs of a model. Subclasses without derivatives define `values` only."""

    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray
    equality: np.ndarray
    start: np.ndarray | None = None
    limits: tuple[np.ndarray, np.ndarray] | None = None  # the bounds, infinite where there is none
    unbounded: Sequence[str] = ()

    def values(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        """f0(x) and g(x)."""
        raise NotImplementedError

    def gradient(self, x: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The gradient of f0 + ⟨weights, g⟩."""
        raise NotImplementedError

    def linearised(self, x: np.ndarray) -> tuple[float, np.ndarray, Callable[..., np.ndarray]]:
        """f0(x), g(x), and `gradient` at x as a function of the weights."""
        return *self.values(x), partial(self.gradient, x)

    def symbolic(self, x: Any) -> tuple[Any, Any]:
        """f0 and g as CasADi expressions."""
        raise NotImplementedError

    def hessian(self, x: Any, scale: Any, weights: Any) -> Any:
        """The Hessian of scale · f0 + ⟨weights, g⟩ as a CasADi expression."""
        raise NotImplementedError

    def point(self, x: Any) -> Point:
        """x as step 3 returns it, where f is the violation of the model's own constraints."""
        x = np.array(x, dtype=float)
        f0, g = self.values(x)
        return Point(x, f0, self.violation(g))

    def violation(self, g: np.ndarray) -> np.ndarray:
        """g for the equalities, and max(0, g) for the inequalities."""
        return np.where(self.equality, g, np.maximum(g, 0))


class QuadraticProgram(Program):
    """0-1 variables, f0 = constant + ⟨linear, x⟩ + ½ xᵀQx and g = Ax − b. It is always minimised.

    Each row is Ax ≤ b, or Ax = b where `equality` is true. Q and A may be dense or sparse. A Q
    that `is_symmetric` saves a check, and may also be given as a function that builds it.
    """

    def __init__(
        self,
        linear: Any,
        Q: Any = None,
        A: Any = None,
        b: Any = (),
        equality: Any = False,
        constant: float = 0.0,
        is_symmetric: bool = False,
    ) -> None:
        self.linear = np.asarray(linear, dtype=float)
        self.constant = constant
        n = len(self.linear)
        self._Q = (
            Q if callable(Q) or is_symmetric else _symmetric(_tidy((n, n) if Q is None else Q), n)
        )
        self.A = _tidy((0, n) if A is None else A if sparse.issparse(A) else np.atleast_2d(A))
        self.b = np.atleast_1d(np.asarray(b, dtype=float))
        if self.A.shape != (len(self.b), n) or np.size(equality) not in (1, len(self.b)):
            raise InputError(
                f"A has shape {self.A.shape}, but there are {n} variables, b has {len(self.b)} "
                f"entries and `equality` has {np.size(equality)}"
            )
        self.equality = np.full(len(self.b), equality, dtype=bool)
        self.A_transposed = self.A.T.tocsr()
        self.lower, self.upper = np.zeros(len(linear)), np.ones(len(linear))
        self.integer = np.ones(len(linear), dtype=bool)

    @cached_property
    def Q(self) -> sparse.csr_array:
        return _tidy(self._Q() if callable(self._Q) else self._Q)

    def values(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        return self.linearised(x)[:2]

    def gradient(self, x: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return self.linearised(x)[2](weights)

    def linearised(self, x: np.ndarray) -> tuple[float, np.ndarray, Callable[..., np.ndarray]]:
        slope = self.linear + self.product(x)
        f0 = float(self.constant + 0.5 * (x @ (self.linear + slope)))
        return f0, self.A @ x - self.b, lambda weights: slope + self.A_transposed @ weights

    def product(self, x: np.ndarray) -> np.ndarray:
        """Qx."""
        return self._quickest_Q @ x

    @cached_property
    def _quickest_Q(self) -> Any:
        return self.Q.toarray() if 8 * self.Q.nnz > len(self.linear) ** 2 else self.Q

    def model(self, sign: int) -> Any:
        """The same in Pyomo, where the objective is sign · f0."""
        import pyomo.environ as pyo

        m = pyo.ConcreteModel()
        m.x = x = pyo.Var(range(len(self.linear)), domain=pyo.Binary)
        m.rows = pyo.ConstraintList()
        A = self.A.tolil()
        for i, b in enumerate(self.b.tolist()):
            row = pyo.quicksum(a * x[j] for j, a in zip(A.rows[i], A.data[i], strict=True))
            if A.rows[i]:
                m.rows.add(row == b if self.equality[i] else row <= b)
        terms = [a * x[j] for j, a in enumerate(self.linear.tolist())]
        upper = sparse.triu(self.Q).tocoo()
        for i, j, q in zip(
            upper.row.tolist(), upper.col.tolist(), upper.data.tolist(), strict=True
        ):
            terms.append(q / 2 * x[i] if i == j else q * x[i] * x[j])
        m.z = pyo.Objective(expr=sign * (self.constant + pyo.quicksum(terms)), sense=sign)
        return m

    def symbolic(self, x: Any) -> tuple[Any, Any]:
        import casadi

        f0 = casadi.dot(self.linear, x) + 0.5 * casadi.bilin(_casadi_matrix(self.Q), x, x)
        return self.constant + f0, casadi.mtimes(_casadi_matrix(self.A), x) - casadi.DM(self.b)

    def hessian(self, x: Any, scale: Any, weights: Any) -> Any:
        return scale * _casadi_matrix(self.Q)


def _tidy(matrix: Any) -> sparse.csr_array:
    matrix = sparse.csr_array(matrix, dtype=float)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix


def _symmetric(Q: sparse.csr_array, n: int) -> sparse.csr_array:
    """The symmetric matrix that gives the same xᵀQx."""
    if Q.shape != (n, n):
        raise InputError(f"Q has shape {Q.shape}, but there are {n} variables")
    return (Q + Q.T) / 2 if (Q != Q.T).nnz else Q


def _casadi_matrix(matrix: Any) -> Any:
    import casadi

    columns = matrix.tocsc()
    shape = casadi.Sparsity(*columns.shape, columns.indptr.tolist(), columns.indices.tolist())
    return casadi.DM(shape, casadi.DM(columns.data))
