import hashlib
import math
import os
import pickle
import struct
import tracemalloc
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from conftest import needs_instances
from hypothesis import given
from hypothesis import strategies as st

import fmsg
from fmsg.program import QuadraticProgram
from fmsg.study import catalogue
from fmsg_solver.modelling import nl
from fmsg_solver.modelling.pyomo_problem import PyomoProblem
from fmsg_solver.study import benchmark

HEADER = "3 1 1 0\n 2 0 1 0 0\n 0 1\n 0 0\n 0 2 0\n 0 0 1 1\n 0 0 0 0 0\n 0 0\n 0 0\n 0 0 0 0 0\n"


def written(model, folder, **options):
    model.write(str(folder / "model.nl"), io_options=options)
    return folder / "model.nl"


def with_objective(words, bounds=("3", "3"), defined=()):
    """A file with two variables, and an objective in the format's own words."""
    parts = [(f"V{j} 0 0", part) for j, part in enumerate(defined, 2)] + [("O0 0", words)]
    lines = [line for head, part in parts for line in (head, *part.split())]
    text = "g" + HEADER + "\n".join([*lines, "b", *bounds, ""])
    return nl.NLProblem(text.encode(), "formula", [], [])


def everything():
    """Each kind of variable and of row, a defined variable and a start."""
    m = pyo.ConcreteModel()
    m.x, m.spare = pyo.Var(bounds=(0, 4), initialize=1), pyo.Var(bounds=(None, 1))
    m.n, m.k = pyo.Var(domain=pyo.Integers, bounds=(-3, 5)), pyo.Var(domain=pyo.NonNegativeIntegers)
    m.y = pyo.Var(domain=pyo.Binary)
    m.shared = pyo.Expression(expr=m.x**2 + 2 * m.y)
    m.range = pyo.Constraint(expr=(1, m.shared + m.k, 6.5))
    m.link = pyo.Constraint(expr=m.spare + m.y == 1)
    m.least = pyo.Constraint(expr=m.k + m.y >= 2)
    m.o = pyo.Objective(expr=m.shared - (m.n - 1.2) ** 2 + 7, sense=pyo.maximize)
    return m


@pytest.mark.parametrize("solver", [None, "scip", "bonmin-bb"])
def test_a_file_is_the_model_that_was_written(solver, tmp_path):
    """Integers are told by their place alone, and names come from the file beside it."""
    problem = nl.read(written(everything(), tmp_path, symbolic_solver_labels=True))
    found = fmsg.solve(problem, solver).solution["variables"]
    assert found == pytest.approx({"x": 3.5**0.5, "spare": 0, "n": 1, "k": 1, "y": 1}, abs=1e-5)
    assert (problem.name, problem.sign, problem.constraint_count) == ("model", -1, 3)
    assert problem.current()["variables"] == dict.fromkeys(problem.names) | {"x": 1}
    with pytest.raises(fmsg.InfeasibleError, match="least"):
        problem.evaluate({"variables": found | {"k": 0}})


def test_a_model_and_its_file_reach_the_same_program(tmp_path):
    """The compiled search must not depend on how the model came, also to a study's worker."""
    model = fmsg.load("camping.csv").model()
    problem = nl.read(written(model, tmp_path))
    copy = pickle.loads(pickle.dumps(problem))
    assert (copy.checksum, repr(copy)) == (problem.checksum, repr(problem))
    assert isinstance(copy.program(), QuadraticProgram)
    assert isinstance(PyomoProblem(model).program(), QuadraticProgram)
    assert fmsg.solve(copy).objective == 155


def test_special_ordered_sets(tmp_path):
    """They are mere suffixes in the file, and ignoring them would give 4."""
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 3)), pyo.Var()
    shape = {"pw_pts": [0, 1, 2, 3], "f_rule": [5, 3, 6, 5], "pw_constr_type": "EQ"}
    m.curve, m.at = pyo.Piecewise(m.y, m.x, **shape), pyo.Constraint(expr=m.x == 2)
    m.o = pyo.Objective(expr=m.y)
    problem = nl.read(written(m, tmp_path, linear_presolve=False))
    assert fmsg.solve(problem).objective == pytest.approx(6)


@pytest.mark.parametrize(
    ("words", "function"),
    [
        ("o1 o3 v0 v1 o77 v1", lambda a, b: a / b - b * b),
        ("o0 o4 v0 v1 o55 v0 v1", lambda a, b: math.fmod(a, b) + int(a / b)),
        ("o6 v0 v1", lambda a, b: max(a - b, 0)),
        ("o1 o11 3 v0 v1 n1 o12 2 v0 v1", lambda a, b: min(a, b, 1) - max(a, b)),
        ("o54 3 o13 v0 o14 v1 o15 v0", lambda a, b: math.floor(a) + math.ceil(b) + abs(a)),
        ("o35 o21 o22 v0 v1 o34 o24 v0 n1 v0 o16 v1", lambda a, b: a if a < b and a != 1 else -b),
        ("o35 o20 o28 v0 n2 o30 v1 n2 n5 n7", lambda a, b: 5 if a >= 2 or b != 2 else 7),
        ("o0 o48 v0 v1 o49 v0", lambda a, b: math.atan2(a, b) + math.atan(a)),
        ("o35 o21 o29 v0 n0 o29 o43 v0 n1 n5 n7", lambda a, b: 5 if a > math.e else 7),
        ("o64 2 n1 n1e20 n3 v0", lambda a, b: a),
        ("o2 o37 v0 o46 v1", lambda a, b: math.tanh(a) * math.cos(b)),
        ("o42 o78 n2 v0", lambda a, b: math.log10(2**a)),
        ("o64 3 n-1 n0.5 n2 n2 n0 v0", lambda a, b: np.interp(a, [-9, 0.5, 2], [9, -0.5, 2.5])),
    ],
)
def test_operators(words, function):
    """The check and the search compute each in their own way, and both must be right."""
    problem = with_objective(f"o0 {words} o2 v0 v1")
    for a, b in [(1, 2), (-2.5, 1.5), (3.25, -2)]:
        expected = pytest.approx(function(a, b) + a * b)
        assert problem.evaluate({"variables": {"x0": a, "x1": b}}) == expected
        assert problem.program().values(np.array([a, b], dtype=float))[0] == expected


@pytest.mark.parametrize(
    ("words", "bounds", "least"),
    [
        ("o16 o11 2 o44 v0 n3", ("0 0 50", "4 0"), -3),
        ("o16 o11 2 v0 n1e20", ("0 1 5", "4 0"), -5),
        ("o16 o48 v0 v1", ("0 0 0", "0 -2 -1"), -math.pi),
    ],
)
def test_min_and_atan2_are_not_replaced_by_formulas(words, bounds, least):
    """With abs, min(exp x, 3) was 4 at large x. The formula for atan2 had no value on an axis."""
    assert fmsg.solve(with_objective(words, bounds)).objective == pytest.approx(least, abs=1e-9)


def test_scip_gets_min_as_far_as_abs_can_say_it():
    """It reads no min. A huge constant is dropped, and where digits are lost it has no proof."""
    huge = fmsg.solve(with_objective("o16 o11 2 v0 n1e20", ("0 1 5", "4 0")), "scip")
    assert (huge.status, huge.objective) == ("optimal", -5)
    steep = fmsg.solve(with_objective("o16 o11 2 o44 v0 n3", ("0 0 50", "4 0")), "scip")
    assert (steep.status, steep.bound) == ("feasible", None) and "loses digits" in steep.message
    assert steep.objective >= -3


def steps(formula, count):
    """Defined variables, each a formula of the one before, which is its {0}."""
    return [formula.format(f"v{j if j > 1 else 0}") for j in range(1, count + 1)]


@pytest.mark.slow
@pytest.mark.parametrize("solver", [None, "scip"])
@pytest.mark.parametrize(
    ("formula", "bounds", "least"),
    [
        ("o0 {0} o2 n0.1 o41 {0}", "0 0 3", 0),
        ("o12 2 v1 {0}", "0 1 2", 1),
        ("o0 o2 n0.5 {0} o2 n0.5 {0}", "0 1 2", 1),
        ("o2 {0} {0}", "4 1", 1),
    ],
    ids=["euler", "max", "mean", "square"],
)
def test_a_part_that_is_used_twice_is_visited_once(formula, bounds, least, solver):
    """As a tree, each of these small files has a billion nodes."""
    problem = with_objective("v31", (bounds, "0 1 2"), steps(formula, 30))
    assert fmsg.solve(problem, solver).objective == pytest.approx(least, abs=1e-5)


def test_a_suffix_with_fractions(tmp_path):
    """Pyomo declares `ref` a whole number, and writes the weights as they are."""
    m = pyo.ConcreteModel()
    m.y = pyo.Var([1, 2, 3], bounds=(0, 1))
    m.one = pyo.SOSConstraint(var=m.y, sos=1, weights={1: 1.0, 2: 2.5, 3: 3.0})
    m.o = pyo.Objective(expr=sum(i * m.y[i] for i in m.y), sense=pyo.maximize)
    assert fmsg.solve(nl.read(written(m, tmp_path)), "scip").objective == 3


@pytest.mark.parametrize("form", ["g", "b"])
@pytest.mark.parametrize(
    ("count", "padding", "cause"),
    [
        (10**9, 0, "from 1 to 2,000,000 variables"),
        (10**5, 10**4, "ends too early to hold its 100,000 variables"),
        (10**5, 10**5, "no segment begins"),
    ],
)
def test_a_header_alone_allocates_nothing(form, count, padding, cause):
    """A damaged count, or a large file that is cut short, must not fill the memory."""
    data = (form + HEADER.replace(" 2 0 1", f" {count} 0 1", 1) + "?\n" * padding).encode()
    tracemalloc.start()
    with pytest.raises(fmsg.InputError, match=cause):
        nl.NLProblem(data, "large", [], [])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3e6  # the variables alone would take 20 MB


def test_a_last_number_that_may_be_cut_is_pointed_out(tmp_path):
    """Nothing else in the file shows that 2 was 25. People also save files that way."""
    file = written(everything(), tmp_path)
    file.write_bytes(file.read_bytes().rstrip())
    with pytest.warns(UserWarning, match="may be cut short"):
        nl.read(file)


def test_the_binary_form():
    """AMPL writes it unless it is told otherwise."""
    parts = [("ii", b"O", 0, 0), ("i", b"o", 2), ("i", b"v", 0), ("i", b"o", 54), ("i", b"", 3)]
    parts += [("i", b"v", 1), ("d", b"n", 0.5), ("h", b"s", 2), ("", b"b"), ("dd", b"0", -1, 2)]
    parts += [("d", b"4", 10), ("iii", b"S", 0, 1, 2), ("ii", b"up", 0, 1)]
    body = b"".join(key + struct.pack(f"<{kinds}", *values) for kinds, key, *values in parts)
    data = b"b" + HEADER.encode() + body
    assert fmsg.solve(nl.NLProblem(data, "binary", [], [])).objective == -12.5
    with pytest.raises(fmsg.InputError, match=r"byte \d+: the file ends too early"):
        nl.NLProblem(data[:-3], "binary", [], [])


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("o2 v0 v7", "line 14: there is no variable 7"),
        ("o74 v0", "line 12: the operator alldiff is not supported"),
        ("o57 v0 n0", "line 12: the operator round is not supported"),
        ("o99 v0", "line 12: the format has no operator o99"),
        ("o2 n1,5 v0", "line 13: expected a number, not '1,5'"),
        ("o2 v0", "line 14: expected part of an expression"),
        ("o3 n1 n0", "line 14: the expression is not defined"),
        ("v0 L0", "line 13: logical constraints are not supported"),
    ],
)
def test_damage_is_named(words, cause):
    """The user needs the line and the cause, not a traceback."""
    with pytest.raises(fmsg.InputError, match=cause):
        with_objective(words)


@pytest.fixture(scope="module")
def lines(tmp_path_factory):
    return written(everything(), tmp_path_factory.mktemp("nl")).read_bytes().splitlines()


def test_a_file_that_is_cut_short_is_never_another_model(lines):
    """A download may end between two segments."""
    for count in range(len(lines)):
        with pytest.raises(fmsg.InputError, match="line"):
            nl.NLProblem(b"\n".join(lines[:count]), "cut", [], [])


@given(st.data())
def test_any_damage_gives_a_model_or_one_error(lines, data):
    """No line, wherever it lands, may end in another exception."""
    at = data.draw(st.integers(0, len(lines) - 1))
    other = data.draw(st.sampled_from([*lines, b"", b"nnan", b"ninf", b"0 5 1", b"\xff"]))
    try:
        problem = nl.NLProblem(b"\n".join([*lines[:at], other, *lines[at + 1 :]]), "m", [], [])
    except fmsg.InputError as error:
        assert "line" in str(error) or "undefined or infinite at every point" in str(error)
    else:
        assert problem.names


@needs_instances
@pytest.mark.parametrize(("name", "optimum"), [("synthes1", 6.00975909), ("nvs22", 6.05822)])
@pytest.mark.slow
def test_library_models(name, optimum):
    """A convex model, and one whose continuous variables have no bounds and follow from rows."""
    (file,) = Path(os.environ["FMSG_INSTANCES"]).rglob(f"{name}.nl")
    assert fmsg.solve(fmsg.read(file)).objective == pytest.approx(optimum, rel=1e-6)


def test_a_public_copy_stands_in_for_a_model_that_is_absent(tmp_path, monkeypatch):
    """The benchmark must run each model once, and prefer the file that the records were made on."""
    entries = catalogue.entries()
    copies = [name for name in entries if name.endswith(benchmark.PUBLIC)]
    for name in copies:
        copy, ours = entries[name], entries[name.removesuffix(benchmark.PUBLIC)]
        assert (copy.value, copy.citation) == (ours.value, ours.citation) and copy.addresses
    assert len(copies) == 73
    data = written(everything(), tmp_path).read_bytes()
    here = ("alan", "alan-public", "gear-public")
    for name in here:
        (tmp_path / f"{name}.nl").write_bytes(data)
        entry = entries[name]._replace(sha256=hashlib.sha256(data).hexdigest())
        monkeypatch.setitem(entries, name, entry)
    monkeypatch.setenv("FMSG_INSTANCES", str(tmp_path))
    monkeypatch.setattr(catalogue, "not_downloaded", {})
    assert {task.instance.name for task in benchmark.models()} == {"alan", "gear-public"}
