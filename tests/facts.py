"""The facts that our texts state, and where each comes from in the reference run.

A text marks a number with a comment that no reader sees, and a statement likewise:

    It ends 0.97%<!--= gap("table5", LBFGSB) --> below the optimum.
    A greedy does better.<!--? gap("table5", "greedy") < gap("table5", LBFGSB) -->

The expressions use the names below. `make facts` writes the reference run's numbers into the
texts, with the digits that they have there, and tests/test_facts.py checks them.
"""

import json
import re
from functools import cache

import numpy as np

import fmsg
from fmsg.study import catalogue, paper, paths, tables
from fmsg.study.analysis import replication, statistics
from fmsg.study.archive import REFERENCE

LBFGSB, IPOPT, EXACT_3 = "fmsg-lbfgsb", "fmsg-ipopt", "fmsg-enumeration"
ANY_POINT, ONE_FLIP = "fmsg-any-point", "fmsg-one-flip"
OA, BB, COUENNE, SCIP, SEARCH = "bonmin-oa", "bonmin-bb", "couenne", "scip", "fmsg-search"
OURS, KEPT = "the tables' reading", "linear constraints kept in S"
RULE, BINARY = "setting == 'our rule'", "set.str.contains('0-1')"
METHOD = "solver.str.startswith('fmsg')"
FEW_CELLS, LONGER = "as many cells as the greedy rule uses", "ten times the time"
FIRST_C, RESTART = "a first c of Δ", "a random restart"
WITH_ROUTES = "no.str.match('yin_yasuda|wu2009|bhide2005')"  # the others have one route a part
FIRST = "step 3 stops at its first point with L ≤ H"
ROSENBLATT, CONWAY = (float(catalogue.entries()[name].value) for name in paper.LAYOUTS.values())

NUMBER = re.compile(r"(−?\d+(?:\.\d+)?)(%?)<!--= (.*?) -->")
STATEMENT = re.compile(r"<!--\? (.*?) -->")
SOURCES = [
    *(paths.ROOT / name for name in ("README.md", "article/article.md", "data/claims.toml")),
    paths.ROOT / "docs/author.md",
    *sorted(paths.NOTEBOOKS.glob("*.ipynb")),
]


@cache
def runs(experiment, solver=None, where=None):
    """The runs that count, without stand-ins, and of a solver at its least gap tolerance."""
    found = statistics.contenders(REFERENCE.runs(experiment))
    found = replication.tightest(replication.without_stand_ins(found))
    found = found if solver is None else found[found.solver == solver]
    found = found if where is None else found.query(where)
    assert len(found), (experiment, solver, where)
    return found


@cache
def median(*which):
    """The median run on each row."""
    return replication.typical_runs(runs(*which)).set_index("no")


def gap(*which):
    return median(*which).error.mean()


def solved(*which):
    return median(*which).objective.count()


def optima(*which):
    return median(*which).hit.sum()


def seconds(*which):
    return median(*which).seconds.mean()


def reread(of, solver, reading):
    """The arguments of the functions above for another reading, which ran on the first seed."""
    return "readings", solver, f"of == {of!r} and reading == {reading!r}"


def varied(setting):
    """Likewise, for a variant of our own settings on the small layouts."""
    return "ingredients", LBFGSB, f"set == 'layouts' and setting == {setting!r}"


def small(solver, problem=None):
    """Likewise, for the small instances of the theory."""
    return "theory", solver, problem and f"problem == {problem!r}"


def ordinary_gap(problem=None):
    """The ordinary Lagrangian's duality gap on each small instance, in the objective's units."""
    found = runs(*small(EXACT_3, problem))
    return (found.ordinary - found.target).abs().round(3)


def signs(a, b, score="loss"):
    return statistics.compare(runs(*a), runs(*b), score)


@cache
def theirs(table, solver="minos"):
    """One of the paper's own columns."""
    return replication.printed_runs(table).query("solver == @solver").set_index("no")


def printed_signs(table, a, b):
    return statistics.compare(
        *(statistics.contenders(theirs(table, s).reset_index()) for s in (a, b))
    )


@cache
def stored(table):
    return tables.stored(table, paths.REFERENCE)


def verdict(claim):
    return stored("claims").set_index("no").verdict[str(claim)]


def checks(claim, result, on="our runs"):
    """How many of a claim's checks have this result."""
    made = stored("checks")
    return ((made.claim == str(claim)) & (made.on == on) & (made.result == result)).sum()


def grid(claim, choice):
    table = stored("grid")
    (row,) = table[(table.claim == str(claim)) & (table.choice == choice)].to_dict("records")
    return {key: int(value) if value.isdigit() else value for key, value in row.items()}


def moved_by(choice):
    """The claims whose outcome another choice changes."""
    return stored("grid").query("choice == @choice and ours != other").claim.astype(int).tolist()


def shown(number):
    """The outputs of one of the reference's notebooks, for what it computes from an instance."""
    (path,) = paths.REFERENCE.glob(f"notebooks/{number}_*.ipynb")
    return str([cell.get("outputs") for cell in json.loads(path.read_bytes())["cells"]])


def conway_bound():
    return int(re.search(r"= \*\*(\d+)\*\*", shown("13"))[1])


def first_solves():
    """The small plants on which Ipopt's first solve has the optimal cost, and is 0-1 as well."""
    return [*map(int, re.search(r"optimal cost on (\d+) .*? and on (\d+) ", shown("10")).groups())]


def value(expression):
    return eval(expression, globals() | {"fmsg": fmsg, "np": np})


def filled(text):
    """The text with the reference run's numbers."""

    def fill(match):
        number, unit, expression = match.groups()
        digits = len(number.partition(".")[2])
        written = f"{round(float(value(expression)), digits) + 0:.{digits}f}".replace("-", "−")
        return f"{written}{unit}<!--= {expression} -->"

    return NUMBER.sub(fill, text)


def passages(path):
    """A file's text, or each of a notebook's Markdown cells."""
    if path.suffix != ".ipynb":
        return [path.read_text("utf-8")]
    cells = json.loads(path.read_bytes())["cells"]
    return ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown"]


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
