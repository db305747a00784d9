"""Where Couenne is on this system. No result depends on this file."""

import os
import re
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from fmsg.disk import cache_folder

IDAES_RELEASE = "3.4.2"
HOW_TO_GET = "Get Couenne with `fmsg get-couenne`, or set FMSG_COUENNE to the program."


def executable() -> str | None:
    """The program that FMSG_COUENNE names, or else the first in the usual folders."""
    if setting := os.environ.get("FMSG_COUENNE"):
        path = Path(setting).expanduser()  # drops a leading "./"
        found = shutil.which(path.name, path=None if path.name == setting else path.parent)
    else:
        found = next(filter(None, (shutil.which("couenne", path=p) for p in _folders())), None)
    return found and str(Path(found).absolute())


def _folders() -> Iterator[str | Path | None]:
    yield None  # PATH
    if data := os.environ.get("IDAES_DATA"):
        yield Path(data, "bin")
    if data := os.environ.get("LOCALAPPDATA"):
        yield Path(data, "idaes", "bin")
    yield Path.home() / ".idaes" / "bin"
    for module in ("coin", "open"):
        with suppress(ImportError):
            yield import_module(f"ampl_module_{module}").bin_dir
    yield downloaded()


def downloaded() -> Path:
    """The folder into which `fmsg get-couenne` puts it."""
    return cache_folder() / f"couenne-idaes-{IDAES_RELEASE}"


def why_absent() -> str:
    """What to tell someone for whom `executable` finds nothing."""
    if setting := os.environ.get("FMSG_COUENNE"):
        path = Path(setting).expanduser().absolute()
        fault = "is not a program that can be run" if path.exists() else "does not exist"
        if path.name == setting:
            return f"FMSG_COUENNE is {setting}, which is no program on PATH."
        return f"FMSG_COUENNE names {path}, which {fault}."
    return HOW_TO_GET


def environment(program: str) -> dict[str, str]:
    """IDAES keeps libraries beside its programs, and puts them last on the search path."""
    folder = str(Path(program).parent)
    return os.environ | {
        name: os.pathsep.join(filter(None, [os.environ.get(name), folder]))
        for name in ("LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH")
    }


def version() -> str:
    """The version in the program's banner."""
    if (program := executable()) is None:
        return "not installed"
    try:
        done = subprocess.run(
            [program, "-v"], capture_output=True, timeout=10, env=environment(program)
        )
    except (OSError, subprocess.TimeoutExpired):
        return "unknown"
    match = re.search(rb"Couenne (\d[\d.]*)", done.stdout)
    return match[1].decode() if match else "unknown"
