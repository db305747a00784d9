"""Periods, as sheets, captions and columns name them."""

import re
from itertools import pairwise, permutations

from fmsg_solver.files.table import key
from fmsg_solver.files.words import says

MONTHS = (
    *("jan(uary)?", "feb(ruary)?", "mar(ch)?", "apr(il)?", "may", "june?", "july?"),
    *("aug(ust)?", "sep(t|tember)?", "oct(ober)?", "nov(ember)?", "dec(ember)?"),
)
UNIT = (
    r"period[eo]?|période|year|month|quarter|week|season|phase|stage|term|date|fy"
    r"|jahr|monat|quartal|dönem|yil|ann[ée]e|año"
)
YEAR = r"(?<!\d)(19|20)\d\d(?!\d)"
DATE = rf"{YEAR}|\b({UNIT}|wk|yr|[qhptyw])\W?\d+\b|^\d{{1,3}}$|\b({'|'.join(MONTHS)})\b"
PERIOD = DATE + (
    r"|\b(spring|summer|autumn|fall|winter|season|peak|today|now|current|future|before|after)\b"
    r"|\b(this|next|last|first|second|third) (year|month|quarter|half|period)\b"
    r"|\b(year|period|phase) (one|two|three|four|five|[a-e])\b"
)


def is_period(text: str) -> bool:
    """Whether a text names a period, as "2027", "Q3" and "Flows in summer" do."""
    return says(PERIOD, text)


def is_date(text: str) -> bool:
    """Whether a text names a period by its number or month."""
    return says(DATE, text)


def shape(name: str) -> str:
    """What "Flows 2027" and "Flows 2028" share."""
    return re.sub(rf"\d+|\b({'|'.join(MONTHS)})\b", "0", key(name))


def in_order(names: list[str], notes: list[str]) -> list[str]:
    """By the calendar, where the names allow only one order, and otherwise as they were found."""
    dates = {name: _date(name) for name in names}
    years = {date[0] for date in dates.values()}
    if 0 not in years and len(years) == len(names):
        return sorted(names, key=dates.__getitem__)
    if len(set(map(shape, names))) > 1:
        return names
    orders = {
        tuple(sorted(names, key=lambda name: [dates[name][j] for j in (0, *fields)]))
        for fields in _rankings(names[0], min(map(len, dates.values())))
    }
    if years == {0} and _wraps(names, list(dates.values())):
        orders.add(tuple(names))
    if len(orders) == 1:
        return list(orders.pop())
    kept = f"kept the periods in the file's order, from {names[0]!r} to {names[-1]!r}"
    notes.append(f"{kept}, though their names allow another order")
    return names


def _date(name: str) -> tuple[int, ...]:
    """The year or 0, the month if a word names it, and the other numbers."""
    year = re.search(YEAR, name)
    month = [m for m, word in enumerate(MONTHS, 1) if says(rf"\b{word}\b", name)][:1]
    numbers = list(map(int, re.findall(r"\d{1,9}", re.sub(YEAR, "", name))))
    is_day_first = bool(re.fullmatch(r"\d+\.\d+\.\d{4}", name))
    return int(year[0]) if year else 0, *month, *(numbers[::-1] if is_day_first else numbers)


def _rankings(name: str, length: int) -> list[tuple[int, ...]]:
    """Each way to rank a date's fields after its year. In Jan-26, the 26 is a day or a year."""
    fields = tuple(range(1, length))
    is_open = not re.search(YEAR, name) or re.search(r"\d[/-]\d\d?[/-]\d{4}", name)
    return list(permutations(fields)) if is_open and len(fields) <= 3 else [fields]


def _wraps(names: list[str], dates: list[tuple[int, ...]]) -> bool:
    """November, December, January is in order, and so are Q4, Q1 and 52, 1."""
    recurs = says(rf"^[qw]\d|week|month|{'|'.join(MONTHS)}", names[0])
    spans_a_year = min(dates) == (0, 1) and max(dates) in ((0, 12), (0, 52), (0, 53))
    return (recurs or spans_a_year) and sum(a > b for a, b in pairwise(dates + dates[:1])) < 2
