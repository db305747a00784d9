"""Knapsack files: Billionnet and Soutif's format, and a table of items."""

from typing import Any

import numpy as np

from fmsg.errors import InputError
from fmsg.files.table import Table, position, positions, role
from fmsg.files.text import Line, joined
from fmsg.limits import within_limit
from fmsg.problems.knapsack.instance import Knapsack


def from_lines(lines: list[Line]) -> Knapsack:
    """Read n, n profits, the rows of pair profits, a 0, the capacity and n weights."""
    n = within_limit("items", lines[0].values[0], lines[0].place)
    if len(lines[0].values) > 1:
        raise InputError(f"{lines[0].place}: expected the number of items alone")
    profits, at = _row(lines, 1, n, "the profits", signed=True)
    square = _is_square(lines[at:], n)
    rows = []
    for i in range(n if square else n - 1):
        what = f"the pair profits of item {i + 1}"
        row, at = _row(lines, at, n if square else n - 1 - i, what, signed=True)
        rows.append(row)
    capacity, weights = _constraint(lines, at, n)
    pairs = np.zeros((n, n))
    for i, row in enumerate(rows):
        pairs[i, n - len(row) :] = row
    return Knapsack(profits, pairs, weights, capacity)


def _row(
    lines: list[Line], at: int, length: int, what: str, signed: bool = False
) -> tuple[np.ndarray, int]:
    """A row may wrap but must end where a line ends, which exposes a number too few or many."""
    pieces, count = [], 0
    for end in range(at, len(lines)):
        pieces.append(lines[end].numbers(what, signed=signed))
        count += len(pieces[-1])
        if count == length:
            return np.concatenate(pieces), end + 1
        if count > length:
            found = count - len(pieces[-1]) or count
            raise InputError(f"{lines[at].place}: {what} are {found} numbers, not {length}")
    raise InputError(f"{lines[-1].place}: the file ends after {count} of {length} in {what}")


def _is_square(lines: list[Line], n: int) -> bool:
    """Whether the rows of pair profits that begin here are a whole matrix, not a triangle."""
    ends = set(np.cumsum([len(line.values) for line in lines]).tolist())
    return n > 1 and n - 1 not in ends and ends.issuperset(range(n, n * n + 1, n))


def _constraint(lines: list[Line], at: int, n: int) -> tuple[float, np.ndarray]:
    """Find the 0, capacity and weights. Edited copies have an optimum or solution near them."""
    readings, problems = [], []
    for i in range(at, len(lines) - 1):
        if lines[i].values.tolist() == [0] and not lines[i].word:
            try:
                capacity, after = _row(lines, i + 1, 1, "the capacity")
                readings.append((lines[i], capacity[0], _row(lines, after, n, "the weights")[0]))
            except InputError as problem:
                problems.append(problem)
            if readings and readings[0][1] > 0:
                break
    if len(readings) > 1:
        places = " or ".join(line.place for line, _, _ in readings[:2])
        raise InputError(f"{places} could be the 0 before the capacity; remove added lines")
    if not readings:
        place = lines[min(at, len(lines) - 1)].place
        missing = f"{place}: after the pair profits must come a 0, the capacity and {n} weights"
        raise problems[-1] if problems else InputError(missing)
    return readings[0][1:]


def to_text(knapsack: Knapsack) -> str:
    """Billionnet and Soutif's format."""
    n = len(knapsack.items)
    triangle = [row[i + 1 :] for i, row in enumerate(knapsack.pair_profits[:-1])]
    constraint: list[Any] = [[], [0], [knapsack.capacity], knapsack.weights]
    return f"r_{n}\n" + joined([[n], knapsack.profits, *triangle, *constraint])


def from_table(table: Table) -> Knapsack:
    """Columns item, weight, profit, and one for each item with pair profits; a capacity row."""
    item, weight, profit = table.required()
    rows = [row for row in table.rows if role(row[item].text) != "capacity"]
    given = [row[weight] for row in table.rows if role(row[item].text) == "capacity"]
    if (column := table.column("capacity")) is not None:
        given += [row[column] for row in rows if row[column].text]
    capacities = {table.number(cell, "capacity") for cell in given}
    if len(capacities) != 1:
        place = (given or table.rows[-1])[-1].place
        raise InputError(f"{place}: give one capacity, as the weight of a row named capacity")
    n = within_limit("items", len(rows))
    items, pairs = positions([row[item] for row in rows], "item"), np.zeros((n, n))
    for j in table.named_columns("item"):
        other = position(table.header[j], items, "items")
        pairs[:, other] = [table.number(row[j], "pair profit", 0, signed=True) for row in rows]
    profits = [table.number(row[profit], "profit", signed=True) for row in rows]
    weights = [table.number(row[weight], "weight") for row in rows]
    names = [row[item].text for row in rows]
    # A pair may stand on either side of the diagonal, or on both alike.
    return Knapsack(
        profits, np.where(pairs == 0, pairs.T, pairs), weights, *capacities, items=names
    )


def to_rows(knapsack: Knapsack) -> list[list[Any]]:
    """The table that `from_table` reads."""
    columns = zip(
        knapsack.items, knapsack.weights, knapsack.profits, knapsack.pair_profits, strict=True
    )
    return [
        ["item", "weight", "profit", *knapsack.items],
        *([name, w, p, *(q or "" for q in pairs)] for name, w, p, pairs in columns),
        ["capacity", knapsack.capacity, "", *[""] * len(knapsack.items)],
    ]
