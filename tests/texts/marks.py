"""How our texts are tied to the reference run.

A number is followed by a comment that no reader sees, which names a figure of figures.py:

    It ends 1.0%<!--=t5_lbfgsb--> below the optimum.

`make facts` runs this file, which writes each figure into the texts with the digits that it has
there. A statement has no mark. A test quotes it with `says`, and asserts what it means.
"""

import json
import re

from figures import figures

from fmsg.study import paths

ARTICLE = paths.ROOT / "article/article.md"
AUTHOR = paths.ROOT / "docs/author.md"
SOURCES = [
    paths.ROOT / "README.md",
    ARTICLE,
    paths.ROOT / "data/claims.toml",
    AUTHOR,
    *sorted(paths.NOTEBOOKS.glob("*.ipynb")),
]
NUMBER = re.compile(r"(−?\d+(?:\.\d+)?)(%?)<!--=(\w+)-->")


def passages(path):
    """A file's text, or each of a notebook's Markdown cells."""
    if path.suffix != ".ipynb":
        return [path.read_text("utf-8")]
    cells = json.loads(path.read_bytes())["cells"]
    return ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown"]


def says(source, words):
    """Assert that a text, or the file at a path, has these words exactly once.

    Line breaks, bold type and the targets of links do not count. A marked number is quoted as #,
    so that `make facts` breaks no quotation.
    """
    __tracebackhide__ = True
    text = source if isinstance(source, str) else "\n".join(passages(source))
    text = NUMBER.sub(r"#\2", text).replace("**", "")
    text = re.sub(r"\[([^]]*)\]\([^)]*\)", r"\1", text)
    # With two copies, one could be reversed unnoticed.
    count = " ".join(text.split()).count(words)
    assert count == 1, f"the text says this {count} times, and not once: {words}"


def filled(text):
    """The text with the reference run's numbers."""

    def fill_mark(match):
        number, unit, name = match.groups()
        digits = len(number.partition(".")[2])
        rounded = round(float(figures()[name]), digits) + 0  # adding 0 turns −0.0 into 0.0
        written = f"{rounded:.{digits}f}".replace("-", "−")
        return f"{written}{unit}<!--={name}-->"

    return NUMBER.sub(fill_mark, text)


def fill(path):
    if path.suffix != ".ipynb":
        return path.write_text(filled(path.read_text("utf-8")), "utf-8")
    notebook = json.loads(path.read_bytes())
    for cell in notebook["cells"]:
        cell["source"] = list(map(filled, cell["source"]))
    return path.write_text(json.dumps(notebook, indent=1, ensure_ascii=False) + "\n", "utf-8")


if __name__ == "__main__":
    for source in SOURCES:
        fill(source)
