"""Hand a problem to a baseline in its own process, and check what it answers."""

import math
import pickle
import re
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import platformdirs

from fmsg.baselines.apart import LOG, READY, run_apart
from fmsg.baselines.proofs import without_false_proof
from fmsg.disk import patiently, write_atomically
from fmsg.errors import InputError
from fmsg.problems.base import Problem
from fmsg.result import Result
from fmsg.run import Run

OVERSHOOT = 1.3  # Bonmin and Couenne count CPU time, and overrun their limits by a quarter
SET_UP_SECONDS = 10.0  # for a solver to read its model, and to write its answer
PATIENCE = 600.0  # seconds for its process to start, which a busy machine can make very slow
NO_VALUE = 1e20  # these solvers write a missing objective or bound as a huge number


class Written(NamedTuple):
    """A model as one solver gets it: `data`, or a file in its folder.

    `order` says where each of the solver's variables stands among the problem's. One that it
    lacks is in no expression, and gets its entry of `defaults`.
    """

    order: list[int]
    defaults: list[float]
    data: Any = None


class Job(NamedTuple):
    """What the solver's process is told."""

    time_limit: float | None
    gap: float
    seed: int
    data: Any


@dataclass
class Answer:
    """What the solver says at its end. `objective` and `bound` are in the minimised sign."""

    stop: str
    seconds: float | None = None
    x: list[float] = field(default_factory=list)
    objective: float | None = None
    bound: float | None = None
    message: str = ""


@dataclass
class Claim:
    """A solution on the way: its minimised objective, its time (or infinity), perhaps its point."""

    objective: float
    seconds: float
    x: list[float] = field(default_factory=list)


def solve_apart(run: Run, module: str, write: Callable[[Problem, Path], Written]) -> Result:
    """Have `module.answer` solve what `write` makes of the problem, then check what it says."""
    with tempfile.TemporaryDirectory(prefix="fmsg-", ignore_cleanup_errors=True) as name:
        folder = Path(name)
        order, defaults, data = write(run.problem, folder)
        job = Job(run.time_limit, run.gap, run.seed, data)
        (folder / "job").write_bytes(pickle.dumps(job))
        # A model that took long to write takes long to load.
        wait = OVERSHOOT * (run.time_limit or math.inf) + SET_UP_SECONDS + run.elapsed
        answer = _supervise(run, module, folder, wait)
        run.log = _keep_log(folder / LOG, run)
        claims = announced((folder / LOG).read_text(encoding="utf-8", errors="replace"))
        if (folder / "incumbent").exists():
            claims.append(pickle.loads((folder / "incumbent").read_bytes()))

    def reordered(point: list[float]) -> list[float]:
        values = dict(zip(order, point, strict=False))
        return point and [values.get(j, default) for j, default in enumerate(defaults)]

    answer.x = reordered(answer.x)
    for claim in claims:
        claim.x = reordered(claim.x)
    return _checked(run, answer, claims)


def solve_globally(run: Run, module: str, write: Callable[[Problem, Path], Written]) -> Result:
    """The same for a solver that reads the model's expressions, and may claim a proof."""
    run.problem.require_readable(run.solver)
    return without_false_proof(run.problem, solve_apart(run, module, write))


def write_nl(problem: Problem, folder: Path) -> Written:
    """Write the Pyomo model, unchanged, as AMPL's model.nl."""
    from pyomo.repn.plugins.nl_writer import NLWriter

    variables = problem.variables(model := problem.model())
    options = {"linear_presolve": False, "scale_model": False, "export_defined_variables": False}
    with (folder / "model.nl").open("w", encoding="utf-8", newline="") as stream:
        try:
            written = NLWriter().write(model, stream, **options)
        except Exception as error:  # Pyomo has no one class for what it will not write
            raise InputError(f"Pyomo cannot write this model for a baseline: {error}") from None
    position = {id(v): j for j, v in enumerate(variables)}
    return Written([position[id(v)] for v in written.variables], [v.lb or 0.0 for v in variables])


def announced(log: str) -> list[Claim]:
    """The solutions that a Bonmin or Couenne log announces.

    Only Couenne's own lines count seconds from the start. The others leave out the set-up.
    """
    number = r"(-?\d[\d.e+-]*)"
    timed = re.findall(rf"new cutoff value {number} \({number} seconds", log)
    others = re.findall(rf"(?:Integer solution|New best feasible) of {number} found", log)
    return [Claim(float(value), float(seconds)) for value, seconds in timed] + [
        Claim(float(value), math.inf) for value in others
    ]


def _supervise(run: Run, module: str, folder: Path, wait: float) -> Answer:
    """The run's clock starts once the solver's process has loaded its libraries."""
    is_ready = False

    def must_stop() -> bool:
        nonlocal is_ready
        if not is_ready and (is_ready := (folder / READY).exists()):
            run.start()
        return run.interrupted or run.elapsed > (wait if is_ready else PATIENCE)

    run.start()
    status = run_apart(f"{module}:answer", folder, must_stop)
    if (folder / "answer").exists():
        answer: Answer = pickle.loads((folder / "answer").read_bytes())
        return replace(answer, stop="backstop") if status is None else answer
    if status is None and not (is_ready or run.interrupted):
        return Answer("crashed", message=f"Its process did not start in {PATIENCE:g} s.")
    if status is None:
        return Answer("backstop")
    return Answer("crashed", message=f"Its process ended with status {status}; see its log.")


def _keep_log(log: Path, run: Run) -> Path | None:
    name = re.sub(r"[^\w.-]", "_", f"{run.problem.name[:80]}-{run.solver}.log")
    kept = run.log or platformdirs.user_log_path("fmsg") / name
    try:
        kept.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(kept, log.read_bytes())
        return kept
    except OSError:  # a read-only home must not cost the solution
        return None


def _checked(run: Run, answer: Answer, claims: list[Claim]) -> Result:
    """Keep the best point that passes our check, and say if a better value was claimed."""
    sign, notes = run.problem.sign, [answer.message]
    final = NO_VALUE if answer.objective is None else answer.objective
    if answer.x and (cause := _rejection(run, answer.x)):
        notes.append(f"The point that it returned failed our check: {cause}.")
        claims = [claim for claim in claims if claim.x or not _agree(claim.objective, final)]
    else:
        claims = [*claims, Claim(final, math.inf)]
    for claim in claims:
        if claim.x and not _as_good(run, claim.objective, digits=6):
            _rejection(run, claim.x)  # a refusal shows below, as a value that was not returned
    best = min((claim.objective for claim in claims), default=NO_VALUE)
    if best < NO_VALUE and not _as_good(run, best):
        handed = "no such solution" if run.objective is None else "a worse point"
        notes.append(f"It reports {sign * best + 0.0:.10g} but returned {handed}.")
    seconds = run.elapsed if answer.seconds is None else answer.seconds
    if run.objective is not None:
        ours = sign * run.objective  # below the solver's own value, if its t had slack
        times = [c.seconds for c in claims if _agree(c.objective, ours) or c.x == answer.x != []]
        run.seconds_to_best = min([seconds, *times])
    bound = None if answer.bound is None or abs(answer.bound) >= NO_VALUE else sign * answer.bound
    closed = answer.stop == "completed" and not run.gap and answer.bound == answer.objective
    if closed and bound and run.objective and math.isclose(bound, run.objective, rel_tol=1e-5):
        bound = run.objective  # the same number, but for the digits that a log leaves out
    return run.result(answer.stop, bound=bound, message=" ".join(notes).strip(), seconds=seconds)


def _rejection(run: Run, x: list[float]) -> str:
    """Hand a point to the run. If it is not feasible, say why."""
    return "" if run.offer(x) else run.refusal


def _as_good(run: Run, objective: float, digits: int = 5) -> bool:
    if run.objective is None:
        return False
    ours = run.problem.sign * run.objective
    return ours < objective or _agree(ours, objective, digits)


def _agree(a: float, b: float, digits: int = 5) -> bool:
    """A log keeps six digits, and a solver's tolerances blur the last."""
    return math.isclose(a, b, rel_tol=10**-digits, abs_tol=10 ** (1 - digits))


def save_incumbent(x: list[float], objective: float, seconds: float) -> None:
    """The solver's side: put its best point where it outlives a crash or a kill."""
    _save("incumbent", Claim(objective, seconds, x))


def served(answer: Callable[[Job], Answer]) -> Callable[[], None]:
    """The solver's side: read the job in the working directory, and write the answer there."""
    return lambda: _save("answer", answer(pickle.loads(Path("job").read_bytes())))


def _save(name: str, value: Answer | Claim) -> None:
    Path("partial").write_bytes(pickle.dumps(value))
    patiently(lambda: Path("partial").replace(name))
