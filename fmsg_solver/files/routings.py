"""A table that lists each part's machines, such as "1,4,8", in place of marking them."""

import re
from copy import copy

from fmsg.errors import InputError
from fmsg_solver.files.marks import holds_marks, without_flags
from fmsg_solver.files.sheet import filled, is_amount
from fmsg_solver.files.table import ROUTINGS, Cell, Table, key, role
from fmsg_solver.files.words import ATTRIBUTE, says

STEP = r"(op|operation|step)\W*\d+"
IGNORED = {*ROUTINGS, "step", "part", ""}
SEPARATOR = r"-*>|[,;→|]| [-–] "


def listing_columns(table: Table) -> list[int]:
    """The free columns that may name machines: one and its overflow, or Op 1, Op 2, …"""
    roles = {j: role(table.header[j].text) for j in table.free}
    steps = [j for j in roles if re.fullmatch(STEP, roles[j])]
    headed = [j for word in ROUTINGS for j in roles if roles[j] == word][:1]
    unheaded = [j for j in roles if not roles[j] and any(row[j].text for row in table.rows)]
    columns = steps or headed + _overflow(table, headed, unheaded)
    others = [j for j in roles if j not in columns and roles[j] not in IGNORED]
    others = [j for j in others if not says(ATTRIBUTE, table.header[j].text)]
    # A route or an operation may be only a name, beside the columns that hold the machines.
    if columns and roles[columns[0]] in ("route", "operation"):
        return [] if others else columns
    is_named = steps or (columns and roles[columns[0]] == "machine")
    return columns if is_named or sum(_is_marked(table, j) for j in others) < 2 else []


def _overflow(table: Table, headed: list[int], unheaded: list[int]) -> list[int]:
    """A list that was not quoted runs on into columns with no heading. A margin note does too."""
    if not headed or not (beyond := [j for j in unheaded if j > headed[0]]):
        return []
    firsts = {key(row[headed[0]].text) for row in table.rows}
    seconds = filled([row[beyond[0]] for row in table.rows])
    if any(map(is_amount, seconds)):  # machines if the first are numbered too, and else prices
        return beyond if any(is_amount(row[headed[0]]) for row in table.rows) else []
    is_known = any(key(cell.text) in firsts for cell in seconds)
    is_whole = any(re.search(rf"{SEPARATOR}|\w-[^\W\d]", text) for text in firsts)
    is_usual = 2 * len(seconds) >= len(table.rows) and not is_whole
    return beyond if is_known or is_usual else []


def _is_marked(table: Table, j: int) -> bool:
    cells = filled([row[j] for row in table.rows])
    return bool(cells) and holds_marks(cells)


def has_machines(table: Table) -> bool:
    """Whether a table of parts lists or marks any machine."""
    table = copy(table)
    table.free = list(range(len(table.header)))  # a reader may have claimed some
    marked = [j for j in table.free if _is_marked(table, j)]
    return bool(listing_columns(table) or without_flags(table.header, table.rows, marked))


def routes_by_part(
    table: Table, part: int, route: int | None, columns: list[int]
) -> dict[str, dict[str, list[str]]]:
    """For each part and route, the names of its machines."""
    heading = key(table.header[columns[0]].text)
    one_a_row = heading.startswith("machine") and not heading.startswith("machines")
    split = len(columns) == 1 and not one_a_row
    machines = _split([[row[j] for j in columns] for row in table.rows], split)
    parts = [[row[part].text] for row in table.rows]
    listed = columns[0] < part or any(re.search(r"\d[ ,;]+\w*\d", name) for (name,) in parts)
    if one_a_row and listed and key(table.header[part].text).endswith("s"):
        parts = _split([[row[part]] for row in table.rows], True)  # a machine, then its parts
    elif max(map(len, machines)) > 1:
        one_a_row = False
    elif not one_a_row:
        cause = "no routing has two machines; write them as 1,4,8 or A-B-C"
        raise InputError(f"{table.rows[0][columns[0]].place}: {cause}")
    found: dict[str, dict[str, list[str]]] = {}
    spelling: dict[str, str] = {}
    name = ""
    for row, names, visited in zip(table.rows, parts, machines, strict=True):
        for given in names:
            if not (name := given or name):  # a blank continues the part above
                raise InputError(f"{row[part].place}: the part has no name")
            routes = found.setdefault(spelling.setdefault(key(name), name), {})
            label = str(1 if one_a_row else len(routes) + 1) if route is None else row[route].text
            if label in routes and not one_a_row:
                raise InputError(f"{row[part].place}: route {label} of {name} is listed twice")
            routes.setdefault(label, []).extend(visited)
    return found


def about_ranges(cells: list[Cell]) -> list[str]:
    """Among lists with commas, 1-3 may be meant as 1,2,3."""
    ranges = [cell for cell in cells if re.search(r"(^|[,; ])([^\W\d]*)\d+[-–]\2\d", cell.text)]
    if ranges and any(re.search(r"\d[,;] ?\w*\d", cell.text) for cell in cells):
        cure = "if you mean the names in between too, write each of them"
        return [f"{ranges[0].place}: read no range in {ranges[0].text[:40]!r}; {cure}"]
    return []


def _split(rows: list[list[Cell]], at_spaces: bool) -> list[list[str]]:
    """One kind of separator serves a whole table, so "CNC mill" and "M-1" can be names."""
    for cell in (cell for row in rows for cell in row):
        if re.fullmatch(r"\d+\.\d+|[\d.]+E\+\d+|\d{4}-\d\d-\d\d.*", cell.text):
            cause = "looks like a list that became a number or a date; store it as text"
            raise InputError(f"{cell.place}: {cell.text} {cause}")
        if re.fullmatch(r"(?i)#?n/a|nan|tb[cd]|#.*[!?]", cell.text):
            raise InputError(f"{cell.place}: {cell.text} is not a routing")
        if key(cell.text) in ("all", "(all)", "all machines", "all operations"):
            raise InputError(f"{cell.place}: this looks like a row of totals; remove it")
    text = "\n".join(cell.text for row in rows for cell in row)
    separators = [SEPARATOR]
    if at_spaces:
        codes = all(re.search(r"\d|^.$", word) for word in text.split())
        separators += [" ", "[-–]"] if codes else ["[-–]", " "]
    separator = next((s for s in separators if re.search(s, text)), separators[0])
    separator += r"|(?<=\d)[ -](?=\d)" if not re.search(r"[^\W\d]", text) else ""
    return [
        [n for c in row for piece in re.split(separator, c.text) if (n := piece.strip(" -–[]()"))]
        for row in rows
    ]
