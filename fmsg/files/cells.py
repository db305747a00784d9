"""Cell formation files: route lists, the field's one-route format, and an incidence table."""

from typing import Any

from fmsg.errors import InputError
from fmsg.files.table import Cell, Table, key, positions
from fmsg.files.text import Line, joined, without_footer
from fmsg.limits import within_limit
from fmsg.problems.cells.instance import Cells

MARKS = {"x": 1, "yes": 1, "true": 1, "✓": 1, "no": 0, "false": 0, "-": 0}


def from_lines(lines: list[Line]) -> Cells:
    """The header is "machines parts routes" in a route list, "machines parts" otherwise."""
    header, *body = without_footer(lines)
    if len(header.values) not in (2, 3):
        raise InputError(f"{header.place}: expected 'machines parts' or 'machines parts routes'")
    names = ("machines", "parts", "routes")
    sizes = [within_limit(*pair, header.place) for pair in zip(names, header.values, strict=False)]
    machines, parts = sizes[:2]
    expected, what = (sizes[2], "routes") if len(sizes) == 3 else (machines, "machines")
    if len(body) != expected:
        cause = "the file is cut short" if len(body) < expected else "each needs exactly one line"
        place = (body or [header])[-1].place
        raise InputError(f"{place}: {len(body)} lines for {expected} {what}; {cause}")
    routes = (_route_list if len(sizes) == 3 else _one_route)(body, machines, parts)
    for part, found in enumerate(routes, 1):
        if not found and len(sizes) == 3:
            raise InputError(f"{header.place}: part {part} of {parts} has no route")
    routes = [found or {0: []} for found in routes]
    ordered = [[found[number] for number in sorted(found)] for found in routes]
    return Cells(machines, ordered, route_names=[[str(r + 1) for r in sorted(f)] for f in routes])


def _index(line: Line, value: float, what: str, count: int) -> int:
    if value != int(value) or not 1 <= value <= count:
        raise InputError(f"{line.place}: {what} {value:g} is out of range 1 to {count}")
    return int(value) - 1


def _route_list(body: list[Line], machines: int, parts: int) -> list[dict[int, list[int]]]:
    routes: list[dict[int, list[int]]] = [{} for _ in range(parts)]
    for line in body:
        values = line.numbers("a route", signed=True)
        if len(values) < 3:
            raise InputError(f"{line.place}: expected a part, a route and at least one machine")
        part = _index(line, values[0], "part", parts)
        route = _index(line, values[1], "route", len(body))
        if route in routes[part]:
            raise InputError(f"{line.place}: route {route + 1} of part {part + 1} is listed twice")
        routes[part][route] = [_index(line, value, "machine", machines) for value in values[2:]]
    return routes


def _one_route(body: list[Line], machines: int, parts: int) -> list[dict[int, list[int]]]:
    routes: list[dict[int, list[int]]] = [{} for _ in range(parts)]
    seen = set()
    for line in body:
        first, *visitors = line.numbers("a machine's parts", signed=True)
        if (machine := _index(line, first, "machine", machines)) in seen:
            raise InputError(f"{line.place}: machine {machine + 1} is listed twice")
        seen.add(machine)
        for value in visitors:
            routes[_index(line, value, "part", parts)].setdefault(0, []).append(machine)
    return routes


def to_text(plant: Cells) -> str:
    """A route list."""
    routes = [
        [p, r, *(machine + 1 for machine in route)]
        for p, part in enumerate(plant.routes, 1)
        for r, route in enumerate(part, 1)
    ]
    comment = "# machines parts routes; then a line a route: part route machine machine ...\n"
    return comment + joined([[len(plant.machines), len(plant.parts), len(routes)], *routes])


def from_table(table: Table) -> Cells:
    """Columns part, route (optional) and one a machine; one row a route."""
    (part,), route = table.required(), table.column("route")
    columns = table.named_columns("machine")
    within_limit("machines", len(columns), table.header[0].place)
    within_limit("routes", len(table.rows))
    parts: dict[str, list[list[Cell]]] = {}
    name = ""
    for row in table.rows:
        if not row[part].text and not (name and route is not None and row[route].text):
            raise InputError(f"{row[part].place}: the part has no name")
        name = key(row[part].text) or name  # a blank continues the part above, as merged cells do
        parts.setdefault(name, []).append(row)

    def visited(row: list[Cell]) -> list[int]:
        machines = [t for t, j in enumerate(columns) if _is_marked(table, row[j])]
        if not machines:
            raise InputError(
                f"{row[part].place}: part {row[part].text} has a route with no machine"
            )
        return machines

    route_names = None
    if route is not None:
        for rows in parts.values():
            positions([row[route] for row in rows], "route")
        route_names = [[row[route].text for row in rows] for rows in parts.values()]
    return Cells(
        [table.header[j].text for j in columns],
        [[visited(row) for row in rows] for rows in parts.values()],
        parts=[rows[0][part].text for rows in parts.values()],
        route_names=route_names,
    )


def _is_marked(table: Table, cell: Cell) -> bool:
    word = key(cell.text)
    value = MARKS[word] if word in MARKS else table.number(cell, "entry", 0)
    if value not in (0, 1):
        raise InputError(f"{cell.place}: expected 1 or x for a visit, or 0, not {cell.text}")
    return value == 1


def to_rows(plant: Cells) -> list[list[Any]]:
    """The table that `from_table` reads."""
    pairs = zip(plant.parts, plant.route_names, strict=True)
    names = [(part, route) for part, routes in pairs for route in routes]
    rows = ([*name, *map(int, row)] for name, row in zip(names, plant.incidence, strict=True))
    return [["part", "route", *plant.machines], *rows]
