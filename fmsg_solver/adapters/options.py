"""Solver options as Pyomo and AMPL hand them over, turned into arguments of `fmsg.solve`."""

import shlex
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields
from typing import Any

from fmsg.errors import InputError
from fmsg.parameters import Parameters

SETTINGS = ("solver", "seed", "time_limit", "gap")
# Pyomo keeps the option "solver" for itself when it calls a program.
SYNONYMS = {"subsolver": "solver", "timelimit": "time_limit"}
# AMPL's habits. The .sol file is always written, and there is one level of output.
IGNORED = ("wantsol", "outlev")
WORDS = {"true": True, "false": False, "none": None}


def parse(text: str) -> dict[str, str]:
    """Options written as `name=value` or, as AMPL also allows, `name value`."""
    with suppress(ValueError):
        words = shlex.split(text.replace("=", " "))
        return dict(zip(words[::2], words[1::2], strict=True))
    raise InputError(f"options are written as name=value, not {text.strip()!r}")


def arguments(*layers: Mapping[str, Any]) -> dict[str, Any]:
    """A later layer wins. What is no setting must be a field of `Parameters`."""
    given = {SYNONYMS.get(k, k): _typed(v) for layer in layers for k, v in layer.items()}
    given = {name: value for name, value in given.items() if name not in IGNORED}
    known = [*SETTINGS, *(field.name for field in fields(Parameters))]
    for name in given:
        if name not in known:
            raise InputError(f"unknown option {name!r}; choose from {', '.join(known)}")
    settings = {name: value for name in SETTINGS if (value := given.pop(name, None)) is not None}
    return settings | {"params": given or None}


def _typed(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    for number in (int, float):
        with suppress(ValueError):
            return number(value)
    return WORDS.get(value.lower(), value)
