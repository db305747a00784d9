"""Rows of totals among a knapsack's items or a plant's visits."""

import re

import numpy as np

from fmsg.errors import InputError
from fmsg_solver.files.table import Cell, key
from fmsg_solver.files.words import SUMMARY, says

ROUNDING = 0.02  # by how much a total may differ from the sum of numbers that were rounded


def refuse_subtotals(rows: list[list[Cell]], part: int) -> None:
    """Refuse a row with a cell such as "Total" or "Axle subtotal", in whichever column."""
    above = ""
    for row in rows:
        for cell in row:
            if says(SUMMARY, cell.text) or key(cell.text) == f"{above} count":
                rest = re.sub(rf"{SUMMARY}|\b(grand|for|part|all|count)\b", "", key(cell.text))
                if rest.strip(" :-–()") in ("", above):
                    raise InputError(f"{cell.place}: this looks like a row of totals; remove it")
        above = key(row[part].text) if part < len(row) and row[part].text else above


def refuse_totals(names: list[Cell], numbers: np.ndarray, notes: list[str], foreign: bool) -> None:
    """Refuse an item that adds up others, and note one that may do so by chance.

    Totals go by many names, so their numbers must tell. They are likely in a `foreign` sheet,
    which was not made for us.
    """
    worded = np.array([bool(re.search(SUMMARY, key(name.text))) for name in names])
    bare = np.array([bool(re.fullmatch(SUMMARY, key(name.text))) for name in names])
    counts = _rows_added_up(numbers, np.where(worded, ROUNDING, 1e-9))
    for i in np.flatnonzero((counts > 1) | bare | (worded & ((counts > 0) | foreign))):
        place, name = names[i].place, names[i].text[:40]
        if (worded[i] and counts[i]) or (foreign and (counts[i] > 2 or bare[i])):
            cure = "remove it, or if it is an item, rename it or move it"
            raise InputError(f"{place}: {name!r} looks like a row of totals; {cure}")
        notes.append(f"{place}: read {name!r} as an item; remove it if it is a total")


def _rows_added_up(numbers: np.ndarray, tolerances: np.ndarray) -> np.ndarray:
    """How many rows each one adds up. The first total is of all rows above it, or is on top."""
    running, sizes = np.cumsum(numbers, axis=0), np.abs(numbers)
    above = (np.abs(running - 2 * numbers) <= tolerances[:, None] * sizes).all(axis=1)
    below = (np.abs(running - 2 * numbers[0]) <= tolerances[0] * sizes[0]).all(axis=1)
    counts = np.arange(len(numbers)) * above
    counts[0] = below.argmax()
    return counts * numbers.any(axis=1)
