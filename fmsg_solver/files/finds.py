"""One look through all sheets, for whatever could be a part of a layout."""

from collections.abc import Iterable

from fmsg_solver.files.blocks import Block, Row, blocks
from fmsg_solver.files.charts import Chart, bare_charts, find_chart, outside
from fmsg_solver.files.floors import (
    Grid,
    Sites,
    find_grid,
    find_sites,
)
from fmsg_solver.files.periods import PERIOD
from fmsg_solver.files.sheet import is_number
from fmsg_solver.files.source import Source
from fmsg_solver.files.table import Cell, key
from fmsg_solver.files.trips import Trips, find_trips
from fmsg_solver.files.words import DISTANCE, FLOW


class Finds:
    """What a file holds of a layout, beside the cells that are already `taken`."""

    def __init__(self, source: Source, taken: Iterable[Cell] = ()) -> None:
        self.taken = {cell.place for cell in taken if cell.text}
        self.grids: list[Grid] = []
        self.sites: list[Sites] = []
        self.lists: list[Trips] = []
        self.charts: list[Chart] = []
        for block in blocks(source.sheets, self.taken):
            if grid := find_grid(block):
                self.grids.append(grid)
                self._take(grid.cells)
            elif trips := find_trips(block, source.columns):
                self.lists.append(trips)
                self._take(block.head, *trips.rows)
            elif (chart := find_chart(block)) and not _is_coordinates(chart, block):
                self.charts.append(chart)
                self._take(chart.cells)
            elif sites := find_sites(block):
                self.sites.append(sites)
                self._take(sites.cells)
        self.bare = [bare_charts(sheet.without(self.taken)) for sheet in source.sheets]

    def _take(self, *rows: Row) -> None:
        self.taken.update(cell.place for row in rows for cell in row if cell.text)

    def all_charts(self, others: int) -> list[Chart]:
        """Beside flows and a floor, bare numbers count only under a caption that says what."""
        others += len(self.grids) + len(self.sites) + len(self.lists) + len(self.charts)
        charts = list(self.charts)
        for bare, strays in self.bare:
            if others > 1:
                square = (chart for chart in bare if len(chart.rows) == len(chart.names))
                charts += [chart for chart in square if chart.says(f"{DISTANCE}|{FLOW}|{PERIOD}")]
            elif bare and strays:
                raise outside(strays[0])
            else:
                charts += bare
        return charts


def _is_coordinates(chart: Chart, block: Block) -> bool:
    """Whether what looks like a chart is the coordinates x and y of bays named X and Y."""
    if chart.keys != {"x", "y"} or not (sites := find_sites(block)):
        return False
    is_spelt_alike = {name.text for name in chart.names} == {row[0].text for row in chart.rows}
    return not is_spelt_alike or (bool(chart.corner.text) and len(sites.rows) > 2)


def is_plan(source: Source) -> bool:
    """There is a list of trips, a grid row, a caption that says so, or a chart with names."""
    finds = Finds(source)
    if finds.lists or source.columns:
        return bool(finds.lists)
    charts = finds.charts + [chart for bare, _ in finds.bare for chart in bare]
    return any(
        finds.grids or chart.says(rf"{DISTANCE}|\bfrom\W*(to)?$") or _has_names(chart)
        for chart in charts
    )


def _has_names(chart: Chart) -> bool:
    words = {key(cell.text) for cell in chart.names if not is_number(cell)}
    return len(words) > 1 and words == {key(row[0].text) for row in chart.rows}
