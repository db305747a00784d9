"""Layout files: our JSON, QAPLIB, the catalogued transcriptions, and a table of flows."""

import ast
import json
import re
import warnings
from typing import Any

import numpy as np

from fmsg.errors import InputError
from fmsg.files.table import Cell, Table, key, position, positions, role
from fmsg.files.text import Line, plain, without_footer
from fmsg.limits import within_limit
from fmsg.problems.base import numbers
from fmsg.problems.layout.instance import Layout, grid_distances

NAMES = ("departments", "locations", "periods")
FLOOR_ROWS = ("shift", "grid", "location", "distance")
KEYS = ("name", "comment", "distances", "flows", "shift_costs", *NAMES)


def from_lines(lines: list[Line]) -> Layout:
    """QAPLIB: n and two n × n matrices. The first is taken as the flows of one period."""
    header, *body = without_footer(lines)
    n = within_limit("departments", header.values[0], header.place)
    values = np.concatenate([[], *(line.numbers("the matrices") for line in body)])
    if len(values) != 2 * n * n:
        odd = [line for line in body if len(line.values) != n]
        place = (odd if len(odd) == 1 else [header, *body])[-1].place
        raise InputError(
            f"{place}: two {n} × {n} matrices are {2 * n * n} numbers, not {len(values)}"
        )
    flows, distances = values.reshape(2, n, n)
    return Layout([flows], distances)


def from_json(text: str) -> Layout:
    """An object with distances, flows and, optionally, shift_costs and names."""
    try:
        data = json.loads(text, parse_int=float, object_pairs_hook=_unique_keys)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}, column {error.colno}: {error.msg}") from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply") from None
    if not isinstance(data, dict) or not {"distances", "flows"} <= data.keys():
        raise InputError("expected a JSON object with the keys distances and flows")
    for what, name in (("departments", "distances"), ("periods", "flows")):
        if isinstance(data[name], list):
            within_limit(what, len(data[name]), name)
    for name in ("distances", "flows", "shift_costs"):
        _require_rectangular(name, data.get(name, []))
    names: dict[str, Any] = {
        kind: [plain(name) if isinstance(name, float) else name for name in data[kind]]
        for kind in NAMES
        if isinstance(data.get(kind), list)
    }
    return Layout(data["flows"], data["distances"], data.get("shift_costs"), **names)


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    data: dict[str, Any] = {}
    for name, value in pairs:
        if key(name) in data:
            raise InputError(f"the key {name!r} is given twice")
        if key(name) not in KEYS:  # a misspelt shift_costs would silently cost nothing
            raise InputError(f"unknown key {name!r}; the keys are {', '.join(KEYS)}")
        data[key(name)] = value
    return data


def _require_rectangular(place: str, value: Any, depth: int = 0) -> None:
    if isinstance(value, list) and depth < 5:
        for i, row in enumerate(value):
            _require_rectangular(f"{place}[{i}]", row, depth + 1)
            if isinstance(row, list) and isinstance(value[0], list) and len(row) != len(value[0]):
                raise InputError(
                    f"{place}[{i}]: {len(row)} entries, but {place}[0] has {len(value[0])}"
                )
    elif isinstance(value, bool) or not isinstance(value, int | float):
        raise InputError(f"{place}: {json.dumps(value)[:30]} is not a number")


def to_text(layout: Layout) -> str:
    """Our JSON."""
    data = {name: getattr(layout, name).tolist() for name in ("distances", "flows", "shift_costs")}
    if not layout.shift_costs.size:
        del data["shift_costs"]
    data |= {name: getattr(layout, name) for name in NAMES}
    return json.dumps(data, ensure_ascii=False) + "\n"


def from_transcription(text: str) -> Layout:
    """One Python tuple: citation, metric, plant, departments, tables. It is parsed, never run."""
    try:
        with warnings.catch_warnings(action="ignore"):
            tree: Any = ast.parse(text.strip(), mode="eval").body
        metric, plants, tables = (ast.literal_eval(tree.elts[i]) for i in (1, 2, -1))
        columns, rows = max(plants[0][1])
        flows = [tables["Flow"][period] for period in sorted(tables["Flow"])]
        # Conway's file has a row for each period, one more than there are moves.
        shifts = tables["Fixed_shifting_costs"][: len(flows) - 1]
        within_limit("departments", rows * columns)
        distances = grid_distances(rows, columns)
    except SyntaxError as error:
        raise InputError(f"line {error.lineno}: {error.msg}") from None
    except (AttributeError, LookupError, TypeError, ValueError, RecursionError, MemoryError):
        raise InputError("expected a tuple with a literal metric, plant and tables") from None
    if metric != "Manhattan":
        raise InputError(f"the metric {metric!r} is not supported")
    return Layout(flows, distances, numbers("shifting costs", shifts, (None, None)))


def from_table(table: Table) -> Layout:
    """Columns period, from and one a department; rows of flows, shift costs and the floor."""
    period, source = table.required()
    columns = table.named_columns("department")
    within_limit("departments", len(columns), table.header[0].place)
    departments = positions([table.header[j] for j in columns], "department")
    blocks: dict[str, list[list[Cell]]] = {}
    name = ""
    for row in table.rows:
        word = role(row[period].text)
        # A blank continues the block above, as merged cells do.
        name = word if word in FLOOR_ROWS else key(row[period].text) or name
        if not name:
            raise InputError(f"{row[period].place}: the period has no name")
        blocks.setdefault(name, []).append([row[period], row[source], *(row[j] for j in columns)])
    shift, grid, location, distance = (blocks.pop(word, []) for word in FLOOR_ROWS)
    within_limit("periods", len(blocks))
    for rows in (shift, grid, location):
        if len(rows) > 1:
            raise InputError(f"{rows[1][0].place}: this row is given twice")
    if bool(grid) == bool(location or distance) or bool(location) != bool(distance):
        cause = "give either a grid row, or a location row and distance rows"
        raise InputError(f"{table.rows[-1][0].place}: {cause}")
    if len(blocks) > 1 and not shift:
        raise InputError(f"{table.rows[-1][0].place}: several periods need a shift cost row")
    if grid:
        names, distances = _grid(grid[0][1], len(columns))
    else:
        names, distances = _distances(table, location[0][2:], distance)
    return Layout(
        [_matrix(table, rows, departments, "flow", 0) for rows in blocks.values()],
        distances,
        [table.number(cell, "shift cost") for cell in shift[0][2:]] if shift else None,
        departments=[table.header[j].text for j in columns],
        locations=names,
        periods=[rows[0][0].text for rows in blocks.values()],
    )


def _matrix(
    table: Table, rows: list[list[Cell]], names: dict[str, int], what: str, blank: float
) -> np.ndarray:
    positions([row[1] for row in rows], "row")
    matrix = np.zeros((len(names), len(names)))
    for _, name, *cells in rows:
        i = position(name, names, "departments" if what == "flow" else "locations")
        matrix[i] = [table.number(cell, what, blank) for cell in cells]
    if len(rows) != len(names):
        raise InputError(f"{rows[-1][0].place}: {len(rows)} rows of {what}s, not {len(names)}")
    return matrix


def _grid(cell: Cell, count: int) -> tuple[list[str], np.ndarray]:
    size = re.fullmatch(r"([0-9]{1,3}) ?[x×] ?([0-9]{1,3})", key(cell.text))
    if not size or int(size[1]) * int(size[2]) != count:
        raise InputError(f"{cell.place}: expected rows x columns that make {count} locations")
    rows, columns = int(size[1]), int(size[2])
    names = [f"row {i + 1} column {j + 1}" for i in range(rows) for j in range(columns)]
    return names, grid_distances(rows, columns)


def _distances(table: Table, names: list[Cell], rows: list[list[Cell]]) -> tuple[list[str], Any]:
    """A blank distance is the same as in the other direction."""
    given = _matrix(table, rows, positions(names, "location"), "distance", np.nan)
    np.fill_diagonal(given, np.nan_to_num(given.diagonal()))
    distances = np.where(np.isnan(given), given.T, given)
    for i, j in np.argwhere(np.isnan(distances)):
        raise InputError(f"{names[i].place}: no distance from {names[i].text} to {names[j].text}")
    return [cell.text for cell in names], distances


def to_rows(layout: Layout) -> list[list[Any]]:
    """The table that `from_table` reads."""
    if layout.shift_costs.ndim > 1:
        raise InputError("a table holds one shift cost a department; write this layout as JSON")
    flows = [
        [period, name, *row]
        for period, matrix in zip(layout.periods, layout.flows, strict=True)
        for name, row in zip(layout.departments, matrix, strict=True)
    ]
    distances = zip(layout.locations, layout.distances, strict=True)
    return [
        ["period", "from", *layout.departments],
        *flows,
        ["shift cost", "", *layout.shift_costs],
        ["location", "", *layout.locations],
        *(["distance", name, *row] for name, row in distances),
    ]
