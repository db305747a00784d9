"""Run a function in a process of its own, so that it cannot hang, crash or flood ours.

Loading a solver's libraries takes longer than many a solve. So on Linux a server loads them once,
and forks a fresh copy of itself for each job. Elsewhere a server does one job itself, and ends.
"""

import gc
import json
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from pkgutil import resolve_name

import psutil

from fmsg.watchdog import ONE_THREAD, descendants, exit_with, kill_descendants

LOG, READY, STATUS = "solver.log", "ready", "status"
GRACE_SECONDS = 5.0  # to hand over the incumbent after an interrupt
_idle: dict[tuple[int, str], subprocess.Popen] = {}  # by our process and their function


def run_apart(
    function: str, folder: Path, must_stop: Callable[[], bool], interrupts: bool = True
) -> int | None:
    """Call "module:function" in a folder. Returns its exit status, or None if we stopped it.

    With `interrupts`, it is asked to stop before it is killed.
    """
    server, status = _idle.pop((os.getpid(), function), None), folder / STATUS
    if server is None or server.poll() is not None:
        server = _start(function)

    def goes_on(must_stop: Callable[[], bool]) -> bool:
        while not status.exists() and server.poll() is None:
            if must_stop():
                return True
            time.sleep(0.005)
        return False

    (folder / LOG).touch()
    try:
        print(json.dumps(str(folder)), file=server.stdin, flush=True)
        if (stopped := goes_on(must_stop)) and interrupts:
            # Windows has no SIGINT to send, and says so with a ValueError.
            with suppress(psutil.Error, ValueError):
                solver = (descendants(server.pid) or [psutil.Process(server.pid)])[-1]
                solver.send_signal(signal.SIGINT)
                deadline = time.monotonic() + GRACE_SECONDS
                goes_on(lambda: time.monotonic() > deadline)
    finally:
        if not status.exists() or _idle.setdefault((os.getpid(), function), server) is not server:
            kill_descendants(server.pid)
            server.kill()
            server.communicate()
    return None if stopped else int(status.read_bytes()) if status.exists() else server.returncode


def _start(function: str) -> subprocess.Popen:
    code = "import sys; from fmsg.baselines.apart import serve; serve(*sys.argv[1:])"
    # It works in other folders, from where a package that is not installed would not be found.
    path = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
    return subprocess.Popen(
        [sys.executable, "-P", "-c", code, function, str(os.getpid())],
        env=os.environ | ONE_THREAD | {"PYTHONPATH": path},
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        text=True,
        start_new_session=True,  # Ctrl-C is passed on once; a second one aborts Bonmin
    )


def serve(function: str, parent_pid: str) -> None:
    """The server's side: do a job in each folder that is named on standard input."""
    exit_with(int(parent_pid))
    for line in sys.stdin:
        os.chdir(json.loads(line))
        with Path(LOG).open("wb") as log:
            for stream in (1, 2):
                os.dup2(log.fileno(), stream)
        job = resolve_name(function)
        Path(READY).touch()
        gc.freeze()  # or each copy would end by searching all those libraries for garbage
        if sys.platform != "linux" or not (child := os.fork()):
            job()
            return
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        Path("ended").write_text(str(status), "ascii")
        Path("ended").replace(STATUS)
