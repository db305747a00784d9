"""Instance files: one way in, whatever the problem and format, and one way out."""

import csv
import io
import os
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from fmsg.errors import InputError
from fmsg.files.table import HEADINGS, Table, as_text, from_csv
from fmsg.files.text import Line, data_lines, decode, plain
from fmsg.limits import within_limit
from fmsg.problems.base import Instance


def read(
    path: str | os.PathLike[str], problem: str | None = None, *, encoding: str | None = None
) -> Any:
    """Read a Knapsack, Cells or Layout instance, or a .nl model. The formats are in docs/files.md.

    Parameters
    ----------
    problem
        "knapsack", "cells" or "layout", where the file does not make that plain.
    encoding
        The text encoding, where the one that is detected is wrong.
    """
    file = Path(path)
    try:
        if problem is not None and problem not in HEADINGS:
            raise InputError(f"unknown problem {problem!r}; choose from {', '.join(HEADINGS)}")
        within_limit("bytes", max(1, file.stat().st_size))
        if file.suffix.lower() == ".nl":
            _require(problem, "model")
            return import_module("fmsg.modelling.nl").read(file)
        instance = _parse(file.read_bytes(), file.suffix.lower(), problem, encoding)
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{file}: {str(error).removeprefix(f'{file}: ')}") from None
    instance.name = file.name.removesuffix(file.suffix).removesuffix(".py")
    return instance


def write(instance: Instance, path: str | os.PathLike[str]) -> None:
    """Write a table if the name ends in .csv or .xlsx, and otherwise the field's format."""
    file, formats = Path(path), _formats(instance.kind)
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


def _formats(kind: str) -> ModuleType:
    return import_module(f"fmsg.files.{kind}")


def _parse(data: bytes, suffix: str, problem: str | None, encoding: str | None) -> Instance:
    if data.startswith(b"PK\x03\x04"):
        from fmsg.files.workbook import from_workbook

        return _from_table(from_workbook(data), problem)
    text = decode(data, encoding)
    if not text.strip():
        raise InputError("the file is empty")
    opening = next((s for line in text.split("\n") if (s := line.partition("#")[0].strip())), "")
    if opening.startswith("{") or suffix == ".json":
        _require(problem, "layout")
        return _formats("layout").from_json(text)
    if opening == "(":
        _require(problem, "layout")
        return _formats("layout").from_transcription(text)
    if table := from_csv(text):
        return _from_table(table, problem)
    if suffix in (".csv", ".tsv"):
        raise InputError("no header with item, weight, profit; part; or period, from was found")
    lines = data_lines(text)
    return _formats(problem or _guess(lines, suffix, opening)).from_lines(lines)


def _from_table(table: Table, problem: str | None) -> Instance:
    _require(problem, table.kind)
    return _formats(table.kind).from_table(table)


def _require(wanted: str | None, found: str) -> None:
    if wanted not in (None, found):
        raise InputError(f"this is a {found} file, not a {wanted} file")


def _guess(lines: list[Line], suffix: str, opening: str) -> str:
    """The field's formats differ in their first line, and then in how many numbers follow."""
    first = lines[0].values.tolist()
    count = sum(len(line.values) for line in lines[1:] if not line.word)
    if opening.lower().startswith("r_"):
        return "knapsack"
    if len(first) in (2, 3):
        return "cells"
    if len(first) == 1:
        return "layout" if count == 2 * first[0] * first[0] or suffix == ".dat" else "knapsack"
    raise InputError(f"{lines[0].place}: no format begins with {len(first)} numbers")
