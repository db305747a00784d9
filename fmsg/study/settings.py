"""A notebook's parameters as they were meant, whichever way papermill or YAML passed them."""

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields
from numbers import Real
from pathlib import Path
from typing import Any

import yaml

from fmsg.errors import InputError
from fmsg.parameters import Parameters
from fmsg.parts import as_solver
from fmsg.solvers import AnySolver

SWITCHES = [field.name for field in fields(Parameters) if field.type is bool]


def meant(value: Any) -> Any:
    """A value with its numbers as numbers.

    YAML takes 1e3 and None for text, `papermill -r` takes everything for text, and 2.0 is a count.
    """
    if isinstance(value, str):
        with suppress(yaml.YAMLError, ValueError):
            value = None if value == "None" else yaml.safe_load(value)
    if isinstance(value, str):
        with suppress(ValueError):
            value = float(value)
    if isinstance(value, Mapping):
        return {name: meant(entry) for name, entry in value.items()}
    if _is_number(value) and float(value).is_integer():
        return int(float(value))
    return value


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def listed(value: Any) -> list[Any]:
    """One value or several, which may come as text such as "1, 2" or "[1, 2]"."""
    if isinstance(value, str):
        value = re.findall(r"[^\s,'\"()\[\]]+", value)
    is_several = isinstance(value, list | tuple | range)
    return [
        meant(entry) for entry in (value if is_several else [value]) if meant(entry) is not None
    ]


def among(name: str, value: Any, known: list[str]) -> list[str]:
    """Those of the known words that were asked for."""
    wanted = list(dict.fromkeys(map(str, listed(value))))
    for word in wanted:
        if word not in known:
            raise InputError(f"{name} has {word!r}; choose from {', '.join(known)}")
    return wanted


def solvers(name: str, value: Any) -> list[AnySolver]:
    """Ours by their names, and a reader's own as `Solver`s."""
    try:
        chosen = dict.fromkeys(map(as_solver, listed(value)))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if len({solver.name for solver in chosen}) < len(chosen):
        raise InputError(f"{name} has two of the same name; fmsg.Solver gives each a name")
    return [solver.name if solver.is_ours else solver for solver in chosen]


def count(name: str, value: Any) -> int | None:
    """A whole number from 1, or None."""
    if (number := meant(value)) is None or (type(number) is int and number >= 1):
        return number
    raise InputError(f"{name} must be a whole number from 1, not {value!r}")


def seconds(name: str, value: Any) -> float | None:
    """A time limit, or None."""
    if (number := meant(value)) is None:
        return None
    if _is_number(number) and 0 < number < 1e9:
        return float(number)
    raise InputError(f"{name}: a time limit is a positive number of seconds, not {value!r}")


def folder(name: str, value: Any) -> Path | None:
    """A folder, whose name may be a number or a date."""
    if value is None or value == "":
        return None
    if not (_is_number(value) or isinstance(value, str | os.PathLike)):
        raise InputError(f"{name} must name a folder, not {value!r}")
    if (path := Path(str(value)).expanduser()).is_file():
        raise InputError(f"{name} must name a folder, but {path} is a file")
    return path


def changes(name: str, value: Any) -> dict[str, Any]:
    """Some of F-MSG's parameters, with their values."""
    given = {} if meant(value) is None else meant(value)
    if not isinstance(given, Mapping):
        raise InputError(f"{name} must be a mapping such as {{'alpha': 2.5}}, not {value!r}")
    Parameters().updated(given)
    for parameter, entry in given.items():
        if isinstance(entry, bool) and parameter not in SWITCHES:
            raise InputError(f"parameter {parameter} must be a number, not {entry}")
    return dict(given)
