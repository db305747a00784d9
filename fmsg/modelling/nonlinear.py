"""A Program with any expressions, differentiated by CasADi."""

from functools import cached_property
from typing import Any

import numpy as np

from fmsg.program import Program


class NonlinearProgram(Program):
    """`function` is a CasADi function from x to (f0, g)."""

    def __init__(
        self,
        function: Any,
        lower: np.ndarray,
        upper: np.ndarray,
        integer: np.ndarray,
        equality: np.ndarray,
    ) -> None:
        self.function = function
        self.lower, self.upper, self.integer, self.equality = lower, upper, integer, equality
        self._gradient = self._derivative("grad:sum:i0")

    def _derivative(self, which: str) -> Any:
        """A derivative of a weighted sum of f0 and g, as a function of x and the weights."""
        inputs = ["i0", "lam:o0", "lam:o1"]
        return self.function.factory("derivative", inputs, [which], {"sum": ["o0", "o1"]})

    def values(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        _, evaluate, argument, f0, g = self._buffers
        argument[:] = x
        evaluate()
        return float(f0[0]), g.copy()

    @cached_property
    def _buffers(self) -> tuple[Any, ...]:
        """An ordinary call to CasADi takes longer to convert arrays than to evaluate."""
        buffer, evaluate = self.function.buffer()
        argument, f0, g = np.zeros(len(self.lower)), np.zeros(1), np.zeros(len(self.equality))
        buffer.set_arg(0, argument.data)
        for i, result in enumerate((f0, g)):
            buffer.set_res(i, result.data)
        return buffer, evaluate, argument, f0, g

    def gradient(self, x: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return self._gradient(x, 1, weights).full().ravel()

    def symbolic(self, x: Any) -> tuple[Any, Any]:
        return self.function(x)

    def hessian(self, x: Any, scale: Any, weights: Any) -> Any:
        return self._derivative("hess:sum:i0:i0")(x, scale, weights)
