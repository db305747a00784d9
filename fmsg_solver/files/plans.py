"""A layout in a spreadsheet, put together from its flows, its floor and its shift costs."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from fmsg.errors import InputError
from fmsg.limits import within_limit
from fmsg.problems.layout.instance import Layout
from fmsg_solver.files.account import counted
from fmsg_solver.files.charts import Chart
from fmsg_solver.files.finds import Finds, is_plan
from fmsg_solver.files.floors import (
    agree,
    stated_metric,
    the_floor,
)
from fmsg_solver.files.flows import OTHER_CHARTS, PLACES, by_period, chosen_flows, is_more_flows
from fmsg_solver.files.layout import could_be_floor, on_sites
from fmsg_solver.files.periods import is_date, shape
from fmsg_solver.files.pieces import Piece, united
from fmsg_solver.files.sheet import is_amount
from fmsg_solver.files.shifts import find_shifts, the_costs
from fmsg_solver.files.source import Source
from fmsg_solver.files.stacked import read_stacked
from fmsg_solver.files.table import key
from fmsg_solver.files.trips import Trips
from fmsg_solver.files.words import FLOOR, OUTDATED, says

NO_FLOOR = (
    "a layout needs both flows and distances; add a row such as grid,2x3, "
    "a matrix headed distance, or a list of locations with columns x and y"
)
NO_SHIFTS = (
    "several periods need a shift cost row, "
    "or a list of departments with a column headed shift cost, which may hold 0"
)


def from_table(source: Source) -> Layout:
    """A table headed period, from. What it lacks may stand elsewhere in the file."""
    table: Any = source.table
    flows, floors, shifts = read_stacked(table)
    finds = Finds(source, (cell for piece in flows + floors + shifts for cell in piece.cells))
    charts = finds.all_charts(1 + len(floors))
    floors = _floors(source, finds, charts, {*flows[0].keys}, floors)
    return _layout(source, finds, flows, floors, shifts)


def from_sheets(source: Source) -> Layout | None:
    """Flows as charts or lists, one or more a period, and the floor and shift costs anywhere."""
    finds = Finds(source)
    charts = finds.all_charts(0)
    if len(charts) == 2 and not (finds.grids or finds.sites or finds.lists):
        return _from_two_charts(source, finds, charts)
    chosen = chosen_flows(charts, finds.lists)
    if not (chosen.charts or chosen.lists):
        if charts or finds.lists:
            place = charts[0].place if charts else finds.lists[0].block.head[0].place
            raise InputError(f"{place}: a layout needs flows beside these distances")
        return None
    flows = by_period(chosen, source.notes)
    if len(flows) == 1 and chosen.lists:
        _refuse_hidden_periods(source, finds, chosen.lists[0], flows[0].names)
    _refuse_lost_period(source, flows, chosen.departments)
    floors = _floors(source, finds, charts, chosen.departments, [])
    return _layout(source, finds, flows, floors, [], is_listed=not chosen.charts)


def _refuse_lost_period(source: Source, pieces: list[Piece], departments: set[str]) -> None:
    """A sheet that is named like the periods' sheets must be one of them."""
    used = {cell.place for piece in pieces for cell in piece.cells if cell.text}
    dated = [sheet for sheet in source.sheets if is_date(sheet.title)]
    cells = {sheet.title: [c for row in sheet.cells for c in row if c.text] for sheet in dated}
    read = {title for title, its in cells.items() if any(c.place in used for c in its)}
    shapes = set(map(shape, read))
    for title, its in cells.items():
        is_alike = title not in read and shape(title) in shapes
        if is_alike and any(key(c.text) in departments and not is_amount(c) for c in its):
            cause = "this sheet is named like a period, but no flows could be read from it"
            raise InputError(f"{its[0].place}: {cause}; lay it out like the others, or rename it")


def _refuse_hidden_periods(source: Source, finds: Finds, trips: Trips, names: list[str]) -> None:
    """Shift costs tell of periods, whose column may have a heading that we do not know."""
    heading = None if trips.dates else trips.grouping
    if heading and any(find_shifts(source.sheets, finds.taken, names, [])):
        cause = f"there are shift costs but no periods, unless {heading.text!r} gives them"
        cure = f'if so, give --columns "period={heading.text}", and if not, remove the costs'
        raise InputError(f"{heading.place}: {cause}; {cure}")


def _floors(
    source: Source, finds: Finds, charts: list[Chart], departments: set[str], given: list[Piece]
) -> list[Piece]:
    """Every floor that the file states, beginning with those already `given`."""
    charts = [chart for chart in charts if not chart.says(OUTDATED)]
    floors = given + [grid.piece(len(departments)) for grid in finds.grids]
    floors += [chart.piece("distance") for chart in charts if chart.lean() > 0]
    floors += [trips.distances() for trips in finds.lists if trips.is_distances]
    # With no caption to say so, the one chart that is not about the departments.
    others = [c for c in charts if not (c.keys & departments or c.says(OTHER_CHARTS) or c.lean())]
    if len(others) == 1 and (others[0].says(FLOOR) or not (floors or finds.sites)):
        source.notes.append(f"{others[0].place}: read this matrix as the distances")
        floors.append(others[0].piece("distance"))
    for sites in finds.sites:
        if floors and all(key(row[0].text) in departments for row in sites.rows):
            continue  # where the departments stand today
        # Distances may have been worked out from the coordinates, in either metric.
        if not (floors and any(agree(floors[0], sites.piece(norm, [])) for norm in (1, 2))):
            floors.append(sites.piece(*stated_metric(source.sheets)))
    return floors


def _from_two_charts(source: Source, finds: Finds, charts: list[Chart]) -> Layout | None:
    """One is the flows of one period and the other the distances, unless both look like flows."""
    place = charts[-1].rows[-1][0].place
    if any(chart.says("cost|maliyet|kosten") and not chart.lean(PLACES) for chart in charts):
        raise InputError(f"{place}: a matrix of costs; head the two matrices flow and distance")
    first, second = sorted(charts, key=lambda chart: (chart.lean(PLACES), len(chart.names)))
    if is_more_flows(first, second):
        cause = f"this looks like more flows, as in {first.place}, and not like distances"
        raise InputError(f"{second.place}: {cause}; {_lacking(source, NO_FLOOR)}")
    flows, floor = first.piece("flow"), second.piece("distance")
    _refuse_lost_period(source, [flows, floor], first.keys)
    layout = _layout(source, finds, [flows], [floor], [])
    if first.lean(PLACES) == second.lean(PLACES):
        if not (source.problem or is_plan(source) or could_be_floor(layout)):
            return None
        order = ("flows", "distances")[:: 1 if first is charts[0] else -1]
        source.notes.append(f"read the first matrix as {order[0]} and the second as {order[1]}")
    return layout


def _layout(
    source: Source,
    finds: Finds,
    flows: list[Piece],
    floors: list[Piece],
    shifts: list[Piece],
    is_listed: bool = False,
) -> Layout:
    if not floors:
        raise InputError(f"{flows[-1].place}: {_lacking(source, NO_FLOOR)}")
    floor, periods = the_floor(floors), [piece.label for piece in flows]
    departments = united(*(piece.names for piece in flows))
    if len(flows) > 1:
        shifts = shifts + list(find_shifts(source.sheets, finds.taken, departments, periods))
        if not shifts:
            raise InputError(f"{flows[-1].place}: {_lacking(source, NO_SHIFTS)}")
    if shifts and is_listed:  # a list of trips leaves out a department that has none
        departments = united(shifts[0].names, departments)
    within_limit("departments", len(departments))
    costs = the_costs(shifts, departments) if shifts else None
    if len(departments) > len(floor.names):
        cause = f"{len(departments)} departments do not fit into {len(floor.names)} locations"
        raise InputError(f"{floor.place}: {cause}; they are {', '.join(departments)}")
    source.notes += _about_directions(flows, floor)
    _enter(source, flows, len(departments), floor, shifts)
    return on_sites(
        source,
        [piece.among(departments) for piece in flows],
        floor.values,
        costs,
        departments=departments,
        locations=floor.names,
        periods=periods if all(periods) else None,
    )


def _about_directions(flows: list[Piece], floor: Piece) -> Iterator[str]:
    """What we assumed that matters only if a way is longer than the way back."""
    there, back = floor.values, floor.values.T
    for i, j in np.argwhere((there == 0) & (back > 0))[:1]:
        way = f"from {floor.names[i]} to {floor.names[j]}"
        yield f"{floor.place}: took the distance {way} as 0; leave it blank to use the way back"
    if (there != back).any():
        corners = (c for piece in flows for c in piece.cells if says(r"^to\W+from$", c.text))
        for corner in islice(corners, 1):
            yield f"{corner.place}: read each flow as going from its row to its column"


def _enter(
    source: Source, flows: list[Piece], count: int, floor: Piece, shifts: list[Piece]
) -> None:
    names = [piece.label for piece in flows]
    shown = ", ".join(names if len(names) <= 12 else [*names[:3], "…", names[-1]])
    periods = counted(len(flows), "period") + f": {shown}" * bool(shown)
    cells = (cell for piece in flows for cell in piece.cells)
    source.ledger.use(f"the flows between {counted(count, 'department')} in {periods}", cells)
    locations = counted(len(floor.names), "location")
    what = (
        f"{locations} from {floor.label}" if floor.label else f"the distances between {locations}"
    )
    source.ledger.use(what, floor.cells)
    if shifts:
        source.ledger.use("the shift costs", (cell for piece in shifts for cell in piece.cells))


def _lacking(source: Source, cause: str) -> str:
    return cause + "".join(f"; hidden sheet {title} is not read" for title in source.hidden)
