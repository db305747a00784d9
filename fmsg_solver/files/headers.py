"""Finding a table by the headings that we know."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice, pairwise, takewhile

from fmsg.errors import InputError
from fmsg_solver.files.extent import bounded
from fmsg_solver.files.marks import is_mark
from fmsg_solver.files.sheet import filled, is_amount, trimmed
from fmsg_solver.files.table import (
    HEADER_ROWS,
    HEADINGS,
    PART,
    ROUTINGS,
    Cell,
    Table,
    csv_rows,
    role,
)
from fmsg_solver.files.trips import ends_of
from fmsg_solver.files.words import COST, SHIFT, says

COMMENT = r"^#(?!\d)|\s#(\s|$)|(^|\s)//"
NUMBER = "№"  # takes the place of the heading #, which would begin a comment


def find_table(rows: Iterator[list[Cell]], comma: bool) -> Table | None:
    """The table below the first header among the opening rows, if there is one."""
    above: list[list[Cell]] = []
    for row in opening_rows(rows):
        header = _respelt(row)
        before_comment = takewhile(lambda cell: not re.search(COMMENT, cell.text), header)
        roles = [role(cell.text) for cell in before_comment]
        kinds = [kind for kind, headings in HEADINGS.items() if set(headings) <= set(roles)]
        is_list = kinds[:1] == ["layout"] and (ends_of(row, {}) or _lists_shift_costs(row))
        if kinds and len({role(cell.text) for cell in row if cell.text}) > 1 and not is_list:
            keys = [roles.index(heading) for heading in HEADINGS[kinds[0]]]
            header, body = bounded(kinds[0], header, keys, above, rows)
            return Table(kinds[0], _widened(header, body), body, comma, row)
        above.append(row)
    return None


def with_number_heading(text: str) -> str:
    """Text in which a header that begins with the cell # is no comment."""

    def respelt(found: re.Match[str]) -> str:
        row, below = (next(opening_rows(csv_rows(found[i], found[2])), []) for i in (1, 3))
        return found[0].replace("#", NUMBER) if _heads_numbers(row, below) else found[0]

    return re.sub(r'(?m)^(?=( *"?#"? *([,;\t|]).*)\n(.+)) *"?#', respelt, text)


def give_number_heading(rows: list[list[Cell]]) -> None:
    """The same for a worksheet's rows."""
    for row, below in pairwise(rows[:HEADER_ROWS]):
        if _heads_numbers(row, below):
            j = row.index(filled(row)[0])
            row[j] = row[j]._replace(text=NUMBER)


def _heads_numbers(row: list[Cell], below: list[Cell]) -> bool:
    """Whether a row that begins with # is a header: a row with a name and data fits below it."""
    headings, cells = filled(row), filled(below)
    if len(headings) < 3 or headings[0].text != "#" or len(trimmed(below)) > len(trimmed(row)):
        return False
    is_named = not all(map(is_amount, cells[:2]))
    has_data = any(is_amount(cell) or is_mark(cell) for cell in cells)
    return is_named and has_data and not any(map(is_amount, headings))


def _lists_shift_costs(row: list[Cell]) -> bool:
    return len(filled(row)) == 3 and any(says(SHIFT, c.text) and says(COST, c.text) for c in row)


def opening_rows(rows: Iterator[list[Cell]]) -> Iterator[list[Cell]]:
    """The rows that may be a header. Text that is no CSV under this delimiter has none."""
    with suppress(InputError):
        yield from islice(rows, HEADER_ROWS)


def _respelt(row: list[Cell]) -> list[Cell]:
    """Where the other headings leave no doubt, the first may be "Product" or "Parça"."""
    roles = [role(cell.text) for cell in row]
    if "item" in roles or "part" in roles or not (first := next(filter(None, roles), "")):
        return row
    if {"weight", "profit"} <= set(roles) and first not in ("weight", "profit", "capacity"):
        heading = "item"
    elif re.match(PART, first) and set(ROUTINGS) & set(roles):
        heading = "part"
    else:
        return row
    return [c._replace(text=heading) if j == roles.index(first) else c for j, c in enumerate(row)]


def _widened(header: list[Cell], rows: list[list[Cell]]) -> list[Cell]:
    """A routing in the last column, and a row of locations, may run past the header."""
    if role(header[-1].text) not in ROUTINGS:
        rows = [row for row in rows if row and role(row[0].text) == "location"]
    widths = (len(list(takewhile(lambda c: not re.match(COMMENT, c.text), row))) for row in rows)
    return header + [Cell("", header[-1].place)] * (max(widths, default=0) - len(header))
