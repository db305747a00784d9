"""What Ctrl-C, or a notebook's Stop button, does to a solve."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from fmsg.run import Run

STOPPED = "Stopped. Run this cell again to go on; the solves that were stored are kept."
_ends_the_cell = False


@contextmanager
def interruptible(run: Run) -> Iterator[None]:
    """The first Ctrl-C ends the run as a time limit would, and the second at once."""

    def interrupt(*_: object) -> None:
        if run.interrupted:
            raise KeyboardInterrupt
        run.interrupted = True

    before = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or before is None:
        yield
        return
    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
    if run.interrupted and _ends_the_cell:
        raise KeyboardInterrupt


def let_stop_end_the_cell(shell: Any) -> None:
    """In a study's notebook, later cells would take half a solve for a result, so none may run."""
    global _ends_the_cell
    _ends_the_cell = True

    def in_one_line(_: Any, kind: type, error: Any, trace: Any, **__: Any) -> None:
        error._render_traceback_ = lambda: [STOPPED]
        shell.showtraceback((kind, error, trace))

    shell.set_custom_exc((KeyboardInterrupt,), in_one_line)
