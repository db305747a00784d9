"""A knapsack as a table with one row for each item."""

import re
from collections.abc import Iterator
from difflib import get_close_matches
from typing import Any

import numpy as np

from fmsg.errors import InputError
from fmsg.limits import within_limit
from fmsg.problems.knapsack.instance import Knapsack
from fmsg_solver.files.account import counted
from fmsg_solver.files.blocks import blocks
from fmsg_solver.files.knapsack import off_diagonal, pair_matrix, written_rows
from fmsg_solver.files.pairs import with_stated_pairs
from fmsg_solver.files.sheet import filled, is_amount
from fmsg_solver.files.source import Source
from fmsg_solver.files.table import Cell, Numbers, Table, key, positions, role
from fmsg_solver.files.totals import refuse_totals
from fmsg_solver.files.words import BUDGET, unit

Stated = tuple[Cell, Cell]  # a label such as "capacity", and its value


def from_table(source: Source) -> Knapsack:
    """Columns item, weight and profit. The pair profits and the capacity may stand anywhere."""
    table: Any = source.table
    item, weight, profit = table.required()
    rows, stated = [], []
    for row in table.rows:
        word, earns = role(row[item].text), re.search("[1-9]", row[profit].text)
        # In a sheet that was not made for us, a project may be named Capacity.
        is_ours = word == "capacity" and not (earns and (source.columns or source.capacity))
        if is_ours or (re.fullmatch(BUDGET, word) and not row[profit].text):
            stated.append((row[item], row[weight]))
        else:
            rows.append(row)
    if (column := table.column("capacity")) is not None:
        stated += [(table.header[column], row[column]) for row in rows if row[column].text]
    within_limit("items", len(rows))
    names = [row[item] for row in rows]
    columns = _pair_columns(source, table, rows, names)
    pairs = _pairs(table, rows, names, columns)
    weights = [table.number(row[weight], "weight") for row in rows]
    profits = [table.number(row[profit], "profit", signed=True) for row in rows]
    refuse_totals(names, np.column_stack([weights, profits]), source.notes, bool(source.columns))
    profits, pairs = off_diagonal(source, profits, pairs)
    what = counted(len(rows), "item") + " and their pair profits" * bool(columns)
    source.ledger.use(what, table.cells([item, weight, profit, *columns], rows))
    pairs = with_stated_pairs(source, names, profits, pairs, table.typed[profit].text)
    capacity = _capacity(source, table, stated, table.typed[weight])
    knapsack: Any = Knapsack(profits, pairs, weights, capacity, items=[n.text for n in names])
    knapsack.headings = [table.typed[j].text for j in (item, weight, profit)]  # for the answer
    return knapsack


def _capacity(source: Source, table: Table, stated: list[Stated], heading: Cell) -> float:
    """A budget is the capacity, unless something is called the capacity."""
    values = {value.place for _, value in stated}
    apart = [pair for pair in _stated_apart(source) if pair[1].place not in values]
    given = [pair for pair in stated + apart if role(pair[0].text) == "capacity"] or stated + apart
    cells = [cell for pair in given for cell in pair]
    if source.capacity is not None:
        if len({value.text for _, value in given}) == 1:
            source.ledger.use(f"a capacity, which the given {source.capacity:.12g} replaces", cells)
        return source.capacity
    capacities = {_number(table, value): value for _, value in given}
    cure = "give one capacity, with --capacity, or as the weight of a row named capacity"
    if not capacities:
        _refuse_capacity_in_words(source)
        raise InputError(f"{table.rows[-1][-1].place}: {cure}")
    if len(capacities) > 1:
        first, second, *_ = capacities.values()
        raise InputError(f"{first.place}: {second.place} has another, so {cure}")
    (capacity,) = capacities
    source.ledger.use(f"the capacity {capacity:.12g}", cells)
    label = given[0][0]
    if len({unit(label.text), unit(heading.text)} - {""}) > 1:
        assumed = f"read {label.text!r} as if it were in the unit of {heading.text!r}"
        source.notes.append(f"{label.place}: {assumed}; fmsg converts no units")
    return capacity


def _refuse_capacity_in_words(source: Source) -> None:
    for cell in (cell for sheet in source.sheets for row in sheet.cells for cell in row):
        if re.match(rf"{BUDGET} ?[:=]\D{{0,2}}\d", key(cell.text)):
            raise InputError(f"{cell.place}: put the capacity's number in a cell of its own")


def _number(table: Table, value: Cell) -> float:
    own = Numbers([[value]], table.comma_separated)
    return (own if own.currency and not table.currency else table).number(value, "capacity")


def _stated_apart(source: Source) -> Iterator[Stated]:
    """A label with one number beside it or below it."""
    for block in blocks(source.sheets, source.ledger.places):
        for j, label in enumerate(block.head, block.left):
            if re.fullmatch(BUDGET, role(label.text)):
                beside = filled(block.sheet.cells[block.top][j + 1 : j + 4])
                below = [row[0] for row in block._replace(left=j, right=j + 1).sample()]
                for cells in (beside, below):
                    if [is_amount(cell) for cell in cells[:2]] in ([True], [True, False]):
                        yield label, cells[0]
                        break


def _pair_columns(
    source: Source, table: Table, rows: list[list[Cell]], names: list[Cell]
) -> list[int]:
    """The columns that are named after items. Numbers that may be meant for one are refused."""
    known = {key(name.text) for name in names if name.text}
    columns = [j for j in table.free if key(table.header[j].text) in known]
    for j in sorted({*table.free} - {*columns}):
        heading = table.header[j]
        if not (numbers := [row[j] for row in rows if is_amount(row[j])]):
            continue
        if not heading.text and (columns or not source.workbook):
            raise InputError(f"{numbers[0].place}: this number stands under no heading")
        if close := get_close_matches(key(heading.text), known, 1, cutoff=0.8):
            cause = f"{heading.text[:40]!r} is not one of the items, but is much like {close[0]!r}"
            raise InputError(f"{heading.place}: {cause}; correct it, or rename it")
    positions([table.header[j] for j in columns], "item")
    return columns


def _pairs(table: Table, rows: list[list[Cell]], names: list[Cell], columns: list[int]) -> Any:
    """A pair may stand on either side of the diagonal, or on both alike."""
    items, entries = positions(names, "item"), []
    for j in columns:
        other = items[key(table.header[j].text)]
        entries += [
            (i, other, table.number(row[j], "pair profit", 0, signed=True))
            for i, row in enumerate(rows)
            if row[j].text not in ("", "0")
        ]
    pairs = pair_matrix(len(items), *np.reshape(entries, (-1, 3)).T)
    return pairs + (pairs.T - pairs.T.multiply(pairs != 0))


def to_rows(knapsack: Knapsack) -> list[list[Any]]:
    """The table that `from_table` reads. An item has a column only if a pair stands in it."""
    used = np.unique(knapsack.pairs.indices)
    pairs = written_rows(knapsack.pairs[:, used], "", float)
    columns = zip(knapsack.items, knapsack.weights, knapsack.profits, pairs, strict=True)
    return [
        ["item", "weight", "profit", *(knapsack.items[j] for j in used)],
        *([name, w, p, *row] for name, w, p, row in columns),
        ["capacity", knapsack.capacity, "", *[""] * len(used)],
    ]
