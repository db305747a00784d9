"""Step 3 for 0-1 quadratic programs: the compiled search, warm from one subproblem to the next."""

from functools import cache

import numpy as np
from scipy import sparse

from fmsg.algorithm import Point, lagrangian
from fmsg.problems.knapsack.instance import Knapsack
from fmsg.program import QuadraticProgram
from fmsg.run import Run
from fmsg.search import kernel
from fmsg.search.structure import Structure, recognise

# Effort is counted in elementary operations and not in seconds, so that a seed fixes the result.
WORK_A_CUBED_VARIABLE = 6
LEAST_PATIENCE, MOST_PATIENCE = 4e6, 6e7
ASSIGNMENT_FACTOR = 4
SUBPROBLEMS_IN_PATIENCE = 30
LONGEST_CALL = 4e6  # between two looks at the clock and at Ctrl-C
STEERING_RANGE = 2.0  # how far the multipliers may move a steering weight


class TabuSearch:
    """Choose-one groups and assignments stay in S. Only the other constraints are in f."""

    def __init__(self, program: QuadraticProgram, run: Run) -> None:
        self.run, self.program = run, program
        structure = recognise(program)
        rows = structure.side_rows
        self.constraints = len(rows)
        # Rows are scaled to coefficients of at most 1, so that ‖f‖ weighs them alike.
        A = program.A[rows].tocsc()
        size = np.full(len(rows), np.finfo(float).tiny)
        np.maximum.at(size, A.indices, np.abs(A.data))
        size[size == np.finfo(float).tiny] = 1
        A.data = A.data / size[A.indices]
        self.A, self.b = A, program.b[rows] / size
        self.model = self._model(structure)
        self.state = self._state(structure)
        self.now = self.state.now[0]

        effort = WORK_A_CUBED_VARIABLE * len(program.linear) ** 3
        self.patience = float(np.clip(effort, LEAST_PATIENCE, MOST_PATIENCE))
        if len(structure.blocks) > 1:
            self.patience = min(ASSIGNMENT_FACTOR * self.patience, 3 * MOST_PATIENCE)
        self.best: Point | None = None
        self.work_at_best = 0.0

    def _model(self, structure: Structure) -> kernel.Model:
        Q, A, linear = self.program.Q, self.A, self.program.linear
        sizes = np.array([len(group) for group in structure.groups], dtype=np.int64)
        members = np.concatenate([np.empty(0, np.int64), *structure.groups])
        group_start = np.append(0, np.cumsum(sizes))
        group_of, slot_of = np.full((2, len(linear)), kernel.NONE)
        group_of[members] = np.repeat(np.arange(len(sizes)), sizes)
        slot_of[members] = np.arange(len(members)) - np.repeat(group_start[:-1], sizes)
        effect = (np.abs(linear).sum() + np.abs(Q.data).sum() / 2) / len(linear) or 1.0
        entries = np.bincount(A.indices, minlength=self.constraints)
        total = np.bincount(A.indices, np.abs(A.data), self.constraints)
        model = kernel.Model(
            Q.indptr.astype(np.uint32),
            Q.indices.astype(np.uint32),
            Q.data.astype(float),
            A.indptr.astype(np.uint32),
            A.indices.astype(np.uint32),
            A.data.astype(float),
            self.program.equality[structure.side_rows],
            tolerance=1e-12 * (total + np.abs(self.b)),
            base_weight=effect * np.maximum(entries, 1) / np.maximum(total, 1),
            free=np.flatnonzero(group_of == kernel.NONE),
            members=members.astype(np.uint32),
            group_start=group_start,
            group_of=group_of,
            slot_of=slot_of,
            blocks=np.array(structure.blocks, dtype=np.int64),
            resolution=1e-10 * float(effect),
        )
        kernel.drop_exclusive_pairs(model)
        return model

    def _state(self, structure: Structure) -> kernel.State:
        n, rows, blocks = len(self.program.linear), self.constraints, structure.blocks
        widest = int(np.diff(blocks).max(initial=0))
        slot = np.concatenate([np.zeros(blocks[0], int), *map(np.arange, np.diff(blocks))])
        x = np.zeros(n, dtype=np.int8)
        x[self.model.members[self.model.group_start[:-1] + slot]] = 1
        now = np.zeros(1, dtype=kernel.SCALARS)
        now["random"] = np.random.SeedSequence(self.run.seed).generate_state(1, np.uint64)
        now["best"] = now["lowest_L"] = np.inf
        now["fruitless"] = 2**62  # so the search begins with a fresh start
        Q = self.program.Q
        trimmed = sparse.csr_array((self.model.q_value, Q.indices, Q.indptr), shape=Q.shape)
        gain = self.program.linear + Q.diagonal() / 2 + trimmed @ x
        now["f0"], g = self.program.values(x)[0], self.A @ x - self.b
        excess = np.where(self.model.equality, np.abs(g), g)
        now["broken"] = np.sum(excess > self.model.tolerance)
        return kernel.State(
            now,
            x,
            gain,
            slot.astype(np.int64),
            g,
            pending=np.zeros(rows),
            weight=self.model.base_weight.copy(),
            side=np.ones(rows),
            u=np.zeros(rows),
            tabu_until=np.zeros(n, dtype=np.int64),
            pair_term=np.zeros((widest, widest)),
            marginal=np.zeros((2, kernel.MARGINAL), dtype=np.int64),
            marginal_score=np.zeros((2, kernel.MARGINAL)),
            move=np.zeros(4, dtype=np.int64),
            best_x=x.copy(),
            lowest_L_x=x.copy(),
            walk_x=x.copy(),
            kept_x=x.copy(),
        )

    @property
    def work(self) -> float:
        return float(self.now["work"])

    @property
    def scale(self) -> float:
        """The size of the objective where the search now stands."""
        return abs(float(self.now["f0"])) + 1e10 * self.model.resolution

    def explore(self) -> None:
        """Search on for one subproblem's share of work, and hand over each new best."""
        share = self.patience / SUBPROBLEMS_IN_PATIENCE
        enough = self.work + share
        while True:
            # Early calls are short, so that the time of each improvement is known closely.
            work = min(share, LONGEST_CALL, 1 + self.work / 4)
            kernel.search(self.model, self.state, int(work), int(4 * LONGEST_CALL))
            if self.now["best"] < (self.best.f0 if self.best else np.inf):
                x = self.state.best_x.astype(float)
                self.best = Point(x, float(self.now["best"]), np.zeros(self.constraints))
                self.work_at_best = self.work
                self.run.offer(x)
            if self.work >= enough or self.run.expired():
                return

    def find(self, u: np.ndarray, c: float, H: float, k: int) -> Point | None:
        state = self.state
        state.u[:], self.now["c"], self.now["lowest_L"] = u, c, np.inf
        if k > 1:
            limits = state.weight / STEERING_RANGE, state.weight * STEERING_RANGE
            state.weight[:] = np.clip(c - u * state.side, *limits)
        self.explore()
        if self.best and self.best.f0 <= H:
            return self.best
        if self.now["lowest_L"] > H:
            return None
        x = state.lowest_L_x.astype(float)
        g = self.A @ x - self.b
        point = Point(x, self.program.values(x)[0], np.where(self.model.equality, g, g.clip(0)))
        return point if lagrangian(point, u, c) <= H else None


@cache
def warm_up() -> None:
    """Compile the kernels, or load them from the cache, so that neither is timed as solving."""
    tiny = Knapsack([1], [[0]], [1], 1)
    search = TabuSearch(tiny.program(), Run(tiny, "fmsg-search"))
    kernel.search(search.model, search.state, 0, 0)
