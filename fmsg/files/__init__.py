"""Instance files: one way in, whatever the problem and format, and one way out."""

import csv
import io
import os
import warnings
from pathlib import Path
from typing import Any

from fmsg.errors import InputError
from fmsg.files import cells, knapsack, layout
from fmsg.files.detect import detect
from fmsg.files.source import Source
from fmsg.files.table import as_text
from fmsg.files.text import plain
from fmsg.limits import within_limit
from fmsg.problems.base import Instance

WRITERS: dict[str, Any] = {"knapsack": knapsack, "cells": cells, "layout": layout}


def read(
    path: str | os.PathLike[str], problem: str | None = None, *, encoding: str | None = None
) -> Any:
    """Read a Knapsack, Cells or Layout instance, or a .nl model. The formats are in docs/files.md.

    Whatever had to be assumed is said in a warning.

    Parameters
    ----------
    problem
        "knapsack", "cells" or "layout", where the file does not make that plain.
    encoding
        The text encoding, where the one that is detected is wrong.
    """
    file = Path(path)
    if file.suffix.lower() == ".nl":
        from fmsg.modelling import nl

        if problem:
            raise InputError(f"{file}: this is a model file, not a {problem} file")
        return nl.read(file)
    try:
        if problem is not None and problem not in WRITERS:
            raise InputError(f"unknown problem {problem!r}; choose from {', '.join(WRITERS)}")
        within_limit("bytes", max(1, file.stat().st_size))
        source = Source(file.read_bytes(), file.suffix.lower(), problem, encoding)
        instance = detect(source)
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    for note in source.notes:
        warnings.warn(f"{file.name}: {note}", stacklevel=2)
    instance.name = file.name.removesuffix(file.suffix).removesuffix(".py")
    return instance


def write(instance: Instance, path: str | os.PathLike[str]) -> None:
    """Write a table if the name ends in .csv or .xlsx, and otherwise the field's format."""
    file, formats = Path(path), WRITERS[instance.kind]
    if file.suffix.lower() == ".xlsx":
        from fmsg.files.workbook import to_workbook

        file.write_bytes(to_workbook(formats.to_rows(instance)))
    elif file.suffix.lower() == ".csv":
        stream = io.StringIO()
        csv.writer(stream, lineterminator="\n").writerows(
            [as_text(value) if isinstance(value, str) else plain(value) for value in row]
            for row in formats.to_rows(instance)
        )
        file.write_bytes(stream.getvalue().encode())
    else:
        file.write_bytes(formats.to_text(instance).encode())
