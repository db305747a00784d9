"""Solves that may fail, so that a part that raises, hangs or errs costs one record and no more."""

import json
import math
import os
import pickle
import site
import sys
import sysconfig
import tempfile
import time
import traceback
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import cloudpickle

import fmsg.six_steps  # noqa: F401 (loaded once, before the server forks)
from fmsg.baselines.apart import LOG, run_apart
from fmsg.baselines.process import OVERSHOOT, PATIENCE
from fmsg.errors import InfeasibleError, InputError, in_one_line
from fmsg.result import Result
from fmsg.study.records import Record, Task, fault, perform, record_of

LATE_SECONDS = 1.0  # beyond OVERSHOOT times its limit, a reader's solver has overrun
KILL_SECONDS = 5.0  # and by then it is stopped
LATE = "It found its best solution well after the time limit"
OUR_CODE = Path(fmsg.__file__).parent, Path(fmsg.__file__).parent.with_name("fmsg_solver")
LIBRARIES = (*site.getsitepackages(), site.getusersitepackages(), sysconfig.get_path("stdlib"))
NOT_A_READERS = tuple(f"{folder}{os.sep}" for folder in (*LIBRARIES, *OUR_CODE))


class Failure(NamedTuple):
    """Why a solve has no result."""

    message: str
    stop: str = "crashed"
    seconds: float = 0.0


Outcome = tuple[Record | Failure, bytes]  # with the log


class Parcel:
    """A task on its way to a worker, where it arrives as bytes or as the Failure to pack it."""

    def __init__(self, task: Task) -> None:
        self.task = task

    def __reduce__(self) -> tuple[Any, ...]:
        packed = self.packed()
        return (Failure, tuple(packed)) if isinstance(packed, Failure) else (bytes, (packed,))

    def packed(self) -> bytes | Failure:
        """A reader's modules travel whole if they can, since a worker may lack their files."""
        modules = [module for module in list(sys.modules.values()) if _is_a_readers(module)]
        try:
            for module in modules:
                cloudpickle.register_pickle_by_value(module)
            with suppress(Exception):
                return bytes(cloudpickle.dumps(self.task))
        finally:
            for module in modules:
                with suppress(ValueError):
                    cloudpickle.unregister_pickle_by_value(module)
        try:
            return bytes(cloudpickle.dumps(self.task))
        except Exception as error:
            return Failure(f"It cannot be sent to another process: {in_one_line(error)}.")


def _is_a_readers(module: Any) -> bool:
    file = vars(module).get("__file__") if isinstance(module, ModuleType) else None
    if not isinstance(file, str) or not file.endswith(".py") or file.startswith(NOT_A_READERS):
        return False
    return module.__name__ != "__main__" and sys.modules.get(module.__name__) is module


def attempt(parcel: Any, limit: float | None, is_own: bool, folder: str) -> Outcome:
    """Solve a packed task. A reader's own solver gets a process of its own, in their `folder`."""
    parcel = parcel.packed() if isinstance(parcel, Parcel) else parcel
    if isinstance(parcel, Failure):
        return parcel, b""
    if not is_own:
        return _tried(lambda: pickle.loads(parcel))
    with tempfile.TemporaryDirectory(prefix="fmsg-", ignore_cleanup_errors=True) as name:
        scratch = Path(name)
        (scratch / "job").write_bytes(pickle.dumps((parcel, folder)))
        outcome, log = _supervised(scratch, OVERSHOOT * (limit or math.inf) + KILL_SECONDS)
        return outcome, (scratch / LOG).read_bytes() + log


def _supervised(scratch: Path, allowed: float) -> Outcome:
    since, has_begun = time.monotonic(), False

    def must_stop() -> bool:
        nonlocal since, has_begun
        if not has_begun and (has_begun := (scratch / "begun").exists()):
            since = time.monotonic()
        return time.monotonic() - since > (allowed if has_begun else PATIENCE)

    status = run_apart(f"{__name__}:job", scratch, must_stop, interrupts=False)
    seconds = time.monotonic() - since
    with suppress(OSError, EOFError, pickle.UnpicklingError):
        outcome: Outcome = pickle.loads((scratch / "answer").read_bytes())
        return outcome
    if status is None:
        return _overrun(seconds), b""
    return Failure(f"Its process ended with status {status}.", seconds=seconds), b""


def job() -> None:
    """The side of the reader's solver, in its own process."""
    scratch = Path.cwd()
    parcel, folder = pickle.loads((scratch / "job").read_bytes())
    with suppress(OSError):  # a worker on another machine may lack it
        os.chdir(folder)

    def unpacked() -> Task:
        task: Task = pickle.loads(parcel)
        (scratch / "begun").touch()
        return task

    (scratch / "answer").write_bytes(pickle.dumps(_tried(unpacked)))


def _tried(unpacked: Any) -> Outcome:
    began = time.monotonic()
    try:
        record, log = perform(unpacked())
        return json.loads(json.dumps(record)), log
    except (Exception, SystemExit) as error:
        failure = Failure(_explained(error), seconds=time.monotonic() - began)
        return failure, traceback.format_exc().encode(errors="replace")


def _explained(error: BaseException) -> str:
    text = in_one_line(error).rstrip(".")
    if isinstance(error, InfeasibleError):
        return f"Its answer is wrong: {text}."
    if isinstance(error, InputError):
        return f"{text}."
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [frame for frame in frames if not frame.filename.startswith(NOT_A_READERS)]
    place = "".join(f" in {frame.name}, line {frame.lineno}" for frame in theirs[-1:])
    return f"It raised {type(error).__name__}{place}{': ' * bool(text)}{text}."


def _overrun(seconds: float) -> Failure:
    message = f"It overran its time limit, at {seconds:.3g} s; it should stop at run.expired()."
    return Failure(message, "backstop", seconds)


def as_record(task: Task, outcome: Record | Failure) -> Record:
    """The record of an attempt. Its answer is checked again, on the instance as it was given."""
    if not isinstance(outcome, Failure):
        latest = OVERSHOOT * (task.time_limit or math.inf) + LATE_SECONDS
        if task.by and outcome["seconds"] > latest:
            outcome = _overrun(outcome["seconds"])
        elif wrong := _fault(outcome, task):
            outcome = Failure(f"Its answer is wrong: {wrong}.", seconds=outcome["seconds"])
        elif task.by and (outcome["seconds_to_best"] or 0) > latest - LATE_SECONDS:
            late = f"{LATE}, at {outcome['seconds_to_best']:.3g} s."
            return outcome | {"message": f"{late} {outcome['message']}".strip()}
        else:
            return outcome
    message, stop, seconds = outcome
    result = Result(task.solver, task.seed, "error", stop, None, None, seconds, message=message)
    return record_of(task, result)


def _fault(record: Record, task: Task) -> str | None:
    try:
        return fault(record, task.instance)
    except Exception as error:  # a reader's `evaluate` may not take its solution as JSON has it
        return f"once stored, it cannot be evaluated ({type(error).__name__}: {in_one_line(error)})"
