"""The greedy for layouts."""

import numpy as np

from fmsg.problems.layout.instance import Layout
from fmsg.result import Solution


def place(layout: Layout) -> Solution:
    """One layout for all periods: the busiest department first, each where it adds least."""
    f, d = layout.flows.sum(axis=0), layout.distances
    at: dict[int, int] = {}
    for i in np.argsort(-(f + f.T).sum(axis=0), kind="stable").tolist():
        placed, taken = list(at), list(at.values())
        added = d[:, taken] @ f[i, placed] + f[placed, i] @ d[taken]
        added[taken] = np.inf
        at[i] = int(np.lexsort([(d + d.T).sum(axis=0), added])[0])  # ties go to the middle
    return {"location": [[at[i] for i in range(layout.N)]] * layout.T}
