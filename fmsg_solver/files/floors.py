"""A layout's floor: a grid, coordinates, or distances of which there may be several."""

import re
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fmsg.errors import InputError
from fmsg.limits import within_limit
from fmsg.problems.layout.instance import grid_distances
from fmsg_solver.files.blocks import Block, Row
from fmsg_solver.files.pieces import Piece
from fmsg_solver.files.sheet import Sheet, filled, is_amount, numbered
from fmsg_solver.files.table import Cell, Numbers, key, positions, role
from fmsg_solver.files.words import says, unit

SIZE = r"([0-9]{1,3}) ?[x×*] ?([0-9]{1,3})"
AXES = (
    r"\bx(\b|coord|pos)|^east(ing)?\b|^col(umn)?$",
    r"\by(\b|coord|pos)|^north(ing)?\b|^row$",
)
EXTENT = r"size|width|length|depth|dimension"
SITE = r"bay|location|site|slot|zone|place|position|spot|name"
UNITS = {"mm", "cm", "m", "km", "in", "ft", "yd"}
METRICS = {
    1: "rectilinear (Manhattan) distances",
    2: "Euclidean (straight-line) distances",
}


class Grid(NamedTuple):
    """A label and its size, such as 2x3."""

    size: Cell
    cells: Row

    def piece(self, departments: int) -> Piece:
        size = re.fullmatch(SIZE, key(self.size.text))
        if not size or int(size[1]) * int(size[2]) < departments:
            cause = f"expected rows x columns that make {departments} locations or more"
            raise InputError(f"{self.size.place}: {cause}")
        rows, columns = int(size[1]), int(size[2])
        within_limit("departments", rows * columns, self.size.place)
        names = [f"row {i + 1} column {j + 1}" for i in range(rows) for j in range(columns)]
        return Piece(names, grid_distances(rows, columns), self.cells, f"a {rows} × {columns} grid")


def find_grid(block: Block) -> Grid | None:
    """A row such as grid,2x3."""
    label = block.head[0]
    rest = (
        filled(block.sheet.cells[block.top][block.left + 1 :]) if role(label.text) == "grid" else []
    )
    if rest and re.fullmatch(SIZE, key(rest[0].text)):
        rest = rest[:1]
    size = "".join(cell.text for cell in rest)
    return Grid(Cell(size, label.place), [label, *rest]) if re.match(r"\d", size) else None


class Sites(NamedTuple):
    """Locations by their coordinates. Each row is a name, x and y."""

    headings: Row
    rows: list[Row]
    comma: bool

    @property
    def cells(self) -> Row:
        return [*self.headings, *(cell for row in self.rows for cell in row)]

    def piece(self, norm: int, stated: Row) -> Piece:
        within_limit("departments", len(self.rows), self.headings[0].place)
        positions([row[0] for row in self.rows], "location")
        if len({unit(heading.text) for heading in self.headings[-2:]} & UNITS) > 1:
            raise InputError(f"{self.headings[-1].place}: x and y have two units; use one")
        numbers = Numbers([row[1:] for row in self.rows], self.comma)
        points = np.array(
            [[numbers.number(c, "coordinate", signed=True) for c in row[1:]] for row in self.rows]
        )
        distances = np.linalg.norm(points[:, None] - points, norm, axis=2)
        for i, j in np.argwhere(np.triu(distances == 0, 1)):
            here, there = self.rows[j][0], self.rows[i][0]
            raise InputError(f"{here.place}: {here.text} has the coordinates of {there.text}")
        names = [row[0].text for row in self.rows]
        return Piece(names, distances, self.cells + stated, f"coordinates, with {METRICS[norm]}")


def find_sites(block: Block) -> Sites | None:
    """A list with columns x and y."""
    head = block.head
    if len(head) < 2 or any(map(is_amount, head)):
        return None
    texts = ["" if says(EXTENT, cell.text) else cell.text for cell in head]
    x, y = axes = [next((j for j, t in enumerate(texts) if says(a, t)), None) for a in AXES]
    if x is None or y is None or x == y:
        return None
    rows = block.body(lambda row: is_amount(row[x]) and is_amount(row[y]))
    rows = [row for row in rows if len(filled(row)) > 1]
    if not any(is_amount(row[x]) and is_amount(row[y]) for row in rows):
        return None
    others = [j for j in range(len(head)) if j not in axes]
    unique = [j for j in others if len({row[j].text for row in rows}) == len(rows)]
    named = ([j for j in unique if says(SITE, head[j].text)] or unique or others)[:1]
    names = [row[named[0]] for row in rows] if named else numbered([row[x] for row in rows])
    sites = [[name, row[x], row[y]] for name, row in zip(names, rows, strict=True)]
    return Sites([head[j] for j in (*named, x, y)], sites, block.sheet.comma)


def stated_metric(sheets: list[Sheet]) -> tuple[int, Row]:
    """The norm, and the cells that ask for it. Distances are rectilinear unless one does."""
    cells = [cell for sheet in sheets for row in sheet.cells for cell in row if len(cell.text) > 7]
    straight = [cell for cell in cells if says(r"euclid|straight.line|crow flies", cell.text)]
    square = [cell for cell in cells if says(r"rectilinear|manhattan", cell.text)]
    if not straight:
        return 1, square
    pairs = (pair for sheet in sheets for row in sheet.cells for pair in pairwise(row))
    answers = (answer for cell, answer in pairs if cell in straight)
    is_denied = any(says(r"\b(not?|never|false)\b", cell.text) for cell in (*straight, *answers))
    if square or is_denied:
        cure = "keep one cell that says Euclidean or rectilinear"
        raise InputError(f"{straight[0].place}: it is unclear how to measure distances; {cure}")
    return 2, straight


def the_floor(floors: list[Piece]) -> Piece:
    """The first, if all the others agree with it."""
    first, *others = floors
    for other in others:
        if not agree(first, other):
            kinds = [floor.label.partition(",")[0] or "distances" for floor in (first, other)]
            cause = f"two floors differ: {kinds[0]} here, and {kinds[1]} in {other.place}"
            raise InputError(f"{first.place}: {cause}; keep one")
    return first._replace(cells=[cell for floor in floors for cell in floor.cells])


def agree(first: Piece, other: Piece) -> bool:
    """Whether two floors have the same distances, to within their rounding."""
    values = other.among(first.names) if {*first.keys} == {*other.keys} else other.values
    return values.shape == first.values.shape and np.allclose(values, first.values, rtol=0.01)
