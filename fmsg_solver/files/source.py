"""A file's content, in each of the shapes that readers ask for."""

import re
from collections.abc import Collection, Mapping
from functools import cached_property, partial
from itertools import tee

from fmsg.errors import InputError
from fmsg_solver.files.account import Ledger, Reading, span
from fmsg_solver.files.columns import named_table
from fmsg_solver.files.headers import (
    find_table,
    give_number_heading,
    opening_rows,
    with_number_heading,
)
from fmsg_solver.files.routings import has_machines
from fmsg_solver.files.sheet import Sheet, filled, from_text
from fmsg_solver.files.table import DELIMITERS, HEADER_ROWS, Cell, Table, csv_rows, key, tidy
from fmsg_solver.files.text import Line, data_lines, decode


class Source:
    """Text or a workbook, and what the user says of it.

    Readers enter in `ledger` the cells that they use, and add to `notes` what they assume.
    """

    def __init__(
        self,
        data: bytes,
        suffix: str,
        problem: str | None,
        encoding: str | None,
        columns: Mapping[str, str] | None = None,
        capacity: float | None = None,
    ) -> None:
        self.suffix, self.problem, self.capacity = suffix, problem, capacity
        self.columns = dict(columns or {})
        self.notes: list[str] = []
        self.ledger = Ledger()
        self.hidden: list[str] = []
        self.unread_lines: Sheet | None = None
        self.workbook: list[Sheet] | None = None
        if data.startswith(b"PK\x03\x04"):
            from fmsg_solver.files.workbook import from_workbook

            self.workbook = from_workbook(data, self.notes, self.hidden)
            if not columns:  # `columns` may name the column #, which must then stay
                for sheet in self.workbook:
                    give_number_heading(sheet.cells)
            rows = self.workbook[0].cells if len(self.workbook) == 1 else []
            self.text = "\n".join("\t".join(cell.text for cell in row) for row in rows)
        else:
            text = decode(data, encoding, self.notes)
            self.text = text if columns else with_number_heading(text)
        if not (self.workbook or re.search(r"\S", self.text)):
            raise InputError("the file is empty")

    @cached_property
    def opening(self) -> str:
        """The first line that is not blank or a comment."""
        found = re.search(r"^[^\S\n]*([^#\s][^#\n]*)", self.text, re.MULTILINE)
        return found[1].strip() if found and not self.workbook else ""

    @cached_property
    def table(self) -> Table | None:
        """The one table with headings that we know, or that the user has named."""
        find = partial(named_table, self.columns, self.notes) if self.columns else find_table
        if not self.workbook:
            for delimiter in filter(self.text.__contains__, DELIMITERS):
                rows, again = tee(csv_rows(self.text, delimiter))
                if table := find(rows, delimiter == ","):
                    self.sheets = [Sheet("", list(again), delimiter == ",")]
                    return table
            return None
        tables = {s.title: table for s in self.workbook if (table := find(iter(s.cells), False))}
        if len(self.workbook) > 1 and not self.columns:  # a price list is headed "part" too
            tables = {s: t for s, t in tables.items() if t.kind != "cells" or has_machines(t)}
        headers = {(t.kind, *(key(c.text) for c in filled(t.header))) for t in tables.values()}
        widths = {len(table.header) for table in tables.values()}
        if len(tables) > 1 == len(headers) == len(widths) and headers.pop()[0] == "layout":
            first, *others = tables.values()  # a sheet for each period
            return first.continued(others)
        if len(tables) > 1:
            raise InputError(f"sheets {', '.join(tables)} each hold a table; keep one")
        return next(iter(tables.values()), None)

    @property
    def openings(self) -> list[list[list[Cell]]]:
        """The rows that may be a header: of each sheet, or of the text under each delimiter."""
        if self.workbook:
            return [sheet.cells[:HEADER_ROWS] for sheet in self.workbook]
        return [list(opening_rows(csv_rows(self.text, mark))) for mark in DELIMITERS]

    @cached_property
    def sheets(self) -> list[Sheet]:
        """Rows of cells, whatever their headings."""
        return self.workbook or [from_text(self.text)]

    @cached_property
    def lines(self) -> list[Line]:
        """The lines of numbers, without a title or a footer."""
        return data_lines(self.text)

    @property
    def sizes(self) -> list[float]:
        """The first line of numbers, which in the field's formats says how many follow."""
        return self.lines[0].values.tolist() if self.lines else []

    def use_lines(self, what: str, numbers: Collection[int]) -> None:
        """Enter whole lines in the ledger, as the field's formats use them."""
        if self.workbook:
            rows = self.workbook[0].cells
            self.ledger.use(what, (cell for number in numbers for cell in rows[number - 1]))
            return
        # Only the other lines become cells, because there may be millions of numbers.
        used, lines = set(numbers), enumerate(self.text.split("\n"), 1)
        rest = ((n, "" if n in used else tidy(re.sub(r"(#|//).*", "", line))) for n, line in lines)
        self.unread_lines = Sheet(
            "", [[Cell(text, f"line {n}")] if text else [] for n, text in rest]
        )
        self.ledger.use(f"{what} ({span('line', min(used), max(used))})")

    def reading(self) -> Reading:
        """What was used of the file, and what was not."""
        sheets = [self.unread_lines] if self.unread_lines else self.sheets
        return self.ledger.reading(sheets, self.hidden, self.notes)
