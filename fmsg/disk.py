"""Reading and writing a file so that nothing is lost, on any system."""

import os
import shutil
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

import platformdirs

# Windows cannot replace a file that is open, or open one that is being replaced. These are the
# seconds between tries, which outlast another job or a virus scanner, but not Excel.
PAUSES = (0.01, 0.03, 0.1, 0.3, 1.0) if os.name == "nt" else ()
PARTIAL = f".{'[0-9a-f]' * 32}.partial"  # what a writer that was killed leaves behind
T = TypeVar("T")


def cache_folder() -> Path:
    """Where downloads are kept."""
    setting = os.environ.get("FMSG_CACHE")
    return Path(setting).expanduser() if setting else platformdirs.user_cache_path("fmsg")


def patiently(action: Callable[[], T]) -> T:
    """Do something to a file that another process may have open for a moment."""
    for pause in PAUSES:
        with suppress(PermissionError):
            return action()
        time.sleep(pause)
    return action()


def read(path: Path) -> bytes:
    """A file that another job may be replacing."""
    return patiently(path.read_bytes)


def write_atomically(path: Path, content: str | bytes, makes_folder: bool = False) -> None:
    """Write a file whole, or leave the earlier one as it was. An OSError names the file."""
    data = content.encode() if isinstance(content, str) else content
    try:
        if makes_folder:
            path.parent.mkdir(parents=True, exist_ok=True)
        if path.exists() and not path.is_file():  # such as /dev/null, which must not be replaced
            path.write_bytes(data)
        else:
            _replace(Path(os.path.realpath(path)), data)  # a link stays a link
    except OSError as error:
        is_refused = isinstance(error, PermissionError)
        hint = "; is it read-only, or open in another program?" * is_refused
        raise OSError(error.errno, f"not written ({error.strerror}){hint}", str(path)) from None


def _replace(path: Path, data: bytes) -> None:
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        partial.write_bytes(data)
        if path.exists():
            patiently(lambda: path.open("ab").close())  # a file that is read-only stays so
            shutil.copymode(path, partial)
        patiently(lambda: partial.replace(path))
    finally:
        partial.unlink(missing_ok=True)
