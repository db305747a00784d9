"""The peak memory of a solve, for notebook 15."""

import os
import time

import loky
import psutil

from fmsg.study.executor import safe_imports
from fmsg.study.records import Record, Task, perform
from fmsg.watchdog import ONE_THREAD, exit_with


def perform_watching_memory(task: Task) -> tuple[Record, bytes]:
    """Solve in a fresh process, and add its peak resident memory to the record."""
    start = {"initializer": exit_with, "initargs": (os.getpid(),), "env": ONE_THREAD}
    with safe_imports(), loky.ProcessPoolExecutor(1, **start) as pool:
        worker, peak = psutil.Process(pool.submit(os.getpid).result()), 0
        future = pool.submit(perform, task)
        while not future.done():
            peak = max(peak, worker.memory_info().rss)
            time.sleep(0.002)
        record, log = future.result()
    return record | {"megabytes": round(peak / 1e6)}, log
