"""The formats of the catalogued files. A checksum vouches for each, so nothing is guessed."""

import ast
import json
from collections.abc import Callable
from typing import Any

import numpy as np

from fmsg.problems.base import Instance
from fmsg.problems.cells.instance import Cells
from fmsg.problems.knapsack.instance import Knapsack
from fmsg.problems.layout.instance import Layout, grid_distances


def soutif(text: str) -> Knapsack:
    """A name; n; n profits; a triangle of pair profits; perhaps a value; 0; capacity; weights."""
    _, (size,), profits, *rows = (words for line in text.splitlines() if (words := line.split()))
    pairs = np.zeros((n := int(size), n))
    for i, row in enumerate(rows[: n - 1]):
        pairs[i, i + 1 :] = row
    (capacity,), weights = rows[rows.index(["0"], n - 1) + 1 :][:2]
    return Knapsack(profits, pairs, weights, float(capacity))


def routes(text: str) -> Cells:
    """The numbers of machines, parts and routes. Then a line a route: part, route, machines."""
    (machines, parts, _), *lines = _whole_numbers(text)
    plant: list[list[list[int]]] = [[] for _ in range(parts)]
    for part, _, *visited in sorted(lines):
        plant[part - 1].append([machine - 1 for machine in visited])
    return Cells(machines, plant)


def machines(text: str) -> Cells:
    """The numbers of machines and parts. Then a line a machine: its number, and its parts."""
    (count, parts), *lines = _whole_numbers(text)
    return Cells(count, [[[t - 1 for t, *its in lines if p + 1 in its]] for p in range(parts)])


def transcription(text: str) -> Layout:
    """A Python tuple, which is parsed and never run. It has the floor third and the tables last."""
    tree: Any = ast.parse(text.strip(), mode="eval").body
    floors, tables = (ast.literal_eval(tree.elts[i]) for i in (2, -1))
    columns, rows = max(floors[0][1])
    flows = [tables["Flow"][period] for period in sorted(tables["Flow"])]
    # Conway's file has a row for each period, one more than there are moves.
    shifts = tables["Fixed_shifting_costs"][: len(flows) - 1]
    return Layout(flows, grid_distances(rows, columns), shifts)


def qaplib(text: str) -> Layout:
    """n, and two n × n matrices: the flows and the distances of one period."""
    n, *numbers = map(int, text.split())
    flows, distances = np.reshape(numbers[-2 * n * n :], (2, n, n))
    return Layout([flows], distances)


def our_json(text: str) -> Layout:
    """An object with the flows, the distances and the shifting costs."""
    data = json.loads(text)
    return Layout(data["flows"], data["distances"], data["shift_costs"])


def _whole_numbers(text: str) -> list[list[int]]:
    lines = (line.partition("#")[0].split() for line in text.split("\n"))
    return [list(map(int, words)) for words in lines if words]


READERS: dict[str, Callable[[str], Instance]] = {
    "soutif": soutif,
    "routes": routes,
    "machines": machines,
    "transcription": transcription,
    "qaplib": qaplib,
    "json": our_json,
}
