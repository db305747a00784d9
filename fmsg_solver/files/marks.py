"""The marks by which a sheet says that a part visits a machine."""

import re

from fmsg.errors import InputError
from fmsg_solver.files.sheet import is_amount
from fmsg_solver.files.table import Cell, Table, key
from fmsg_solver.files.words import MEASURE, says

MARKS = {"x": 1, "yes": 1, "true": 1, "✓": 1, "no": 0, "false": 0, "-": 0, ".": 0}
FLAGS = {"yes", "no", "true", "false"}


def is_mark(cell: Cell) -> bool:
    """Whether a cell is 0, 1, or a sign for either."""
    return key(cell.text) in MARKS or bool(re.fullmatch(r"[01]([.,]0*)?([eE]\+0+)?", cell.text))


def holds_marks(cells: list[Cell]) -> bool:
    """Whether a column could be a machine's. A slip in it is refused later, by its place."""
    filled = [cell for cell in cells if cell.text]
    return 2 * sum(map(is_mark, filled)) >= len(filled)


def has_flags(cells: list[Cell]) -> bool:
    """Whether any of the cells says yes or no in words."""
    return any(key(text) in FLAGS for text in {cell.text for cell in cells})


def are_alike(marks: list[Cell], others: list[Cell]) -> bool:
    """Whether the other cells are marks too, and of the same sort."""
    return holds_marks(others) and has_flags(others) <= has_flags(marks)


def without_flags(header: list[Cell], rows: list[list[Cell]], columns: list[int]) -> list[int]:
    """A column such as Active or Quantity is no machine, nor one of yes and no beside 1 and 0."""
    flags = {j for j in columns if has_flags([row[j] for row in rows])}
    odd = flags if 2 * len(flags) < len(columns) else set()
    return [j for j in columns if j not in odd and not says(MEASURE, header[j].text)]


def mark_columns(table: Table, what: str) -> list[int]:
    """The free columns that mark visits, without those that only describe the rows."""
    numbering = [str(i + 1) for i in range(max(2, len(table.rows)))]

    def describes(j: int) -> bool:
        """Numbers with gaps could be the times or the order of visits, and are refused later."""
        cells = [row[j] for row in table.rows if row[j].text]
        if j == 0 and [cell.text for cell in cells] == numbering:
            return True
        if holds_marks(cells):
            return False
        if not any(map(is_amount, cells)):
            return any(len(cell.text) > 1 and cell.text[0] != "#" for cell in cells)
        return len(cells) == len(table.rows) > 1 and not any(map(is_mark, cells))

    kept = [j for j in without_flags(table.header, table.rows, table.free) if not describes(j)]
    table.free = kept
    return table.named_columns(what)


def is_visit(table: Table, cell: Cell) -> bool:
    """Whether a cell marks a visit. Anything but a mark or a blank is refused."""
    word = key(cell.text)
    value = MARKS[word] if word in MARKS else table.number(cell, "entry", 0)
    if value not in (0, 1):
        raise InputError(f"{cell.place}: expected 1 or x for a visit, or 0, not {cell.text}")
    return value == 1
