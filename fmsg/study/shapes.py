"""The paper's tables as it prints them, and our runs in the same shape."""

from html import escape

import pandas as pd
from IPython.display import HTML

from fmsg.solvers import CONTROLS
from fmsg.study import paper
from fmsg.study.analysis.replication import by_solver, typical_runs
from fmsg.study.analysis.statistics import CUT_SHORT
from fmsg.study.export import BLANK, number, rounded
from fmsg.study.paths import DATA

HEADINGS = {"gap": "%E", "seconds": "s", "delta": "δ", "alpha": "α", "gamma": "γ", "Delta": "Δ"}
BEST_OF_ROW = (7, 9)  # there the paper marks a row's best value, and elsewhere the optimum


def printed(table: int) -> HTML:
    """One of Tables 2 to 10, digit for digit."""
    text = pd.read_csv(DATA / "paper" / f"table{table}.csv", dtype=str).set_index("no")
    text, marks, columns = text.fillna(""), None, {}
    if table in BEST_OF_ROW or 3 <= table <= 5:
        values = paper.printed(table).filter(regex="z$")
        marks = values.min(axis=1) if table in BEST_OF_ROW else paper.printed(2).z
    for name in text:
        solver, _, what = name.rpartition("_")
        cells = text[name].map(escape)
        if what == "z" and marks is not None:
            cells = _marked(cells, values[name] == marks)
        columns[solver.upper(), HEADINGS.get(what, what)] = cells
    return _html(columns, f"The paper's Table {table}.{_legend(table) * (marks is not None)}")


def ours(runs: pd.DataFrame, table: int) -> HTML:
    """Each solver's typical run on each row."""
    middle, columns = typical_runs(runs), {}
    best = middle.groupby("no").objective.min()
    for solver, rows in by_solver(middle):
        rows = rows.set_index("no")
        marks = rows.objective == best[rows.index] if table in BEST_OF_ROW else rows.hit
        z = rows.objective.map(number).replace(BLANK, "none")
        columns[solver, "z"] = _marked(z, marks)
        if table <= 5:
            gaps = pd.concat([rows.error, pd.Series({"mean": rows.error.mean()})])
            columns[solver, "%E"] = gaps.map(lambda gap: number(gap, 2))
        if solver not in CONTROLS:
            seconds = rows.seconds.map(rounded) + rows.stop.isin(CUT_SHORT).map(
                {True: "†", False: ""}
            )
            mean = pd.Series({"mean": rounded(rows.seconds.mean())})
            columns[solver, "s"] = pd.concat([seconds, mean])
    origins = runs.groupby("no").origin.first()
    names = {no: f"{no} ({origin})" for no, origin in origins.items() if origin != "real"}
    caption = f"Ours: the typical run, which is the median seed's.{_legend(table)}"
    caption += " † A time limit stopped it." * bool(middle.stop.isin(CUT_SHORT).any())
    if absent := ", ".join(runs.solver[runs.status == "unavailable"].unique()):
        caption += f" Not installed: {absent}."
    order = [*runs.no.unique(), "mean"]
    return _html({k: v.reindex(order).rename(names) for k, v in columns.items()}, caption)


def _legend(table: int) -> str:
    return f" Bold and underlined: {'the best of its row' if table in BEST_OF_ROW else 'optimal'}."


def _marked(cells: pd.Series, marks: pd.Series) -> pd.Series:
    return cells.mask(marks.reindex(cells.index, fill_value=False), "<b><u>" + cells + "</u></b>")


def _html(columns: dict[tuple[str, str], pd.Series], caption: str) -> HTML:
    frame = pd.DataFrame(columns).fillna("").rename(index=escape).rename_axis(None)
    if len(frame.columns) and not any(solver for solver, _ in frame.columns):
        frame = frame.droplevel(0, axis=1)
    return HTML(f"<p><em>{escape(caption)}</em></p>{frame.to_html(escape=False, border=0)}")
