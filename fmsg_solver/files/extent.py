"""Where a table ends, to its sides and below. What lies beyond is no part of it."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import groupby, pairwise

from fmsg.errors import InputError
from fmsg.limits import LIMITS
from fmsg_solver.files.marks import are_alike, is_mark
from fmsg_solver.files.routings import STEP
from fmsg_solver.files.sheet import filled, is_amount
from fmsg_solver.files.table import ROUTINGS, Cell, count_cells, is_remark, key, role
from fmsg_solver.files.totals import refuse_subtotals
from fmsg_solver.files.words import (
    ATTRIBUTE,
    BUDGET,
    MEASURE,
    OUTDATED,
    REMARK,
    RULE,
    SET_ASIDE,
    SHIFT,
    says,
)

FLOOR_ROWS = ("shift", "grid", "location", "distance")
SETTINGS = {"knapsack": BUDGET, "layout": "grid"}  # rows of a label and one value
FIXED = r"^(fix(ed)?|locked|pinned)( (at|location|position|department)s?)?:?$"
NO_PART = (
    rf"{MEASURE}|^(prepared|checked|approved) by\b|^(machines|cells) (available|allowed)\b"
    r"|^(max(imum)?|min(imum)?|available|number of)\.? (machines|cells)\b"
)
PLACEHOLDER = r"^(tb[acd]|n\W?a|nan|none|unknown|\W+|#.*)$"

Row = list[Cell]


def bounded(
    kind: str, header: Row, keys: Sequence[int], above: list[Row], below: Iterable[Row]
) -> tuple[Row, list[Row]]:
    """The header and the rows of a table. `keys` are its main columns, in the order of HEADINGS."""
    rows = _collected(kind, header, below)
    left, right = _sides(kind, header, keys, rows)
    if left or right:
        header, rows = _within(header, left, right), [_within(row, left, right) for row in rows]
    settings = (_as_setting(kind, header, keys, row, apart=True) for row in above)
    body = [row for row in settings if row and kind == "knapsack"]
    body += _own_rows(kind, header, keys, rows)
    for row in body:
        if all(key(_at(row, j)) == key(header[j].text) for j in keys):
            raise InputError(f"{row[keys[0]].place}: the header is repeated here; keep one table")
    if kind == "cells":
        refuse_subtotals(body, keys[0])
    return header, body


def _at(row: Row, j: int) -> str:
    return row[j].text if j < len(row) else ""


def _collected(kind: str, header: Row, rows: Iterable[Row]) -> list[Row]:
    """The rows, with one empty row for each gap. Reading stops as soon as there are too many."""
    body: list[Row] = []
    count = 0
    for row in rows:
        if not any(cell.text for cell in row):
            body += [[]] if body and body[-1] else []
            continue
        body.append(row)
        count += 1
        count_cells(count * len(header), row[0].place)
        if kind == "knapsack" and count > 2 * LIMITS["items"]:  # the half may be remarks
            raise InputError(f"{row[0].place}: a knapsack has at most {LIMITS['items']:,} items")
    return body


def _sides(kind: str, header: Row, keys: Sequence[int], rows: list[Row]) -> tuple[int, int | None]:
    """The table ends at a blank column, unless the column beyond is one of its own."""
    band = next((list(run) for is_filled, run in groupby(rows, bool) if is_filled), [])
    used = sorted({j for row in (header, *band) for j, cell in enumerate(row) if cell.text})
    anywhere = sorted({*used, *(j for row in rows for j, cell in enumerate(row) if cell.text)})
    names = {key(_at(row, keys[kind == "layout"])) for row in rows} - {""}

    is_listed = any(_lists_machines(cell.text) and role(cell.text) != "route" for cell in header)
    nearest = [j for j in used if j > keys[0]][:2]
    within = [row[j] for row in band for j in nearest if j < len(row)]

    def is_own(j: int) -> bool:
        heading, cells = _at(header, j), filled([row[j] for row in band if j < len(row)])
        if kind != "cells" or not heading:
            return key(heading) in names
        return (not is_listed and are_alike(within, cells)) or _lists_machines(heading)

    gaps = [(a, b) for a, b in {*pairwise(used), *pairwise(anywhere)} if b > a + 1]
    left = max((b for a, b in gaps if b <= min(keys) and not is_own(a)), default=0)
    right = min((a + 1 for a, b in gaps if a >= max(keys) and not is_own(b)), default=None)
    return left, right


def _within(row: Row, left: int, right: int | None) -> Row:
    return [Cell("", cell.place) for cell in row[:left]] + row[left:right]


def _as_setting(
    kind: str, header: Row, keys: Sequence[int], row: Row, *, apart: bool = False
) -> Row | None:
    """A row such as "capacity,2" or "grid,1x3", laid under the headings where it belongs."""
    spots = [j for j, cell in enumerate(row) if cell.text]
    if len(spots) != 2 or kind not in SETTINGS:
        return None
    label, value = (row[j] for j in spots)
    is_placed = apart or spots[1] in (spots[0] + 1, keys[1])
    if not (is_placed and re.fullmatch(SETTINGS[kind], role(label.text))):
        return None
    if not re.search(r"\d", value.text) and not is_amount(value):
        return None
    given = {keys[0]: label, keys[1]: value}
    return [given.get(j, Cell("", label.place)) for j in range(len(header))]


def _own_rows(kind: str, header: Row, keys: Sequence[int], rows: list[Row]) -> Iterator[Row]:
    """The rows down to where another table begins, without the remarks among them."""
    others = (j for j in range(max(map(len, [header, *rows]))) if j != keys[0])
    columns = _Columns(header, keys[1:3] if kind == "knapsack" else others, rows)
    notes = {j for j, cell in enumerate(header) if role(cell.text) == "note" and j not in keys}
    is_apart = False
    for row, following in pairwise([*rows, []]):
        if all(j in notes for j, cell in enumerate(row) if cell.text):
            is_apart = True
        elif is_remark(row):
            continue
        elif setting := _as_setting(kind, header, keys, row):
            yield setting
        elif kind == "layout" and _is_floor_row(row, keys):
            yield row
        elif (is_apart and columns.begins_another(row, following)) or _is_header(kind, row):
            return
        elif kind == "cells" and is_apart and columns.is_caption(row, following):
            continue
        elif _is_aside(kind, keys, row, is_apart):
            _refuse_set_aside(row, following, keys)
            is_apart |= kind != "knapsack"
        else:
            columns.add(row, is_apart)
            is_apart = False
            yield row


def _refuse_set_aside(row: Row, following: Row, keys: Sequence[int]) -> None:
    """A heading such as "Rejected" leaves it open whether the rows below it count."""
    first, *others = filled(row)
    is_data = all(_at(following, j) for j in keys) and any(map(is_amount, following))
    if is_data and not others and says(rf"{SET_ASIDE}|{OUTDATED}", first.text):
        cause = f"it is unclear whether the rows below {first.text[:40]!r} count"
        raise InputError(f"{first.place}: {cause}; remove this heading, or those rows")


def _is_header(kind: str, row: Row) -> bool:
    """Headings such as Length and Price would pass for a routing, even with no gap above."""
    headings = filled(row)[1:]
    return kind == "cells" and len(headings) > 1 and all(says(ATTRIBUTE, c.text) for c in headings)


def _is_floor_row(row: Row, keys: Sequence[int]) -> bool:
    """Not so the caption or the header of a matrix of distances below the table."""
    word, origin = role(_at(row, keys[0])), _at(row, keys[1])
    if word == "distance":
        return bool(origin) and (any(map(is_amount, row)) or len(filled(row)) == 2)
    return word in FLOOR_ROWS and len(filled(row)) > 1 and (word != "location" or not origin)


def _is_aside(kind: str, keys: Sequence[int], row: Row, is_apart: bool) -> bool:
    """A remark, a group's heading, or a limit that the problem does not have."""
    first, *others = filled(row)
    if is_apart and len(others) < 3 and says(REMARK, first.text) and not any(map(is_mark, others)):
        return kind != "knapsack" or not all(_at(row, j) for j in keys)
    if kind == "knapsack":
        given = sum(bool(_at(row, j)) for j in keys[1:3])
        is_limit = says(rf"{RULE}|budget|available", first.text) and role(first.text) != "capacity"
        return not given or (given == 1 and is_limit and not re.fullmatch(BUDGET, role(first.text)))
    is_label = first.text == _at(row, keys[0])
    if kind == "layout":
        is_costs = says(SHIFT, first.text) and not _at(row, keys[1])
        return is_label and (is_costs or says(FIXED, first.text) or not others)
    return is_label and says(NO_PART, first.text)


class _Columns:
    """What the table's rows have held so far. The columns that tell are not those of its names."""

    def __init__(self, header: Row, telling: Iterable[int], rows: list[Row]) -> None:
        self.rows = rows
        self.headings = [key(cell.text) for cell in filled(header)]
        self.telling = set(telling)
        self.listing = {j for j, cell in enumerate(header) if _lists_machines(cell.text)}
        self.numeric: set[int] = set()
        self.worded: set[int] = set()
        self.count = 0
        self.has_gaps = False

    def add(self, row: Row, is_apart: bool) -> None:
        numeric, worded = self._split(row)
        self.numeric |= numeric
        self.worded |= worded
        self.has_gaps |= is_apart and self.count > 0
        self.count += 1

    def _split(self, row: Row) -> tuple[set[int], set[int]]:
        spots = {j for j, cell in enumerate(row) if cell.text and j in self.telling}
        numeric = {
            j for j in spots if is_amount(row[j]) or (is_mark(row[j]) and j not in self.listing)
        }
        return numeric, spots - numeric

    def begins_another(self, row: Row, following: Row) -> bool:
        """Whether a row after a gap is a header, or has numbers where the table has names."""
        first, *others = texts = [key(cell.text) for cell in filled(row)]
        if not (self.count and others) or texts == self.headings:
            return False
        numeric, worded = self._split(row)
        for_numbers = self.numeric - self.worded - self.listing
        if numeric & for_numbers or not (numeric or worded):
            return False
        if not numeric and (first in self.headings or role(first) in ("part", *ROUTINGS)):
            return True
        if strange := worded & for_numbers:
            # Headings differ. One word above a whole row of numbers is rather a slip, as is "tbd".
            words = {key(row[j].text) for j in strange}
            is_alone = len(worded) == 1 and for_numbers <= self._split(following)[0]
            is_mistyped = len(words) == 1 and (len(strange) > 1 or len(min(words)) == 1)
            return not (is_alone or is_mistyped or all(says(PLACEHOLDER, word) for word in words))
        return self._breaks_with_names(row, following)

    def is_caption(self, row: Row, following: Row) -> bool:
        """A word alone, unless it may be an idle part or the heading of a part's visits."""
        cells = filled(row)
        heads_rows = bool(following) and not _at(following, row.index(cells[0]))
        return len(cells) == 1 and self.count > 0 and not (self.has_gaps or heads_rows)

    def _breaks_with_names(self, row: Row, following: Row) -> bool:
        """In a table of names alone the signs are weak, since any word may name a machine."""
        numeric, worded = self._split(row)
        if numeric:
            is_settled = self.count > 1 and not (self.has_gaps or self.numeric & self.listing)
            return is_settled and not worded and numeric <= self.worded
        if all(says(ATTRIBUTE, row[j].text) for j in worded) and (following or len(worded) > 1):
            return True
        # The names in a route recur in others, and a header's do not.
        words = _words(row)
        is_unique = all(self._counts[word] == 1 and not re.search(r"\d", word) for word in words)
        return is_unique and bool(following) and self.count > 1

    @cached_property
    def _counts(self) -> Counter[str]:
        """In how many rows each word stands."""
        return Counter(word for row in self.rows for word in _words(row))


def _words(row: Row) -> set[str]:
    return {word for cell in row for word in re.findall(r"\w+", key(cell.text))}


def _lists_machines(heading: str) -> bool:
    return bool(re.fullmatch("|".join([STEP, *ROUTINGS]), role(heading)))
