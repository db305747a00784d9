"""Step 3 by Ipopt, from the CasADi wheel, with exact first and second derivatives."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import casadi
import numpy as np

from fmsg.subsolvers.relaxed import LocalSubsolver

MAX_ITERATIONS = 200
casadi.load_nlpsol("ipopt")  # start-up, not solving


class Ipopt(LocalSubsolver):
    """Minimise f0 + c‖r‖ − ⟨u, r⟩ subject to f(z) = r.

    This is L with a name for f(z). Written without r, its Hessian would be dense.
    """

    def descend(self, z: np.ndarray, u: np.ndarray, c: float) -> np.ndarray:
        relaxation = self.relaxation
        # r = max(0, g) becomes g ≤ r and 0 ≤ r. Li's sum is never negative either.
        clipped = np.append(relaxation.clipped, False)
        solver, _ = self._solver
        found = solver(
            x0=np.append(z, relaxation.point(z).f),
            p=np.append(u, c),
            lbx=np.append(relaxation.lower, np.where(clipped, 0, -np.inf)),
            ubx=np.append(relaxation.upper, np.full(len(u), np.inf)),
            lbg=np.where(clipped, -np.inf, 0),
            ubg=0,
        )
        return found["x"].full().ravel()[: len(z)]

    @cached_property
    def _solver(self) -> tuple[Any, "_Deadline"]:
        relaxation, program, m = self.relaxation, self.relaxation.program, self.constraints
        n, slacks, binary = relaxation.n, len(relaxation.slacks), casadi.DM(program.integer * 1.0)

        r, uc = casadi.SX.sym("r", m), casadi.SX.sym("uc", m + 1)
        size = casadi.sqrt(casadi.sumsqr(r) + self.p.smoothing**2)
        value = uc[m] * size - casadi.dot(uc[:m], r)
        penalty = casadi.Function("penalty", [r, uc], [value])
        curvature = casadi.Function("curvature", [r, uc], [casadi.hessian(value, r)[0]])

        unknowns, uc = casadi.MX.sym("unknowns", n + slacks + m), casadi.MX.sym("uc", m + 1)
        x, s, r = casadi.vertsplit(unknowns, [0, n, n + slacks, n + slacks + m])
        f0, g = program.symbolic(x)
        rows = casadi.Sparsity.triplet(m - 1, slacks, relaxation.slacks.tolist(), [*range(slacks)])
        f = casadi.vertcat(g + casadi.DM(rows, 1) @ s, casadi.dot(binary, x - x * x))

        scale, weights = casadi.MX.sym("scale"), casadi.MX.sym("weights", m)
        on_g, on_li = casadi.vertsplit(weights, [0, m - 1, m])
        on_x = program.hessian(x, scale, on_g) - 2 * on_li * casadi.diag(binary)
        hessian = casadi.diagcat(on_x, casadi.MX(slacks, slacks), scale * curvature(r, uc))

        deadline = _Deadline(self.remaining)
        options = {
            "hess_lag": casadi.Function(
                "h", [unknowns, uc, scale, weights], [casadi.triu(hessian)]
            ),
            "iteration_callback": deadline,
            "calc_lam_p": False,
            "print_time": False,
            "show_eval_warnings": False,
            "ipopt": {"print_level": 0, "sb": "yes", "max_iter": MAX_ITERATIONS},
        }
        nlp = {"x": unknowns, "p": uc, "f": f0 + penalty(r, uc), "g": f - r}
        return casadi.nlpsol("step3", "ipopt", nlp, options), deadline


class _Deadline(casadi.Callback):
    """Ipopt asks this after each iteration whether to stop."""

    def __init__(self, remaining: Callable[[], float]) -> None:
        super().__init__()
        self.remaining = remaining
        self.construct("deadline", {})

    def get_n_in(self) -> int:
        return casadi.nlpsol_n_out()

    def get_sparsity_in(self, i: int) -> Any:
        return casadi.Sparsity(0, 0)

    def eval(self, _: Any) -> list[int]:
        return [int(self.remaining() <= 0)]
