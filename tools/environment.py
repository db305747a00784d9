"""Make `.venv` with this Python, or say in one line why our libraries cannot be installed for it.

It runs before anything is installed, and so must work on old versions of Python too.
"""

import importlib.util
import os
import platform
import re
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

INTEL, ARM = ("x86_64", "amd64"), ("arm64", "aarch64")
VENV = Path(".venv")
WHICH_PYTHON = "import sys; print(sys.version, sys.base_prefix)"


def refusal(python: tuple, system: str, processor: str, release: str) -> str:
    """Why some library has no build for a machine, or nothing if all have one.

    `release` is the version of macOS, or on Linux that of the C library, glibc.
    """
    version = tuple(map(int, re.findall(r"\d+", release)[:2]))
    newest = 13 if system == "Darwin" and processor in INTEL else 14
    if not (3, 11) <= python <= (3, newest):
        where = " on an Intel Mac" * (newest == 13)
        return f"fmsg needs Python 3.11 to 3.{newest}{where}, and this is {python[0]}.{python[1]}"
    if system == "Windows" and processor in ARM:
        return "fmsg's solvers have no build for Windows on Arm; use a Python for x64, or WSL"
    if system not in ("Linux", "Darwin", "Windows") or processor not in INTEL + ARM:
        return f"fmsg's solvers have no build for {system} on {processor}"
    # Some builds of Python are told 10.16 on every macOS from 11.
    if system == "Darwin" and version < (12,) and version != (10, 16):
        return f"fmsg needs macOS 12 or later, and this is {release}"
    if system == "Linux" and version < (2, 28):
        return f"fmsg needs a Linux with glibc 2.28 or later, and this has {release or 'no glibc'}"
    return ""


def refusal_here() -> str:
    """The same for this Python, whose processor may be an emulated one."""
    system, processor = platform.system(), platform.machine().lower()
    if system == "Windows":
        processor = "amd64" if "amd64" in sys.version.lower() else processor
    release = platform.mac_ver()[0] if system == "Darwin" else platform.libc_ver()[1]
    processor = processor if sys.maxsize > 2**32 else "32 bits"
    return refusal(sys.version_info[:2], system, processor, release)


def _identity(python: str) -> bytes:
    try:
        return subprocess.check_output([python, "-c", WHICH_PYTHON], stderr=subprocess.DEVNULL)
    except (OSError, subprocess.CalledProcessError):
        return b""


def make_environment() -> None:
    """One that another Python made is moved aside, since a user may have installed more there."""
    if VENV.exists():
        if _identity(str(VENV / "bin" / "python")) == _identity(sys.executable):
            return
        aside = Path(tempfile.mkdtemp(prefix=".venv-earlier-", dir=".")).name
        VENV.replace(aside)
        print(f"{VENV} was another Python's. It is now {aside}, which you can delete.")
    venv.create(VENV, with_pip=True, symlinks=os.name != "nt")


if __name__ == "__main__":
    cause = refusal_here()
    if not cause and not importlib.util.find_spec("ensurepip"):
        cause = "this Python lacks ensurepip, which Debian and Ubuntu have in python3-venv"
    if cause:
        sys.exit(f"{cause}. See docs/install.md.")
    if "--check" not in sys.argv:
        make_environment()
