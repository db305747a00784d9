"""What a result depends on besides its inputs: the solving code, the solver and the machine."""

import ast
import hashlib
import os
import platform
import re
from collections.abc import Iterable
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy
import psutil
from threadpoolctl import threadpool_info

from fmsg.baselines import couenne
from fmsg.solvers import SOLVERS
from fmsg.study.paths import PACKAGE

SHARED_SOURCES = ("run.py", "program.py", "problems/base.py")
OWN_SOURCES = ("instance.py", "program.py")
MODEL_SOURCES = ("modelling/*.py", "search/local.py")
RULES = ("study/analysis/*.py", "study/tables.py", "study/archive.py", "study/export.py")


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
        return f"Couenne {couenne.version()}"
    return ", ".join(f"{name} {package_version(name)}" for name in SOLVERS[solver].packages)


@cache
def code_digest(solver: str, problem: str) -> str:
    """A digest of the code with which this solver solves this problem."""
    own = MODEL_SOURCES if problem == "model" else [f"problems/{problem}/{f}" for f in OWN_SOURCES]
    return _digest([*SHARED_SOURCES, *own, *SOLVERS[solver].sources])


@cache
def rules_digest() -> str:
    """A digest of the code that turns records into tables and verdicts."""
    return _digest(RULES)


def _digest(patterns: Iterable[str]) -> str:
    files = [file for pattern in patterns for file in sorted(PACKAGE.glob(pattern))]
    return hashlib.sha256("".join(map(_meaning_once, files)).encode()).hexdigest()[:16]


def meaning(file: Path) -> str:
    """A module without its comments, docstrings and layout, which change no result."""
    return _written(ast.parse(file.read_bytes()))


_meaning_once = cache(meaning)  # most files are in many digests


def _written(node: Any) -> str:
    """ast.dump differs between Pythons in what is empty, so that is left out."""
    if isinstance(node, list):
        return "".join(map(_written, node))
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        return ""
    if isinstance(node, ast.Constant):
        return "" if node.value == "" else f"({node.value!r})"
    if not isinstance(node, ast.AST):
        return "" if node is None else f"({node})"
    parts = ((name, _written(value)) for name, value in ast.iter_fields(node))
    return f"{type(node).__name__}({''.join(name + text for name, text in parts if text)})"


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
    numpys = Path(numpy.__file__).parent.as_posix()
    libraries = (library for library in threadpool_info() if library["filepath"].startswith(numpys))
    kernels = [f"; BLAS {library.get('architecture')}" for library in libraries]
    return " ".join(found) + "".join(kernels[:1])
