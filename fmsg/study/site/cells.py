"""A notebook's cells as MyST-NB should show them: code folded, and every picture described."""

import re
from collections.abc import Callable
from html import escape
from typing import Any

from nbformat import from_dict

PICTURES = ("image/png", "image/jpeg")
FOLDS = {"setup": "Set-up code", "experiment": "The experiment's code"}
SHOWS = re.compile(r"\b(shapes\.\w+|show|study\.figure)\(")
HIDDEN = "remove-input"  # MyST-NB's tag for code that is not shown
Cell = dict[str, Any]


def shown(cell: Cell, is_folded: bool, linked: Callable[[str], str]) -> Cell:
    """`linked` turns the links of some Markdown into the site's."""
    if cell["cell_type"] != "code":
        text = linked(cell["source"]) if cell["cell_type"] == "markdown" else ""
        for name, pasted in cell.get("attachments", {}).items():
            kind, content = next(iter(pasted.items()))
            text = text.replace(f"attachment:{name}", f"data:{kind};base64,{content}")
        return {"cell_type": "markdown", "source": text, "metadata": {}}
    outputs = [_output(output, linked) for output in cell["outputs"]]
    is_hidden = cell["metadata"].get("jupyter", {}).get("source_hidden")
    return _code(cell["source"], _folding(cell) if is_folded or is_hidden else {}, outputs)


def of_html(html: str) -> Any:
    """A cell that shows only this. No Markdown is read in it."""
    output = {"output_type": "display_data", "data": {"text/html": html}, "metadata": {}}
    cell = _code("# MyST-NB skips an empty cell.", {"tags": [HIDDEN]}, [output])
    return from_dict(cell | {"id": "html"})


def _code(source: str, metadata: dict[str, Any], outputs: list[Any]) -> Cell:
    cell = {"cell_type": "code", "source": source, "execution_count": None}
    return cell | {"metadata": metadata, "outputs": outputs}


def _folding(cell: Cell) -> dict[str, Any]:
    tags = set(cell["metadata"].get("tags", []))
    # Our few lines that only show a result are left out, since a fold for each would clutter.
    is_slight = not tags and cell["source"].count("\n") < 4 and SHOWS.search(cell["source"])
    if is_slight or tags & {HIDDEN, "parameters", "injected-parameters"}:
        return {"tags": [HIDDEN]}
    if tags & {"model", "shown"}:
        return {}
    prompt = next((FOLDS[tag] for tag in FOLDS if tag in tags), "Code")
    prompts = dict.fromkeys(["code_prompt_show", "code_prompt_hide"], prompt)
    return {"tags": ["hide-input"], "mystnb": prompts}


def _output(output: dict[str, Any], linked: Callable[[str], str]) -> dict[str, Any]:
    data = output.get("data", {})
    kind = next((kind for kind in PICTURES if kind in data), None)
    if "text/html" in data or "image/svg+xml" in data:
        data = {"text/html": data.get("text/html") or data["image/svg+xml"]}
    elif "text/markdown" in data:
        data = {"text/markdown": linked(data["text/markdown"])}
    elif "text/latex" in data and not kind:
        data = {"text/markdown": data["text/latex"]}
    elif kind:
        about = output["metadata"].get(kind, {}) | output["metadata"]
        alt = escape(about.get("alt", "The picture that this cell's code draws"))
        content = re.sub(r"\s", "", data[kind])
        data = {"text/html": f'<img alt="{alt}" src="data:{kind};base64,{content}">'}
    elif data:
        data = {"text/plain": data.get("text/plain", "")}
    else:
        return output
    return {"output_type": "display_data", "data": data, "metadata": {}}
