"""Recompute every %E and every mean that the paper prints."""

import pandas as pd

from fmsg.study import paper
from fmsg.study.paths import DATA


def recomputed() -> pd.DataFrame:
    """One row for each printed figure. It agrees if it is ours rounded to the digits printed."""
    optimum, rows = paper.printed(2).z, []
    for table in (3, 4, 5, 7, 8, 9, 10):
        values = paper.printed(table)
        text = pd.read_csv(DATA / "paper" / f"table{table}.csv", dtype=str, index_col="no")
        for column in (name for name in values if name.endswith(("gap", "seconds"))):
            exact = values[column]
            if column.endswith("gap"):
                exact = 100 * (optimum - values[column.replace("gap", "z")]) / optimum
            figures = exact.dropna().to_dict() if column.endswith("gap") else {}
            for no, value in (figures | {"mean": exact.mean()}).items():
                printed = text.loc[no, column]
                half_unit = 0.5 * 10 ** -len(printed.partition(".")[2])
                agrees = "yes" if abs(float(printed) - value) <= half_unit + 1e-9 else "no"
                what = column.replace("_", " ").replace("gap", "%E")
                rows.append((table, no, what, printed, f"{value:.3f}", exact.count(), agrees))
    columns = ["table", "no", "column", "printed", "recomputed", "rows in the column", "agrees"]
    return pd.DataFrame(rows, columns=columns)
