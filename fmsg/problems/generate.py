"""Seeded instances of any of the three problems, by size."""

import re
from collections.abc import Callable

from fmsg.errors import InputError
from fmsg.limits import within_limit
from fmsg.problems.base import Instance
from fmsg.problems.cells import generator as cells
from fmsg.problems.knapsack import generator as knapsack
from fmsg.problems.layout import generator as layout

SIZES = {
    "knapsack": ("items", "density"),
    "cells": ("machines", "parts", "routes"),
    "layout": ("departments", "periods", "density"),
}
GENERATORS: dict[str, Callable[..., Instance]] = {
    "knapsack": knapsack.generate,
    "cells": cells.generate,
    "layout": layout.generate,
}
NAME = re.compile(r"generated-(knapsack|cells|layout)-([0-9x]+)-([0-9]+)")


def generate(problem: str, size: str, seed: int = 0) -> Instance:
    """`size` joins the problem's SIZES with "x", as in "100x25". Density is in per cent.

    A layout's density may be left out.
    """
    wanted = SIZES[problem][: 2 if problem == "layout" and size.count("x") < 2 else None]
    if not re.fullmatch("x".join(["[0-9]{1,12}"] * len(wanted)), size):
        raise InputError(f"the size of a {problem} instance is {' x '.join(wanted)}, not {size!r}")
    counts = [int(count) for count in size.split("x")]
    for what, count in zip(wanted, counts, strict=True):
        if what != "density":
            within_limit(what, count)
        elif count > 100:
            raise InputError(f"the density is a percentage, not {count}")
    if seed < 0:
        raise InputError(f"the seed must be a whole number from 0, not {seed}")
    return GENERATORS[problem](*counts, seed=seed)
