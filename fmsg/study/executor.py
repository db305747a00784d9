"""Where solves run: local processes, or a Dask cluster. Either is a standard Executor."""

import os
import time
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

import loky
import psutil

from fmsg.errors import InputError
from fmsg.study.records import Record, Task, perform
from fmsg.watchdog import ONE_THREAD, exit_with


@contextmanager
def executor(jobs: int | None = None, scheduler: str | None = None) -> Iterator[Executor]:
    """`jobs` local processes (default: one a core), or the cluster at the address `scheduler`."""
    if scheduler is None:
        pool = loky.ProcessPoolExecutor(
            jobs or loky.cpu_count(only_physical_cores=True),
            initializer=exit_with,
            initargs=(os.getpid(),),
            env=ONE_THREAD,
        )
        try:
            yield pool
            pool.shutdown()  # a worker that is killed leaves Pyomo's semaphores behind
        finally:
            pool.shutdown(kill_workers=True)
        return
    try:
        from distributed import Client

        client = Client(scheduler, timeout=10, set_as_default=False)
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install distributed") from None
    except (OSError, ValueError):
        raise InputError(f"no Dask scheduler answers at {scheduler}") from None
    with client:
        yield client.get_executor(pure=False)


def perform_watching_memory(task: Task) -> tuple[Record, bytes]:
    """Solve in a fresh process, and add its peak resident memory to the record."""
    with executor(jobs=1) as pool:
        worker, peak = psutil.Process(pool.submit(os.getpid).result()), 0
        future = pool.submit(perform, task)
        while not future.done():
            peak = max(peak, worker.memory_info().rss)
            time.sleep(0.002)
        record, log = future.result()
    return record | {"megabytes": round(peak / 1e6)}, log
