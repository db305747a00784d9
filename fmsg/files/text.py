"""Bytes to text, and text to lines of numbers, for the field's plain formats."""

import codecs
import re
import warnings
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from fmsg.errors import InputError
from fmsg.problems.base import LARGEST_NUMBER

MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


def decode(data: bytes, encoding: str | None = None) -> str:
    """Text with "\\n" line ends. A guessed code page, which only affects names, is warned of."""
    encoding = encoding or _encoding(data)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}") from None
    except UnicodeDecodeError as error:
        raise InputError(f"byte {error.start}: not {encoding} text; give --encoding") from None
    if "\0" in text:
        raise InputError("this is not a text file or an .xlsx workbook")
    return re.sub(r"\r+\n?", "\n", text).replace("\ufeff", "").rstrip("\x1a")


def _encoding(data: bytes) -> str:
    for mark, encoding in MARKS.items():
        if data.startswith(mark):
            return encoding
    for first, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if data[first:400:2].count(0) > len(data[:400]) / 4:
            return encoding
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        # The two code pages differ in six letters: Turkish ĞİŞğış, or Icelandic ÐÝÞðýþ.
        turkish = re.search(rb"[\xd0\xdd\xde\xf0\xfd\xfe]", data)
        encoding = "windows-1254" if turkish else "windows-1252"
        warnings.warn(f"read as {encoding}; if names look wrong, give --encoding", stacklevel=2)
        return encoding
    return "utf-8"


class Line(NamedTuple):
    """A line that is not blank. `word` is its first piece that is not a number, if any."""

    number: int
    values: np.ndarray
    word: str = ""

    @property
    def place(self) -> str:
        return f"line {self.number}"

    def numbers(self, what: str, *, signed: bool = False) -> np.ndarray:
        """The values, which must all be usable as `what`."""
        if self.word:
            hint = " (write numbers as 1234.5, with spaces between)" if "," in self.word else ""
            raise InputError(f"{self.place}: {self.word[:30]!r} in {what} is not a number{hint}")
        if not np.all(usable := np.abs(self.values) <= LARGEST_NUMBER):
            value = self.values[~usable][0]
            raise InputError(f"{self.place}: {value:g} in {what} is not a number within ±1e15")
        if not signed and np.any(self.values < 0):
            raise InputError(f"{self.place}: {self.values.min():g} in {what} is negative")
        return self.values


def data_lines(text: str) -> list[Line]:
    """The lines from the first all-number line on, without blank lines and marked comments."""
    lines: list[Line] = []
    for number, raw in enumerate(text.split("\n"), 1):
        content = raw.partition("#")[0].partition("//")[0].replace("−", "-")
        if "," in content:  # a decimal comma, unless it could be grouping thousands
            content = re.sub(r"(?<![\d,.])(\d+),(\d{1,2}|\d{4,})(?![\d,.])", r"\1.\2", content)
        if words := content.replace(";", " ").split():
            line = _line(number, words)
            if lines or not line.word:
                lines.append(line)
    if not lines:
        raise InputError("no line of numbers, and no table header, was found")
    return lines


def _line(number: int, words: list[str]) -> Line:
    values = []
    for word in words:
        try:
            values.append(float(word.replace("_", " ")))  # to Python, 1000_25_1 is a number
        except ValueError:
            return Line(number, np.array(values), word)
    return Line(number, np.array(values))


def without_footer(lines: list[Line]) -> list[Line]:
    """Drop the free text that follows the last line to begin with a number."""
    return lines[: max(i for i, line in enumerate(lines) if len(line.values)) + 1]


def plain(value: float) -> str:
    """A number as the shortest text that reads back exactly."""
    return repr(float(value)).removesuffix(".0")


def joined(rows: Iterable[Iterable[float]]) -> str:
    """Rows of numbers as lines of text."""
    return "".join(" ".join(map(plain, row)) + "\n" for row in rows)
