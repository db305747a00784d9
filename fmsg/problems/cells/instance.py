"""Cell formation with route selection, model (9)-(12)."""

from collections.abc import Iterable, Sequence
from numbers import Integral
from typing import Any

import numpy as np
from scipy import sparse

from fmsg.errors import InputError
from fmsg.problems.base import Instance, indices, labels, numbers, rounded, the_one
from fmsg.program import QuadraticProgram
from fmsg.result import Solution


class Cells(Instance):
    """Put machines and parts into cells, and choose a route for each part.

    A solution gives each machine's cell, each part's cell and each part's route, counted from 0.
    `evaluate(solution)` returns its cost. Routes that make no plant raise InputError.

    Parameters
    ----------
    machines
        How many machines there are, or their names.
    routes
        For each part its routes, and for each route the machines that it visits, from 0.
        A part that needs no machine has one empty route.
    cells
        The most cells to use. The default, one a machine, is never binding.
    weights
        The cost w1 of a part's visit outside its cell (an exceptional element), and w2 of a
        machine in its cell that it does not visit (a void).
    name, parts, route_names
        Names for the instance, for the parts, and for each part's routes.

    Examples
    --------
    >>> plant = fmsg.Cells(3, routes=[[[0, 1]], [[0, 2], [1, 2]]])
    >>> plant.evaluate({"machine_cell": [0, 0, 1], "part_cell": [0, 1], "part_route": [0, 1]})
    0.5
    """

    kind = "cells"

    def __init__(
        self,
        machines: int | Sequence[str],
        routes: Sequence[Sequence[Iterable[int]]],
        *,
        cells: int | None = None,
        weights: Sequence[float] = (0.5, 0.5),
        name: str = "cells",
        parts: Sequence[str] | None = None,
        route_names: Sequence[Sequence[str]] | None = None,
    ) -> None:
        self.name = name
        if isinstance(machines, int | np.integer):
            self.machines = labels("the machines", None, max(int(machines), 0))
        else:
            self.machines = labels("the machines", machines, len(machines))
        self.parts = labels("the parts", parts, len(routes))
        if not self.machines or not self.parts:
            raise InputError("cell formation needs at least one machine and one part")
        self.cells: Any = len(self.machines) if cells is None else cells
        if not isinstance(self.cells, Integral) or not 1 <= self.cells <= len(self.machines):
            raise InputError(f"cells must be from 1 to {len(self.machines)}, not {cells}")
        self.weights: tuple[float, ...] = tuple(numbers("weights", weights, (2,)).tolist())
        self.routes: list[list[list[int]]] = [
            [sorted(set(route)) for route in part] for part in routes
        ]
        self.route_names: list[tuple[str, ...]] = [
            labels("a part's routes", route_names[p] if route_names else None, len(part))
            for p, part in enumerate(self.routes)
        ]
        self.route_counts: np.ndarray = np.array([len(part) for part in self.routes])
        self.first_route: np.ndarray = np.cumsum(self.route_counts) - self.route_counts
        self.incidence: np.ndarray = self._incidence()

    def _incidence(self) -> np.ndarray:
        """The paper's a: one row a route, one column a machine."""
        a = np.zeros((self.route_counts.sum(), len(self.machines)), dtype=bool)
        for part, first, routes in zip(self.parts, self.first_route, self.routes, strict=True):
            if not routes:
                raise InputError(f"part {part} has no route")
            if len(routes) > 1 and not all(routes):
                raise InputError(f"part {part} has a route with no machine among its routes")
            for r, route in enumerate(routes):
                if not all(isinstance(t, int | np.integer) and 0 <= t < a.shape[1] for t in route):
                    raise InputError(f"part {part} visits a machine outside 0..{a.shape[1] - 1}")
                a[first + r, route] = True
        if not a.any():
            raise InputError("no part visits any machine")
        return a

    @property
    def size(self) -> str:
        """Machines/parts/routes, as in Table 6."""
        return f"{len(self.machines)}/{len(self.parts)}/{len(self.incidence)}"

    def __repr__(self) -> str:
        return f"Cells({self.name!r}: {self.size} machines/parts/routes)"

    def configured(self, cells: int | None, weights: Sequence[float] | None) -> "Cells":
        """The same plant with another number of cells or other weights. None keeps a setting."""
        plant = Cells(
            self.machines,
            self.routes,
            cells=self.cells if cells is None else cells,
            weights=self.weights if weights is None else weights,
            name=self.name,
            parts=self.parts,
            route_names=self.route_names,
        )
        vars(plant)["reading"] = getattr(self, "reading", None)  # what its file held, for an answer
        return plant

    def arrays(self) -> Sequence[Any]:
        return self.incidence, self.route_counts, self.cells, self.weights

    def model(self) -> Any:
        import pyomo.environ as pyo

        w1, w2 = self.weights
        m = pyo.ConcreteModel("cell formation")
        m.P = pyo.RangeSet(0, len(self.parts) - 1)
        m.T = pyo.RangeSet(0, len(self.machines) - 1)
        m.H = pyo.RangeSet(0, self.cells - 1)
        m.PR = pyo.Set(initialize=[(p, r) for p in m.P for r in range(len(self.routes[p]))])
        m.x = pyo.Var(m.PR, m.H, domain=pyo.Binary)  # (11)
        m.y = pyo.Var(m.T, m.H, domain=pyo.Binary)

        @m.Constraint(m.P)
        def one_cell_and_route(m: Any, p: int) -> Any:  # (9)
            return sum(m.x[p, r, h] for r in range(len(self.routes[p])) for h in m.H) == 1

        @m.Constraint(m.T)
        def one_cell(m: Any, t: int) -> Any:  # (10)
            return sum(m.y[t, h] for h in m.H) == 1

        @m.Objective()
        def z(m: Any) -> Any:  # (12)
            return pyo.quicksum(
                w1 * m.x[p, r, h] * (1 - m.y[t, h])
                if t in self.routes[p][r]
                else w2 * m.x[p, r, h] * m.y[t, h]
                for p, r in m.PR
                for t in m.T
                for h in m.H
            )

        return m

    def program(self) -> QuadraticProgram:
        (w1, w2), a, k, m = self.weights, self.incidence, self.cells, len(self.machines)
        linear = np.concatenate([np.repeat(w1 * a.sum(axis=1), k), np.zeros(m * k)])
        together = sparse.kron(np.where(a, -w1, w2), sparse.eye_array(k), format="csr")
        Q = sparse.block_array([[None, together], [together.T, None]])
        sizes = np.concatenate([self.route_counts * k, np.full(m, k)])
        A = sparse.block_diag([np.ones((1, size)) for size in sizes])
        return QuadraticProgram(linear, Q, A, np.ones(len(sizes)), equality=True, is_symmetric=True)

    def decode(self, x: np.ndarray) -> Solution:
        chosen = rounded(x, (len(self.incidence) + len(self.machines)) * self.cells)
        *parts, machines = np.split(chosen, np.cumsum(self.route_counts) * self.cells)
        route, cell = np.divmod([the_one(part, "part") for part in parts], self.cells)
        return {
            "machine_cell": the_one(machines.reshape(-1, self.cells), "machine").tolist(),
            "part_cell": cell.tolist(),
            "part_route": route.tolist(),
        }

    def grouping(self, solution: Solution) -> tuple[np.ndarray, np.ndarray]:
        """Two parts × machines matrices: which are visited, and which share a cell."""
        shape = (len(self.parts),)
        machine_cell = indices(solution, "machine_cell", self.cells, (len(self.machines),))
        part_cell = indices(solution, "part_cell", self.cells, shape)
        route = indices(solution, "part_route", self.route_counts, shape)
        return self.incidence[self.first_route + route], part_cell[:, None] == machine_cell

    def evaluate(self, solution: Solution) -> float:
        visited, together = self.grouping(solution)
        exceptional, voids = (visited & ~together).sum(), (together & ~visited).sum()
        return float(self.weights[0] * exceptional + self.weights[1] * voids)

    def efficacy(self, solution: Solution) -> float:
        """Grouping efficacy: (operations − exceptional elements) / (operations + voids)."""
        visited, together = self.grouping(solution)
        return float((visited & together).sum() / (visited | together).sum())
