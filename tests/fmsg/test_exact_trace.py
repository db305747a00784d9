"""F-MSG's path under an exact step 3, which every processor repeats.

If this fails after a change that you meant, raise the revision of each F-MSG solver, and run this
file as a program to write the new trace.
"""

import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from fmsg import Parameters, algorithm
from fmsg.algorithm import Point, lagrangian

PINNED = Path(__file__).with_name("exact_trace.csv")
SETTINGS = {
    "Table 5": Parameters(Delta=8, epsilon2=1),
    "short steps": Parameters(0.3, 2, -60, 1.5, Delta=8, epsilon2=1, formula=4, ell_unit=0.01),
    "ours": Parameters(0.5, 4, Delta=8, epsilon2=1, c0=0.5, c_bar_ratio=5, carry_multipliers=0.3),
}


class EveryPacking:
    """Pack two of five items, which weigh at most 9 together. No two packings tie in L."""

    constraints = 2
    profits, weights = np.array([11.3, 17.9, 23.1, 7.7, 29.5]), np.array([3, 4, 6, 2, 8])

    def find(self, u, c, H, k):
        packings = map(np.array, itertools.product([0, 1], repeat=5))
        best = min(map(self.point, packings), key=lambda point: lagrangian(point, u, c))
        return best if lagrangian(best, u, c) <= H else None

    def point(self, x):
        f = np.array([x.sum() - 2, max(0, self.weights @ x - 9)], float)
        return Point(x, -float(self.profits @ x), f)


def trace():
    rows = [
        (name, it.step, it.H, *it.u, it.c)
        for name, p in SETTINGS.items()
        for it in algorithm.iterate(EveryPacking(), p)
    ]
    return pd.DataFrame(rows, columns=["setting", "step", "H", "u1", "u2", "c"])


def check():
    pd.testing.assert_frame_equal(trace(), pd.read_csv(PINNED), rtol=1e-8, atol=1e-9)


def test_the_trace_is_the_pinned_one():
    check()
    assert set(trace().step) == {4, 5, 6}


def test_a_forgotten_raise_is_caught(monkeypatch):
    """Slightly shorter steps are a change that no test of results would mind."""
    step_size = algorithm.step_size
    monkeypatch.setattr(algorithm, "step_size", lambda *arguments: 0.999 * step_size(*arguments))
    with pytest.raises(AssertionError):
        check()


if __name__ == "__main__":
    trace().to_csv(PINNED, index=False, float_format="%.11g", lineterminator="\n")
