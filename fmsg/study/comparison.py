"""`fmsg.compare`: the study's own machinery, on a reader's instances and solvers."""

import base64
import copy
import os
import re
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, suppress
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

import fmsg
from fmsg.api import as_problem
from fmsg.errors import InputError
from fmsg.parts import as_solver, imported
from fmsg.plot import rendered
from fmsg.problems.base import Problem
from fmsg.solvers import AnySolver, Solver
from fmsg.study import catalogue, guard, ledger, paths, progress, settings, tables
from fmsg.study.analysis import compared
from fmsg.study.archive import Archive
from fmsg.study.performance_profile import performance_profile
from fmsg.study.records import Task

CAPTIONS = {
    "summary": "Each solver's median run on each instance, summed up. A gap is the distance from "
    "the best value, and a mean gap covers only the instances with a solution.",
    "gaps": "The median gap on each instance, in per cent.",
    "seconds": "The median time of a solve, in seconds.",
    "pairs": "The two-sided sign test on the median gaps. A lead is clear if p is at most 0.05, "
    "which takes at least six instances.",
}
PROFILE = "The performance profile of the median runs. Up and to the left is better."


class Comparison:
    """What `compare` returns. It shows itself in a notebook, and printing it gives its tables.

    `runs` has a row a solve. `summary`, `gaps`, `seconds` and `pairs` are the tables as they are
    shown, and `plot()` draws the performance profile.
    """

    def __init__(self, records: pd.DataFrame) -> None:
        self.runs = compared.with_gaps(records)
        self.summary = compared.summary(records)
        self.gaps = compared.gaps(records)
        self.seconds = compared.seconds(records)
        self.pairs = compared.pairs(records)

    def plot(self) -> Figure:
        """The performance profile."""
        return performance_profile(self.runs)

    def _tables(self) -> Iterator[tuple[str, pd.DataFrame]]:
        shown = ((caption, getattr(self, name)) for name, caption in CAPTIONS.items())
        return ((caption, table) for caption, table in shown if len(table))

    def _remarks(self) -> Iterator[str]:
        """A line for each way in which a solver failed."""
        is_doubtful = self.runs.message.str.startswith((compared.FALSE_PROOF, guard.LATE))
        failed = self.runs[self.runs.objective.isna() & (self.runs.message != "") | is_doubtful]
        kinds = failed.message.str.replace(r"[\d.]+", "", regex=True)
        for _, runs in failed.groupby([failed.solver, kinds], sort=False):
            first = runs.iloc[0]
            others = f" (and {len(runs) - 1} more like it)" * (len(runs) > 1)
            yield f"{first.solver} on {first.instance}, seed {first.seed}{others}: {first.message}"

    def __repr__(self) -> str:
        parts = [f"{caption}\n{table.to_string(index=False)}" for caption, table in self._tables()]
        return "\n\n".join(filter(None, [*parts, "\n".join(self._remarks())]))

    def _repr_html_(self) -> str:
        remarks = "".join(f"<li>{escape(remark)}</li>" for remark in self._remarks())
        parts = [
            f"<p><em>{caption}</em></p>{table.to_html(index=False, border=0)}"
            for caption, table in self._tables()
        ]
        parts.insert(1, f"<ul>{remarks}</ul>" if remarks else "")
        png = base64.b64encode(rendered(self.plot())).decode()
        parts.append(f'<figure><img alt="{PROFILE}" width="720" src="data:image/png;base64,{png}">')
        parts.append(f"</figure><p><em>{PROFILE}</em></p>")
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def compare(
    problems: Any,
    solvers: AnySolver | Iterable[AnySolver],
    seeds: int = 3,
    time_limit: float | None = 10.0,
    jobs: int | None = None,
    out: str | os.PathLike[str] | None = None,
    scheduler: str | None = None,
) -> Comparison:
    """Run every solver on every problem, check each answer, and set them side by side.

    A solver that raises, overruns its limit or gives a wrong answer costs one row, whose status is
    "error" and whose `message` says why. A wrong argument raises InputError, before any solve.

    Parameters
    ----------
    problems
        Instances or Pyomo models, or the names or files of instances. A model is left unchanged.
    solvers
        Names, functions of a `Run`, or `Solver`s.
    seeds
        How many runs each solver makes on each problem.
    time_limit
        In seconds, for each run.
    jobs, scheduler
        How many runs go at a time (by default one a core), or the address of a Dask cluster.
    out
        A folder for the records, the tables as CSV, Markdown and LaTeX, and the figure. A later
        call with the same folder solves only what is new. Without one, nothing is stored.

    Returns
    -------
    Comparison
        Its `runs` is a DataFrame with a row a solve. The `gap` there is in per cent, from the best
        known value or else the best that any run found.

    Examples
    --------
    >>> found = fmsg.compare(["generated-knapsack-9x50-1"], ["greedy", "do-nothing"], 1, jobs=1)
    >>> found.runs.gap.tolist()
    [0.0, 100.0]
    """
    count = settings.count("seeds", seeds) or 1
    limit = settings.seconds("time_limit", time_limit)
    jobs = settings.count("jobs", jobs)
    folder = settings.folder("out", out)
    chosen = _solvers(solvers)
    tasks = [
        Task(problem, solver, seed, limit, labels={"instance": name}, may_fail=True)
        for name, problem in _problems(problems).items()
        for solver in chosen
        for seed in range(count)
    ]
    with ExitStack() as stack:
        place = folder or stack.enter_context(tempfile.TemporaryDirectory(prefix="fmsg-"))
        archive = Archive(paths.writable(Path(place)))
        bar = stack.enter_context(progress.counter("comparison"))
        comparison = Comparison(archive.complete(compared.EXPERIMENT, tasks, jobs, scheduler, bar))
    if folder:
        tables.write_all(archive, folder, {compared.EXPERIMENT})
        ledger.store(folder, {"figures/compared_profile.png": rendered(comparison.plot())})
    return comparison


def _several(given: Any, what: str) -> list[Any]:
    """A Pyomo model can be iterated too, but is one thing."""
    if isinstance(given, Mapping):
        raise InputError(f"give the {what} as a list, and not as a mapping")
    is_one = isinstance(given, str) or hasattr(given, "component_data_objects")
    if not (things := list(given) if isinstance(given, Iterable) and not is_one else [given]):
        raise InputError(f"there are no {what} to compare")
    return things


def _solvers(given: Any) -> list[Solver]:
    solvers = [as_solver(solver) for solver in _several(given, "solvers")]
    for name, count in Counter(solver.name for solver in solvers).items():
        if count > 1:
            raise InputError(f"{count} solvers are called {name}; fmsg.Solver gives each a name")
    return solvers


def _problems(given: Any) -> dict[str, Problem]:
    """Copies, each under a name that is its alone, since tables and best values go by name."""
    named: dict[str, Problem] = {}
    for thing in (one for entry in _several(given, "problems") for one in _found(entry)):
        problem = copy.copy(as_problem(thing))
        name = str(problem.name) + " (own)" * _is_a_namesake(problem)
        names = (name if n == 1 else f"{name} {n}" for n in range(1, len(named) + 2))
        name = next(name for name in names if name not in named)
        vars(problem)["name"] = name  # which a frozen class allows too
        named[name] = problem
    return named


def _found(entry: Any) -> list[Any]:
    if not isinstance(entry, str | os.PathLike):
        return [entry]
    if Path(entry).exists() or not isinstance(entry, str):
        return [fmsg.read(entry)]
    if re.fullmatch(r".+:[\w.]+", entry):
        return _several(imported(entry), f"problems in {entry}")
    return [catalogue.load(entry)]


def _is_a_namesake(problem: Problem) -> bool:
    """Whether it has the name of a known instance, and other numbers."""
    checksum = problem.checksum
    with suppress(InputError):
        return bool(catalogue.load(str(problem.name)).checksum != checksum)
    return problem.name in catalogue.entries()
