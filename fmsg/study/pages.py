"""Notebooks as files: reading one, and giving an executed one the text of its source."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import nbformat

from fmsg.errors import InputError


def read(path: Path) -> Any:
    """A notebook, or an InputError that names it."""
    try:
        return nbformat.reads(path.read_text("utf-8-sig"), as_version=4)
    except Exception:  # nbformat has no one class for what it cannot read
        cause = "is damaged, or is no notebook" if path.exists() else "is missing"
        raise InputError(f"{path} {cause}") from None


def with_text_of(source: Any, executed: Any) -> Iterator[Any]:
    """The source's cells, where each code cell is the executed one, with its outputs.

    So an edit of the text shows at once, and an output always stands under the code that made it.
    """
    ran = [cell for cell in executed.cells if cell.cell_type == "code"]
    for cell in source.cells:
        same = [twin for twin in ran if twin.source == cell.source]
        edited = [twin for twin in ran if twin.get("id") == cell.get("id")]
        yield next(iter(same + edited), cell) if cell.cell_type == "code" else cell


def errors(executed: Any) -> list[str]:
    """What its cells raised, unless they were meant to."""
    cells = (c for c in executed.cells if "raises-exception" not in c.metadata.get("tags", []))
    outputs = (output for cell in cells for output in cell.get("outputs", []))
    return [output.ename for output in outputs if output.output_type == "error"]
