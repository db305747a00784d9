"""Innocent explanations for the value that Table 10 prints for Conway's layout."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from fmsg.baselines.exact.layout import all_layouts, period_costs
from fmsg.problems.layout.instance import Layout, grid_points
from fmsg.study.export import number


def explanations(
    layout: Layout, grid: tuple[int, int], value: float, others: Sequence[float]
) -> pd.DataFrame:
    """The costs that plans can have under other conventions, against the printed values.

    No plan costs less than the periods' least costs together, or more than their greatest
    with every department moving every time.
    """
    points, f, d = grid_points(*grid), layout.flows, layout.distances
    euclidean = np.linalg.norm(points[:, None] - points, axis=2)
    conventions = {
        "ours: Manhattan, both directions": (f, d),
        "Euclidean distances": (f, euclidean),
        "each pair once: i < k only": (np.triu(f), d),
        "each pair once: half of both": (f / 2, d),
    }
    layouts, moves, rows = all_layouts(layout.N), layout.A.max(axis=(2, 3)).sum(), []
    for name, (flows, distances) in conventions.items():
        costs = period_costs(flows, distances, layouts)
        least, most = costs.min(axis=1).sum(), costs.max(axis=1).sum() + moves
        allowed = sum(least <= z <= most for z in others)
        rows.append(
            {
                "convention": name,
                "no plan below": number(least, 0),
                "a random plan": number(costs.mean(axis=1).sum() + moves * (1 - 1 / layout.N), 0),
                "no plan above": number(most, 0),
                f"allows {value:.0f}": "yes" if least <= value <= most else "no",
                "allows Table 9's values": f"{allowed} of {len(others)}",
                "costs are whole numbers": "yes" if np.all(costs % 1 == 0) else "seldom",
            }
        )
    return pd.DataFrame(rows)


def least_tolerance(layout: Layout, shortfall: float) -> float:
    """No point with ‖f‖ below this can cost `shortfall` less than the best plan.

    Li's constraint puts a point with ‖f‖ ≤ ε within 2ε, in the sum of its entries, of a 0-1
    point. For ε < 1/3 that point is a plan. No cost is negative, so lowering one of its 1s
    by η saves at most η times all that one department pays in one period.
    """
    traffic = layout.flows.sum(axis=1) + layout.flows.sum(axis=2)
    steepest = traffic.max() * layout.distances.max() + 2 * layout.A.max(initial=0)
    return float(min(1 / 3, shortfall / (2 * steepest)))


def finding(layout: Layout, value: float, bound: float, table: pd.DataFrame) -> str:
    """What the bound and the table of `explanations` prove, and what they do not."""
    if value >= bound:
        return f"The bound of {bound:.0f} does not rule out the paper's {value:.0f}."
    allows_all = table["allows Table 9's values"].str.fullmatch(r"(\d+) of \1")
    fitting = table[(table[f"allows {value:.0f}"] == "yes") & allows_all]
    conventions = "None of the other conventions allows it together with Table 9's values."
    if len(fitting):
        conventions = f"These bounds leave room for: {', '.join(fitting.convention)}."
    if len(fitting) and (fitting["costs are whole numbers"] != "yes").all():
        conventions += " Costs would then seldom be whole numbers, so the paper's would be rounded."
    return (
        f"**Proved:** on this data, with Manhattan distances, no plan costs less than {bound:.0f}, "
        f"so {value:.0f} is not the cost of a plan. A point that is only nearly feasible could "
        f"reach it only if ε1 were at least {least_tolerance(layout, bound - value):.2f}.\n\n"
        f"**Not proved:** how the value arose. {conventions} Our data is one third-party "
        "transcription, and the author's may have differed. Nothing here suggests more than an "
        "honest slip, but the paper's lead on this instance rests on this one number."
    )
