"""Cell formation files: route lists, the field's one-route format, and a table of parts."""

import re
from collections.abc import Sequence
from typing import Any

from fmsg.errors import InputError
from fmsg.limits import within_limit
from fmsg.problems.cells.instance import Cells
from fmsg_solver.files.account import counted
from fmsg_solver.files.marks import is_mark, is_visit, mark_columns
from fmsg_solver.files.routings import about_ranges, listing_columns, routes_by_part
from fmsg_solver.files.source import Source
from fmsg_solver.files.table import Cell, key, positions
from fmsg_solver.files.text import Line, joined


def is_routes(source: Source) -> bool:
    """Three sizes, and then parts and routes in order from "1 1"."""
    if len(source.sizes) != 3 or not min(source.sizes[0], source.sizes[2]) > 1:
        return False
    starts = [line.values[:2].tolist() for line in source.lines[1:] if line.size > 1]
    in_order = starts[:1] == [[1, 1]] and starts == sorted(starts)
    return in_order and all(0 not in line.values[:2] for line in source.lines)


def from_routes(source: Source) -> Cells | None:
    """Machines, parts and routes, and then a line a route: part, route, machine, machine, …"""
    if len(source.sizes) != 3:
        return None
    machines, parts, body = _sized(source, "routes")
    routes: list[dict[int, list[int]]] = [{} for _ in range(parts)]
    for line in body:
        values = line.numbers("a route", signed=True)
        if len(values) < 2:
            raise InputError(f"{line.place}: expected a part, a route and its machines")
        part = _index(line, values[0], "part", parts)
        route = _index(line, values[1], "route", len(body))
        if route in routes[part]:
            raise InputError(f"{line.place}: route {route + 1} of part {part + 1} is listed twice")
        routes[part][route] = [_index(line, value, "machine", machines) for value in values[2:]]
    for part, found in enumerate(routes, 1):
        if not found:
            raise InputError(f"{source.lines[0].place}: part {part} of {parts} has no route")
    ordered = [[found[number] for number in sorted(found)] for found in routes]
    names = [[str(r + 1) for r in sorted(found)] for found in routes]
    return _of_all_lines(source, plant(source, machines, ordered, None, names))


def is_machines(source: Source) -> bool:
    """Two sizes, and then the machines. If the lines could be items, every part must be there."""
    if len(source.sizes) != 2:
        return False
    (machines, parts), body = source.sizes, [line.values.tolist() for line in source.lines[1:]]
    if _could_be_items(source):
        firsts, visitors = sorted(v[0] for v in body), sorted({p for v in body for p in v[1:]})
        counted = all(found == [*range(1, len(found) + 1)] for found in (firsts, visitors))
        return counted and [len(firsts), len(visitors)] == [machines, parts]
    in_order = all(v[0] == t and 0 not in v for t, v in enumerate(filter(None, body), 1))
    return in_order and machines > 1 and len(body) > 2


def _could_be_items(source: Source) -> bool:
    return {line.size for line in source.lines[1:]} in ({2}, {3})


def from_machines(source: Source) -> Cells | None:
    """Machines and parts, and then a line a machine: machine, part, part, …"""
    if len(source.sizes) != 2:
        return None
    machines, parts, body = _sized(source, "machines")
    routes: list[list[list[int]]] = [[[]] for _ in range(parts)]
    seen = set()
    first = 0 if all(line.values[:1].tolist() == [t] for t, line in enumerate(body)) else 1
    for line in body:
        number, *visitors = line.numbers("a machine's parts", signed=True)
        if (machine := _index(line, number, "machine", machines, first)) in seen:
            raise InputError(f"{line.place}: machine {machine + 1} is listed twice")
        seen.add(machine)
        for value in visitors:
            routes[_index(line, value, "part", parts, first)][0].append(machine)
    if _could_be_items(source) and not source.problem:
        source.notes.append("read as machines and their parts; for items, give --problem knapsack")
    if first:
        return _of_all_lines(source, plant(source, machines, routes, None))
    if any(len(set(line.values[1:])) < line.size - 1 for line in body):
        return None  # a 0/1 matrix with numbered rows
    source.notes.append("read with machines and parts numbered from 0")
    cells = plant(source, list(map(str, range(machines))), routes, list(map(str, range(parts))))
    return _of_all_lines(source, cells)


def _of_all_lines(source: Source, cells: Cells) -> Cells:
    source.use_lines(size(cells), [line.number for line in source.lines])
    return cells


def _sized(source: Source, what: str) -> tuple[int, int, list[Line]]:
    """The numbers of machines and parts, and one line for each of `what`."""
    header, *body = source.lines
    pairs = zip(("machines", "parts", "routes"), source.sizes, strict=False)
    sizes = {name: within_limit(name, count, header.place) for name, count in pairs}
    if len(body) != sizes[what]:
        cause = (
            "the file is cut short" if len(body) < sizes[what] else "each needs exactly one line"
        )
        place = source.lines[-1].place
        raise InputError(f"{place}: {len(body)} lines for {sizes[what]} {what}; {cause}")
    return sizes["machines"], sizes["parts"], body


def _index(line: Line, value: float, what: str, count: int, first: int = 1) -> int:
    if value != int(value) or not first <= value < first + count:
        cause = f"{what} {value:g} is out of range {first} to {first + count - 1}"
        raise InputError(f"{line.place}: {cause}")
    return int(value) - first


def plant(
    source: Source,
    machines: int | Sequence[str],
    routes: list[list[list[int]]],
    parts: Sequence[str] | None,
    route_names: list[list[str]] | None = None,
) -> Cells:
    """The instance, with notes of what may be slips: an idle part, and names that look alike."""
    cells = Cells(machines, routes, parts=parts, route_names=route_names)
    if idle := [name for name, found in zip(cells.parts, routes, strict=True) if not found[0]]:
        source.notes.append(f"no machine is visited by part {', '.join(idle)}")
    for names in (cells.machines, cells.parts):
        seen: dict[str, str] = {}
        for name in names:
            if (twin := seen.setdefault(key(name).rstrip(".,;:").replace(" ", ""), name)) != name:
                source.notes.append(f"read {twin!r} and {name!r} as two names")
    return cells


def to_text(plant: Cells) -> str:
    """A route list."""
    routes = [
        [p, r, *(machine + 1 for machine in route)]
        for p, part in enumerate(plant.routes, 1)
        for r, route in enumerate(part, 1)
    ]
    comment = "# machines parts routes; then a line a route: part route machine machine ...\n"
    return comment + joined([[len(plant.machines), len(plant.parts), len(routes)], *routes])


def from_table(source: Source) -> Cells:
    """Columns part, route (optional) and one a machine; one row a route."""
    table: Any = source.table
    (part,) = table.required()
    listing = listing_columns(table)
    declared = source.columns.keys() & {"machine", "routing"}
    if declared or any(row[j].text and not is_mark(row[j]) for row in table.rows for j in listing):
        return _from_routings(source, part, listing)
    route = table.column("route")
    if not (columns := mark_columns(table, "machine")):
        raise InputError(f"{table.header[part].place}: no column marks a machine with 1 or x")
    within_limit("machines", len(columns), table.header[0].place)
    within_limit("routes", len(table.rows))
    parts: dict[str, list[list[Cell]]] = {}
    name = ""
    table.rows = without_notes(table.rows, columns)
    for row in table.rows:
        if not row[part].text and not (name and route is not None and row[route].text):
            raise InputError(f"{row[part].place}: the part has no name")
        name = key(row[part].text) or name  # a blank continues the part above, as merged cells do
        parts.setdefault(name, []).append(row)

    def visited(row: list[Cell], alone: bool) -> list[int]:
        machines = [t for t, j in enumerate(columns) if is_visit(table, row[j])]
        if not (machines or alone):
            cause = f"part {row[part].text} has a route with no machine"
            raise InputError(f"{row[part].place}: {cause}")
        return machines

    route_names = None
    if route is not None:
        for rows in parts.values():
            positions([row[route] for row in rows], "route")
        route_names = [[row[route].text for row in rows] for rows in parts.values()]
    cells = plant(
        source,
        [table.header[j].text for j in columns],
        [[visited(row, len(rows) == 1) for row in rows] for rows in parts.values()],
        [rows[0][part].text for rows in parts.values()],
        route_names,
    )
    _enter(source, cells, [part, route, *columns])
    return cells


def _enter(source: Source, cells: Cells, columns: list[int | None]) -> None:
    table: Any = source.table
    source.ledger.use(size(cells), table.cells([j for j in columns if j is not None], table.rows))


def size(cells: Cells) -> str:
    """How much a plant holds, in words."""
    parts, routes = counted(len(cells.parts), "part"), counted(len(cells.incidence), "route")
    return f"{parts} with {routes} over {counted(len(cells.machines), 'machine')}"


def _from_routings(source: Source, part: int, listing: list[int]) -> Cells:
    table: Any = source.table
    table.rows = without_notes(table.rows, listing, zeros=False)
    table.free = [j for j in table.free if j not in listing]
    column = table.column("route")
    parts = routes_by_part(table, part, column, listing)
    routes = [list(found.values()) for found in parts.values()]
    spelling = {key(name): name for part in routes[::-1] for route in part for name in route}
    names = sorted(spelling.values(), key=lambda n: re.sub(r"\d+", lambda m: m[0].zfill(9), key(n)))
    index = {key(name): t for t, name in enumerate(names)}
    within_limit("machines", len(names))
    within_limit("routes", sum(map(len, routes)))
    shown = ", ".join(names[:8]) + ", …" * (len(names) > 8)
    source.notes.append(f"read as a routing list over {len(names)} machines: {shown}")
    numbers = [name for name in names if re.fullmatch(r"[\d.]+", name)]
    if numbers and not all(re.search(r"\d", name) for name in names):
        source.notes.append(
            f"read numbers such as {numbers[0]} as machines too, and not as amounts"
        )
    if "0" in names and len(listing) > 1:
        source.notes.append("read 0 as a machine; leave a cell blank where there is no operation")
    source.notes += about_ranges([row[j] for row in table.rows for j in (part, *listing)])
    visits = [[[index[key(name)] for name in route] for route in part] for part in routes]
    cells = plant(source, names, visits, list(parts), [list(found) for found in parts.values()])
    _enter(source, cells, [part, column, *listing])
    return cells


def without_notes(
    rows: list[list[Cell]], columns: Sequence[int], *, zeros: bool = True
) -> list[list[Cell]]:
    """Words or dashes alone are no idle part. With `zeros`, only if other rows have no blank."""

    def filled(row: list[Cell]) -> list[bool]:
        return [j < len(row) and bool(re.search(r"[\w✓]", row[j].text)) for j in columns]

    def is_note(row: list[Cell]) -> bool:
        words = " ".join(cell.text for cell in row).split()
        short = len(row) < len(rows[0]) and not any(map(is_mark, row))
        wordy = len(words) > 1 or not re.search(r"\w", words[0])
        return wordy and (short or not any(filled(row)))

    kept = [row for row in rows if not is_note(row)]
    if not kept or (zeros and not all(all(filled(row)) for row in kept)):
        return rows
    return kept


def to_rows(plant: Cells) -> list[list[Any]]:
    """The table that `from_table` reads."""
    pairs = zip(plant.parts, plant.route_names, strict=True)
    names = [(part, route) for part, routes in pairs for route in routes]
    rows = ([*name, *map(int, row)] for name, row in zip(names, plant.incidence, strict=True))
    return [["part", "route", *plant.machines], *rows]
