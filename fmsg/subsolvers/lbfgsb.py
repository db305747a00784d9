"""Step 3 by SciPy's L-BFGS-B, with exact gradients."""

import math

import numpy as np
from scipy.optimize import Bounds, minimize

from fmsg.subsolvers.relaxed import LocalSubsolver

MAX_ITERATIONS = 200
STAGES = (1.0, 0.01)


class LBFGSB(LocalSubsolver):
    """A quasi-Newton method stalls on the kink of ‖f‖, so μ is lowered in stages."""

    def descend(self, z: np.ndarray, u: np.ndarray, c: float) -> np.ndarray:
        def smoothed(z: np.ndarray, mu: float) -> tuple[float, np.ndarray]:
            point = self.relaxation.point(z)
            size = math.sqrt(point.f @ point.f + mu * mu)
            gradient = self.relaxation.gradient(point, c * point.f / size - u)
            return point.f0 + c * size - u @ point.f, gradient

        def stop_in_time(_: np.ndarray) -> None:
            if self.remaining() <= 0:
                raise StopIteration

        box = Bounds(self.relaxation.lower, self.relaxation.upper)
        for mu in (*(mu for mu in STAGES if mu > self.p.smoothing), self.p.smoothing):
            z = minimize(
                smoothed,
                z,
                args=(mu,),
                method="L-BFGS-B",
                jac=True,
                bounds=box,
                callback=stop_in_time,
                options={"maxiter": MAX_ITERATIONS},
            ).x
        return z
