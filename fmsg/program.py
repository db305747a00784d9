"""A model as numbers: minimise f0(x) over a box, with each g_i(x) = 0 or g_i(x) ≤ 0."""

from typing import Any

import numpy as np
from scipy import sparse

from fmsg.errors import InputError


class Program:
    """What step 3 needs of a model. Subclasses without derivatives define `values` only."""

    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray
    equality: np.ndarray
    start: np.ndarray | None = None

    def values(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        """f0(x) and g(x)."""
        raise NotImplementedError

    def gradient(self, x: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The gradient of f0 + ⟨weights, g⟩."""
        raise NotImplementedError

    def symbolic(self, x: Any) -> tuple[Any, Any]:
        """f0 and g as CasADi expressions."""
        raise NotImplementedError

    def hessian(self, x: Any, scale: Any, weights: Any) -> Any:
        """The Hessian of scale · f0 + ⟨weights, g⟩ as a CasADi expression."""
        raise NotImplementedError

    def require_box(self, names: list[str]) -> None:
        """F-MSG's theory, and every step-3 solver here, needs S bounded and not empty."""
        for name, low, high, whole in zip(names, self.lower, self.upper, self.integer, strict=True):
            if not np.isfinite([low, high]).all():
                raise InputError(
                    f"variable {name} is unbounded; give it a lower and an upper bound"
                )
            if (np.ceil(low) if whole else low) > high:
                raise InputError(f"variable {name} has no value between {low:g} and {high:g}")

    def violation(self, g: np.ndarray) -> np.ndarray:
        """g for the equalities, and max(0, g) for the inequalities."""
        return np.where(self.equality, g, np.maximum(g, 0))


class QuadraticProgram(Program):
    """0-1 variables, f0 = constant + ⟨linear, x⟩ + ½ xᵀQx with Q symmetric, and g = Ax − b."""

    def __init__(
        self,
        linear: np.ndarray,
        Q: Any,
        A: Any,
        b: np.ndarray,
        equality: np.ndarray,
        constant: float = 0.0,
    ) -> None:
        self.linear, self.b, self.equality, self.constant = linear, b, equality, constant
        self.Q, self.A = sparse.csr_array(Q), sparse.csr_array(A)
        for matrix in (self.Q, self.A):
            matrix.sum_duplicates()
            matrix.eliminate_zeros()
        self.A_transposed = self.A.T.tocsr()
        self.lower, self.upper = np.zeros(len(linear)), np.ones(len(linear))
        self.integer = np.ones(len(linear), dtype=bool)

    def values(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        return float(self.constant + x @ (self.linear + 0.5 * (self.Q @ x))), self.A @ x - self.b

    def gradient(self, x: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return self.linear + self.Q @ x + self.A_transposed @ weights

    def symbolic(self, x: Any) -> tuple[Any, Any]:
        import casadi

        f0 = casadi.dot(self.linear, x) + 0.5 * casadi.bilin(_casadi_matrix(self.Q), x, x)
        return self.constant + f0, casadi.mtimes(_casadi_matrix(self.A), x) - casadi.DM(self.b)

    def hessian(self, x: Any, scale: Any, weights: Any) -> Any:
        return scale * _casadi_matrix(self.Q)


def _casadi_matrix(matrix: Any) -> Any:
    import casadi

    columns = matrix.tocsc()
    shape = casadi.Sparsity(*columns.shape, columns.indptr.tolist(), columns.indices.tolist())
    return casadi.DM(shape, casadi.DM(columns.data))
