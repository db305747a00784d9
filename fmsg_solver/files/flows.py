"""Which charts and lists are a layout's flows, and of which periods."""

from typing import NamedTuple

import numpy as np

from fmsg.errors import InputError
from fmsg.limits import within_limit
from fmsg_solver.files.charts import Chart
from fmsg_solver.files.periods import PERIOD, YEAR, in_order, is_date, is_period
from fmsg_solver.files.pieces import Piece
from fmsg_solver.files.sheet import is_number
from fmsg_solver.files.table import key
from fmsg_solver.files.trips import Trips
from fmsg_solver.files.words import (
    COST,
    DISTANCE,
    FLOOR,
    FLOW,
    LENGTH,
    OUTDATED,
    RULE,
    SUMMARY,
    says,
)

PLACES = rf"{DISTANCE}|{LENGTH}|location|site"
NO_NAME = rf"^\W*(({FLOW})s?|data|matrix|from\W*(to)?)?\W*$"  # which no period has
OTHER_CHARTS = rf"{COST}|{RULE}|closeness|relationship|rating"


class Flows(NamedTuple):
    """The charts and lists of flows, and the keys of their departments."""

    charts: list[Chart]
    lists: list[Trips]
    departments: set[str]


def chosen_flows(charts: list[Chart], lists: list[Trips]) -> Flows:
    """Of several, those about the same departments, without totals, costs and old copies."""
    charts = [chart for chart in charts if chart.lean() <= 0]
    lists = [trips for trips in lists if not trips.is_distances]
    current = [chart for chart in charts if not _is_by_product(chart)]
    new = [t for t in lists if not any(says(OUTDATED, c.text) for c in t.block.labels())]
    if current or new:
        charts, lists = current, new
    known = _departments(charts, lists)
    lists = [t for t in lists if any(key(row[j].text) in known for row in t.rows for j in t.ends)]
    return Flows([chart for chart in charts if chart.keys & known], lists, known)


def _is_by_product(chart: Chart) -> bool:
    """A period's chart is known for one only by a short label, and not by a passing word."""
    if chart.says(PERIOD):
        short = [label.text for label in chart.labels if len(label.text.split()) < 4]
        is_span = chart.says(rf"{YEAR}\W+(to\W+)?(19|20)\d\d") and chart.says(SUMMARY)
        return is_span or any(says(rf"{OUTDATED}|{COST}|closeness", text) for text in short)
    is_flows = chart.lean() < 0 and not says(COST, chart.labels[0].text)
    is_other = chart.says(OTHER_CHARTS) and not is_flows
    return is_other or chart.says(rf"{SUMMARY}|summary|all years|{OUTDATED}")


def _departments(charts: list[Chart], lists: list[Trips]) -> set[str]:
    """The names of whatever is most plainly the flows."""
    told = [
        c for c in charts if c.lean() < 0 or (c.says(PERIOD) and not c.says(f"{PLACES}|{FLOOR}"))
    ]
    listed = {
        key(name.text) for trips in lists if trips.is_flows or not charts for name in trips.names
    }
    if told or not listed:
        return {name for chart in told or charts[:1] for name in chart.keys} | listed
    return listed


def is_more_flows(first: Chart, second: Chart) -> bool:
    """Between the same departments, distances would be positive, and the same both ways."""
    if not first.keys & second.keys or second.lean(PLACES) > max(first.lean(PLACES), 0):
        return False
    for words in (PERIOD, FLOW):
        one, other = ([c.text for c in x.labels if says(words, c.text)] for x in (first, second))
        if one and other and one != other and second.lean() <= 0:
            return True
    if second.is_bare or all(map(is_number, second.names)):
        return False
    values = second.piece("flow").values
    is_two_way = (values > 0) & (values.T > 0)
    has_gaps = not (values + values.T + np.eye(len(values))).all()
    return has_gaps or bool((values != values.T)[is_two_way].any())


def by_period(chosen: Flows, notes: list[str]) -> list[Piece]:
    """The flows in the order of time. Of several, each must name a period of its own."""
    labelled = [(chart.piece("flow"), list(chart.labels)) for chart in chosen.charts]
    for trips in chosen.lists:
        labelled += [(piece, trips.block.labels()) for piece in trips.flows(notes)]
    if len(labelled) == 1:
        return [labelled[0][0]]
    shared = set.intersection(*({cell.text for cell in labels} for _, labels in labelled))
    # Sheets such as Launch and Growth may be periods, but not so one of them beside 2027 and 2028.
    texts = {cell.text for _, labels in labelled for cell in labels} - shared
    is_dated = any(map(is_date, texts)) or any(piece.label for piece, _ in labelled)
    flows: dict[str, Piece] = {}
    for piece, labels in labelled:
        own = [c for c in labels if c.text not in shared and not says(NO_NAME, c.text)]
        dates = [cell for cell in own if is_period(cell.text)]
        if not piece.label and (own := dates if dates or is_dated else own):
            label = min(own, key=lambda cell: len(cell.text))
            piece = piece._replace(label=label.text, cells=[*piece.cells, label])
            if not dates:
                notes.append(f"{piece.place}: read {label.text!r} as a period")
        if not piece.label:
            cause = "there are several charts or lists of flows, and this one names no period"
            cure = "name its sheet or caption as in 2027 or Period 1, or remove it"
            raise InputError(f"{piece.place}: {cause}; {cure}")
        if (earlier := flows.setdefault(key(piece.label), piece)) is not piece:
            cause = f"the flows of {piece.label} are also in {earlier.place}"
            raise InputError(f"{piece.place}: {cause}; keep one")
    within_limit("periods", len(flows))
    names = in_order([piece.label for piece in flows.values()], notes)
    return [flows[key(name)] for name in names]
