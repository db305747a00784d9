"""`fmsg solve`, `generate` and `sweep`. Each returns its exit status."""

import atexit
import json
import os
import sys
import threading
import time
import warnings
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

import fmsg
from fmsg.disk import write_atomically
from fmsg.errors import InputError
from fmsg.problems import generate as generators
from fmsg.problems.base import Instance, Problem
from fmsg.problems.cells.instance import Cells
from fmsg.result import Result, Solution
from fmsg.solvers import traits_of
from fmsg_solver import files
from fmsg_solver.answers import account, describe
from fmsg_solver.cli.parameters import parameters
from fmsg_solver.files.account import UnusedWarning
from fmsg_solver.files.output import check_target

PICTURE_SUFFIXES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
QUIET_SECONDS = 2.0


def solve(options: Namespace) -> int:
    """Solve, print the answer, and only then save it, so that a failed file loses nothing."""
    solver, *others = options.solver or [None]
    if others:
        raise InputError("--solver is given more than once; `fmsg compare --solvers` runs several")
    _check_outputs(options)
    instance = _instance(options)
    if options.out:
        files.check_answer_file(options.out)
    params, source = parameters(instance, options.table, options.param or [])
    with _progress() as report, _only_our_output() if options.json else nullcontext():
        result = fmsg.solve(
            instance,
            solver,
            options.seed,
            options.time_limit,
            params,
            gap=options.gap,
            log=options.log,
            on_improvement=report,
        )
    try:
        _print(instance, result, source, options.json)
    finally:  # a closed pipe must not cost the file
        if options.out and result.solution:
            fmsg.write(instance, options.out, result)
    if options.out and not result.solution:
        print(f"fmsg: there is no solution, so {options.out} was not written", file=sys.stderr)
    if result.status == "error":
        print(f"fmsg: the solver's log is {result.log}", file=sys.stderr)
    if result.solution and options.plot:
        _draw(instance, result.solution, options.plot)
    return 0 if result.feasible else 1


def _draw(instance: Any, solution: Solution, file: Path) -> None:
    from fmsg.plot import rendered
    from fmsg.problems.cells import picture as cells
    from fmsg.problems.knapsack import picture as knapsack
    from fmsg.problems.layout import picture as layout

    draw: dict[str, Any] = {
        "knapsack": knapsack.picture,
        "cells": cells.picture,
        "layout": layout.picture,
    }
    with warnings.catch_warnings(action="ignore"):  # of letters that the font lacks
        figure = draw[instance.kind](instance, solution)
        write_atomically(file, rendered(figure, file.suffix[1:].lower()))


def _check_outputs(options: Namespace) -> None:
    """A wrong name is refused before the solve, and not after it."""
    if options.plot and options.plot.suffix.lower() not in PICTURE_SUFFIXES:
        raise InputError(f"{options.plot}: a picture's name ends in {', '.join(PICTURE_SUFFIXES)}")
    for file in filter(None, (options.out, options.plot, options.log)):
        check_target(file, [Path(options.instance)])


def _print(instance: Problem, result: Result, source: str, as_json: bool) -> None:
    has_params = result.params is not None and traits_of(result.solver).takes_params
    if as_json:
        extra: dict[str, Any] = {"parameters_from": source} if has_params else {}
        if result.solution and isinstance(instance, Cells):
            extra["grouping_efficacy"] = instance.efficacy(result.solution)
        if reading := getattr(instance, "reading", None):
            extra |= reading._asdict()
        print(json.dumps(result.as_dict() | extra))
    else:
        print(instance, result, sep="\n")
        if has_params:
            print(f"The parameters are from {source}.")
        if result.solution:
            print(describe(instance, result.solution))
        for label, text in account(instance):
            if label != "Assumed":  # that was said before the solve
                print(f"{label}: {text}")


def _instance(options: Namespace) -> Problem:
    name, path = options.instance, Path(options.instance)
    with warnings.catch_warnings(record=True) as guesses:
        warnings.simplefilter("ignore", UnusedWarning)  # the answer names what was not used
        if path.exists() or path.name != name or options.columns:
            told = {word: getattr(options, word) for word in ("encoding", "columns", "capacity")}
            instance = fmsg.read(path, options.problem, **told)
        else:
            instance = files.with_capacity(fmsg.load(name), options.capacity)
    if options.problem not in (None, instance.kind):
        raise InputError(f"{name} is a {instance.kind} instance, not a {options.problem} one")
    if options.cells or options.weights:
        if not isinstance(instance, Cells):
            raise InputError(
                f"--cells and --weights are for cell formation; {name} is a {instance.kind}"
            )
        instance = instance.configured(options.cells, options.weights)
    if options.plot and not isinstance(instance, Instance):
        raise InputError(f"--plot draws a knapsack, cells or a layout; {name} is a model")
    for guess in guesses:
        print(f"fmsg: {guess.message}", file=sys.stderr)
    return instance


@contextmanager
def _only_our_output() -> Iterator[None]:
    """Uno's Fortran code prints remarks, some only as the process ends. They go to stderr."""

    def divert() -> None:
        with suppress(OSError, ValueError):
            sys.stdout.flush()
            os.dup2(2, 1)

    stdout = os.dup(1)
    atexit.register(divert)
    divert()
    try:
        yield
    finally:
        sys.stdout.flush()
        os.dup2(stdout, 1)
        os.close(stdout)


@contextmanager
def _progress() -> Iterator[Callable[[float, float], None]]:
    """Show the time and the best value on stderr, once a solve has turned out to be long."""
    done, started, terminal = threading.Event(), time.perf_counter(), sys.stderr.isatty()
    state = "working"

    def improved(_: float, objective: float) -> None:
        nonlocal state
        state = f"best so far {objective:.12g}"

    def show() -> None:
        done.wait(QUIET_SECONDS)
        while not done.is_set():
            line = (
                f"{time.perf_counter() - started:5.0f} s  {state} (Ctrl-C stops and keeps the best)"
            )
            print(f"{line:<79}", end="\r" if terminal else "\n", file=sys.stderr, flush=True)
            done.wait(0.5 if terminal else 5)
        print(" " * 79 + "\r" if terminal else "", end="", file=sys.stderr)

    thread = threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        yield improved
    finally:
        done.set()
        thread.join()


def generate(options: Namespace) -> int:
    """Write a generated instance to a new file."""
    if options.file.exists():
        raise InputError(f"{options.file} exists already; choose another name")
    instance = generators.generate(options.problem, options.size, options.seed)
    fmsg.write(instance, options.file)
    print(f"Wrote {instance} to {options.file}")
    return 0


def sweep(options: Namespace) -> int:
    """Run the designed experiment alone, at any size."""
    from tqdm import tqdm

    from fmsg.study import paths, profiles, tables
    from fmsg.study.archive import Archive
    from fmsg_solver.study.sweep import sweep as sweep_tasks

    archive = Archive(paths.writable(options.out or paths.local() / "sweep"))
    tasks = sweep_tasks(profiles.choose("full"), options.points, options.seeds)
    with tqdm(total=len(tasks), unit="solve", mininterval=1) as bar:
        runs = archive.complete(
            "sweep",
            tasks,
            options.jobs,
            options.scheduler,
            lambda done, _: bar.update(done - bar.n),
        )
    table = tables.build("factors", archive)
    tables.write("factors", table, archive.folder)
    print("Variance explained, % (* more than chance):", table.to_string(index=False), sep="\n")
    print(f"{len(runs)} run records are in {archive.folder}")
    return 0
