"""What solvers need of a problem, and the checks that the three problems share."""

import hashlib
import math
import uuid
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property
from numbers import Real
from typing import Any, ClassVar

import numpy as np
from scipy import sparse

from fmsg.errors import InfeasibleError, InputError
from fmsg.program import Program, QuadraticProgram
from fmsg.result import Result, Solution

SMALLEST_SCALE = 0.01  # of an objective, for a solver's tolerance of 1e-6 to be 0.01% of it
TOO_FINE = "the objective is too small for its tolerance; multiply the objective by a large number"
LARGEST_NUMBER = 1e15  # beyond this, floating point no longer holds every whole number


class Problem(ABC):
    """Three views of one problem: numbers, a Pyomo model and a direct evaluation."""

    kind: ClassVar[str]
    name: str
    sign: int = 1
    """1 to minimise, −1 to maximise: F-MSG minimises sign · objective."""

    checksum: Any
    """A digest of what defines the problem, under which its records are stored."""

    @abstractmethod
    def program(self) -> Program:
        """The model as numbers."""

    @abstractmethod
    def model(self) -> Any:
        """The model in Pyomo."""

    @abstractmethod
    def decode(self, x: np.ndarray) -> Solution:
        """The solution for a vector of variables. Raises InfeasibleError if there is none."""

    @abstractmethod
    def evaluate(self, solution: Solution) -> float:
        """The objective, computed directly. Raises InfeasibleError on a broken constraint."""

    def checker(self) -> Callable[[Solution], float]:
        """What a run calls to check a solution and get its objective."""
        return self.evaluate

    def decoder(self) -> Callable[[np.ndarray], Solution]:
        """What a run calls to check a vector and get its solution."""
        return self.decode

    def in_declared_order(self) -> "Problem":
        """The problem with its variables in the order that its author would expect."""
        return self

    def variables(self, model: Any) -> list[Any]:
        """The model's variables, in the order of the program's."""
        from pyomo.environ import Var

        return list(model.component_data_objects(Var))

    def shuffled(self, rng: np.random.Generator) -> tuple[Program, list[int]]:
        """All of `model` as numbers, with a random start and order of variables, and that order."""
        raise NotImplementedError

    def load(self, solution: Solution) -> None:  # noqa: B027
        """Write a solution into a user's own model. An instance holds none."""

    def reviewed(self, result: Result) -> Result:
        """The result with what else the problem can say of it."""
        return result

    def require_readable(self, solver: str) -> None:  # noqa: B027
        """Refuse what a baseline cannot read. An instance has nothing of the kind."""

    def doubt(self, solution: Solution | None) -> str:
        """Why a global solver's proof would not hold, if there is a reason."""
        return ""

    def advice(self, solver: str, stop: str) -> str:
        """What to try after a solver has found nothing."""
        if solver == "scip" and stop == "completed":
            return ""
        if solver in ("fmsg-search", "search-only") or (self.kind == "model" and solver != "scip"):
            return "Try the solver scip, which can also prove a model infeasible."
        return "Try the solver fmsg-search."


class NoProgramError(InputError):
    """An instance that only a reader's own solvers can take."""


class Instance(Problem):
    """A problem in 0-1 variables. Subclass it for one of your own.

    Set `sign` to −1 if it is maximised, and write two methods. `program()` gives the model as a
    `fmsg.program.QuadraticProgram`, which is always minimised. `evaluate(solution)` computes the
    objective directly from {"x": [0, 1, ...]}. We check each solution against the program's
    constraints, and raise InputError if the two objectives differ. A `name` labels it in tables.

    For solutions of another shape, also write `decode(x)`. We can then check only vectors, so your
    `evaluate` must raise InfeasibleError for a solution that breaks a constraint.

    Examples
    --------
    >>> from fmsg.program import QuadraticProgram
    >>> class PickTwo(fmsg.Instance):
    ...     sign, gains = -1, [4, 1, 3]
    ...     def program(self):
    ...         return QuadraticProgram([-g for g in self.gains], A=[1, 1, 1], b=2)
    ...     def evaluate(self, solution):
    ...         return sum(g * x for g, x in zip(self.gains, solution["x"]))
    >>> fmsg.solve(PickTwo(), "scip").solution
    {'x': [1, 0, 1]}
    """

    def __init_subclass__(cls) -> None:
        cls.kind = getattr(cls, "kind", cls.__name__)
        if not hasattr(cls, "name"):
            cls.name = cls.__name__

    def program(self) -> QuadraticProgram:
        raise NoProgramError(f"{self.name} has no program(), which our solvers need")

    def model(self) -> Any:
        return self.program().model(self.sign)

    def decode(self, x: np.ndarray) -> Solution:
        return {"x": rounded(x).astype(int).tolist()}

    def checker(self) -> Callable[[Solution], float]:
        program = self._own_program() if type(self).decode is Instance.decode else None

        def check(solution: Solution) -> float:
            if not program:
                return self._value(solution)
            x = _bits(solution, len(program.linear))
            solution["x"] = x.astype(int).tolist()
            return self._agreed(program, x, lambda _: solution)

        return check

    def decoder(self) -> Callable[[np.ndarray], Solution]:
        if type(self).decode is Instance.decode or not (program := self._own_program()):
            return self.decode

        def decode(x: np.ndarray) -> Solution:
            x = rounded(x, len(program.linear)).astype(int)
            self._agreed(program, x, self.decode)
            return self.decode(x)

        return decode

    def _own_program(self) -> QuadraticProgram | None:
        """That of a reader's problem. Tests see to it that ours agree with their `evaluate`."""
        if type(self).__module__.startswith(f"{__package__}."):
            return None
        try:
            program = self.program()
        except NoProgramError:
            return None
        # A wrong sign often leads a solver to the value 0, at which the two would still agree.
        for j in np.flatnonzero(program.linear)[:3]:
            with suppress(InfeasibleError):
                self._agreed(program, (np.arange(len(program.linear)) == j) * 1, self.decode)
        return program

    def _value(self, solution: Solution) -> float:
        objective = self.evaluate(solution)
        if not (isinstance(objective, Real) and math.isfinite(objective)):
            raise InputError(f"{self.name}: evaluate() gave {objective!r}, which is no number")
        return float(objective)

    def _agreed(
        self, program: QuadraticProgram, x: np.ndarray, decode: Callable[[np.ndarray], Solution]
    ) -> float:
        f0, g = program.values(x.astype(float))
        broken = np.abs(program.violation(g)) > 1e-9 * (1 + np.abs(program.b))
        if broken.any():
            raise InfeasibleError(f"constraint {broken.argmax()} is broken")
        objective = self._value(decode(x))
        if not math.isclose(objective, self.sign * f0, rel_tol=1e-6, abs_tol=1e-6):
            raise InputError(
                f"{self.name}: evaluate() gives {objective:g}, but program() gives "
                f"{self.sign * f0:g}; a program is minimised, so negate it if `sign` is −1"
            )
        return objective

    def doubt(self, solution: Solution | None) -> str:
        if solution is None or abs(self.evaluate(solution)) >= SMALLEST_SCALE:
            return ""
        program = self.program()
        largest = max(abs(program.linear).max(), abs(program.Q).max())
        return TOO_FINE if 0 < largest < SMALLEST_SCALE else ""

    def arrays(self) -> Sequence[Any]:
        """The numbers that define the instance. Names are not among them."""
        try:
            p = self.program()
        except NoProgramError:
            return [self._token]
        return self.sign, p.constant, p.linear, p.Q, p.A, p.b, p.equality

    @cached_property
    def _token(self) -> list[int]:
        """Without a program we cannot see its numbers, so it shares no record with another."""
        return list(uuid.uuid4().bytes)

    def shuffled(self, rng: np.random.Generator) -> tuple[Program, list[int]]:
        p = self.program()
        order = rng.permutation(len(p.linear))
        Q, A = p.Q[order][:, order], p.A[:, order]
        program = QuadraticProgram(
            p.linear[order], Q, A, p.b, p.equality, p.constant, is_symmetric=True
        )
        program.start = rng.uniform(program.lower, program.upper)
        return program, order.tolist()

    @property
    def checksum(self) -> str:
        """SHA-256 of the numbers, the same however the file was saved."""
        digest = hashlib.sha256(self.kind.encode())
        for array in self.arrays():
            digest.update(str(np.shape(array)).encode())
            for part in (row.toarray() for row in array) if sparse.issparse(array) else [array]:
                digest.update((np.asarray(part, dtype="<f8") + 0.0).tobytes())  # + 0.0 clears −0
        return digest.hexdigest()


def numbers(
    what: str, values: Any, shape: tuple, *, signed: bool = False, may_be_sparse: bool = False
) -> Any:
    """A checked array of floats. None in `shape` allows any length but 0."""
    convert: Any = sparse.csr_array if may_be_sparse and sparse.issparse(values) else np.asarray
    try:
        array = convert(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must be numbers, in rows of equal length") from None
    fits = array.ndim == len(shape) and all(
        size > 0 if wanted is None else size == wanted
        for size, wanted in zip(array.shape, shape, strict=True)
    )
    if not fits:
        wanted = " × ".join("n" if size is None else str(size) for size in shape) or "one number"
        raise InputError(f"{what} must have shape {wanted}, not {array.shape}")
    lowest = -LARGEST_NUMBER if signed else 0
    bad = (array < lowest) + (array > LARGEST_NUMBER) + (array != array)  # the last is for NaN
    if bad.sum():
        at = tuple(np.argwhere(bad)[0])
        cause = "is negative" if array[at] < 0 and not signed else "is not a number within ±1e15"
        raise InputError(f"{what}{''.join(f'[{i}]' for i in at)}: {array[at]:g} {cause}")
    return array


def labels(what: str, names: Sequence[str] | None, count: int) -> tuple[str, ...]:
    """The user's names, or 1, 2, 3, ... in their absence."""
    given = tuple(map(str, range(1, count + 1) if names is None else names))
    if len(given) != count or len(set(given)) != count:
        raise InputError(f"{what} need {count} different names")
    return given


def rounded(x: np.ndarray, count: int | None = None) -> np.ndarray:
    """The 0-1 vector that x is within a solver's tolerance of. It must have `count` entries."""
    if count is not None and np.size(x) != count:
        raise InfeasibleError(f"the point has {np.size(x)} entries, and not {count}")
    chosen = x > 0.5
    if not np.all(np.abs(x - chosen) <= 0.01):
        raise InfeasibleError("the point is not 0-1")
    return chosen


def _bits(solution: Solution, count: int) -> np.ndarray:
    with suppress(KeyError, TypeError, ValueError):
        x = np.asarray(solution["x"], dtype=float)
        if x.shape == (count,) and np.isin(x, (0, 1)).all():
            return x
    raise InfeasibleError(f'a solution is {{"x": [...]}}, with {count} zeros and ones')


def the_one(chosen: np.ndarray, what: str) -> np.ndarray:
    """Where the single 1 stands along the last axis."""
    if np.any(chosen.sum(axis=-1) != 1):
        raise InfeasibleError(f"each {what} must be assigned exactly once")
    return chosen.argmax(axis=-1)


def indices(solution: Solution, key: str, below: Any, shape: tuple[int, ...] | None) -> np.ndarray:
    """One entry of a solution as whole numbers in [0, below). No shape means any flat list."""
    try:
        array = np.asarray(solution[key])
    except (KeyError, TypeError, ValueError):
        raise InfeasibleError(f"the solution has no usable {key!r}") from None
    if array.shape != (shape or (array.size,)) or (array.size and array.dtype.kind not in "iu"):
        raise InfeasibleError(f"{key!r} has the wrong shape, or is not whole numbers")
    if np.any(array < 0) or np.any(array >= below):
        raise InfeasibleError(f"{key!r} holds a number out of range")
    return array.astype(int)
