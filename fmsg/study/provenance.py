"""What a result depends on besides its inputs: the solver's version, and the machine."""

import os
import platform
import re
from functools import cache
from importlib import metadata
from pathlib import Path

import numpy
import psutil
from threadpoolctl import threadpool_info

from fmsg.baselines import find_couenne
from fmsg.solvers import traits_of


@cache
def package_version(name: str) -> str:
    """A distribution's version, or "not installed"."""
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return "not installed"


@cache
def solver_version(solver: str) -> str:
    """The version of the program, or of the packages that carry the solver."""
    if solver == "couenne":
        return f"Couenne {find_couenne.version()}"
    return ", ".join(f"{name} {package_version(name)}" for name in traits_of(solver).packages)


@cache
def machine() -> str:
    """The hardware and the system, with nothing that names a person or a host."""
    info = Path("/proc/cpuinfo")
    model = info.exists() and re.search(r"model name\s*: (.*)", info.read_text(encoding="utf-8"))
    processor = model[1] if model else platform.processor() or "unknown processor"
    memory = round(psutil.virtual_memory().total / 2**30)
    system = f"{platform.system()} {platform.machine()}, Python {platform.python_version()}"
    return f"{processor} ({_vectors()}), {os.cpu_count()} cores, {memory} GiB, {system}"


def _vectors() -> str:
    """The vector instructions in use, which set the order of sums and so a local solver's path."""
    found = numpy.show_config("dicts")["SIMD Extensions"].get("found") or ["baseline"]
    numpys = _plain(Path(numpy.__file__).parent)  # its libraries are there, or in numpy.libs
    libraries = (lib for lib in threadpool_info() if _plain(lib["filepath"]).startswith(numpys))
    kernels = [f"; BLAS {library.get('architecture')}" for library in libraries]
    return " ".join(found) + "".join(kernels[:1])


def _plain(path: str | Path) -> str:
    return os.path.normcase(os.path.realpath(path))
