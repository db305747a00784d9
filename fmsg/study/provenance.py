"""What a result depends on besides its inputs: the solving code, the solver and the machine."""

import ast
import hashlib
import os
import platform
import re
from functools import cache
from importlib import metadata
from pathlib import Path

import psutil

from fmsg.baselines import couenne
from fmsg.solvers import SOLVERS
from fmsg.study.paths import PACKAGE

SHARED_SOURCES = ("run.py", "program.py", "problems/base.py")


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
    patterns = (*SHARED_SOURCES, f"problems/{problem}/instance.py", *SOLVERS[solver].sources)
    files = [file for pattern in patterns for file in sorted(PACKAGE.glob(pattern))]
    return hashlib.sha256("".join(map(meaning, files)).encode()).hexdigest()[:16]


def meaning(file: Path) -> str:
    """A module without its comments, docstrings and layout, which change no result."""
    tree = ast.parse(file.read_bytes())
    for node in ast.walk(tree):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            node.value.value = ""
    return ast.dump(tree)


@cache
def machine() -> str:
    """The hardware and the system, with nothing that names a person or a host."""
    info = Path("/proc/cpuinfo")
    model = info.exists() and re.search(r"model name\s*: (.*)", info.read_text(encoding="utf-8"))
    processor = model[1] if model else platform.processor() or "unknown processor"
    memory = round(psutil.virtual_memory().total / 2**30)
    system = f"{platform.system()} {platform.machine()}, Python {platform.python_version()}"
    return f"{processor}, {os.cpu_count()} cores, {memory} GiB, {system}"
