"""Where solves run: local processes, or a Dask cluster. Either is a standard Executor."""

import os
import signal
import sys
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from typing import Any

import loky

from fmsg.errors import InputError
from fmsg.watchdog import ONE_THREAD, exit_with

IDLE_SECONDS = 600  # after which a local worker ends
FILES_PER_WORKER = 4
FILES_OF_OUR_OWN = 100  # with room for a kernel's sockets


def cores() -> int:
    """How many solves can each have a core to itself."""
    return int(loky.cpu_count(only_physical_cores=True))


@contextmanager
def executor(jobs: int | None = None, scheduler: str | None = None) -> Iterator[Executor]:
    """`jobs` local processes (default: one a core), or the cluster at the address `scheduler`."""
    if scheduler is not None:
        with _dask_client(scheduler) as client:
            yield client.get_executor(pure=False)
        return
    workers = room_for(jobs or cores(), FILES_PER_WORKER)
    # The workers serve the next experiment too, unless one of our settings has changed.
    settings = {name: v for name, v in os.environ.items() if name.startswith("FMSG_")}
    start = {"initializer": _start_worker, "initargs": (os.getpid(),), "env": settings | ONE_THREAD}
    with safe_imports():
        pool = loky.get_reusable_executor(workers, timeout=IDLE_SECONDS, **start)
        try:
            yield pool
        except BaseException:
            pool.shutdown(kill_workers=True)
            raise


def _dask_client(scheduler: str) -> Any:
    try:
        from distributed import Client

        return Client(scheduler, timeout=10, set_as_default=False)
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install distributed") from None
    except (OSError, ValueError):
        raise InputError(f"no Dask scheduler answers at {scheduler}") from None


def _start_worker(parent_pid: int) -> None:
    exit_with(parent_pid)
    # Ctrl-C reaches every process. An idle worker would print a traceback.
    signal.signal(signal.SIGINT, lambda *_: None)


@contextmanager
def safe_imports() -> Iterator[None]:
    """A Python that starts meanwhile does not take a user's random.py for its own."""
    is_set = "PYTHONSAFEPATH" in os.environ
    os.environ.setdefault("PYTHONSAFEPATH", "1")
    try:
        yield
    finally:
        if not is_set:
            os.environ.pop("PYTHONSAFEPATH", None)


def room_for(processes: int, files_each: int) -> int:
    """How many of these processes the limit on open files allows, once we have raised it.

    macOS begins with 256, and lets any program ask for more.
    """
    if sys.platform == "win32":
        return processes
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = FILES_OF_OUR_OWN + processes * files_each
    if soft != resource.RLIM_INFINITY and soft < wanted:
        with suppress(ValueError, OSError):
            most = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
            resource.setrlimit(resource.RLIMIT_NOFILE, (most, hard))
            soft = most
        return max(1, (soft - FILES_OF_OUR_OWN) // files_each)
    return processes
