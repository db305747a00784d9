import json
import re
import warnings

import numpy as np
import openpyxl
import pytest
from conftest import needs_instances
from hypothesis import given, settings
from hypothesis import strategies as st
from test_problems import random_knapsack, random_layout, random_plant

import fmsg
from fmsg.study.catalogue import entries
from fmsg.study.paths import DATA

KNAPSACK = "r_4_50_1\n4\n1 2 3 4\n5 6 7\n8 9\n10\n\n0\n11\n2 3 4 5\n\nComments\n\nDensity : 50 %\n"
ROUTES = "# a plant\n3 2 3\n1 1 1 2\n1 2 3\n2 1 2 3\n"
ONE_ROUTE = "3 2\n1 1\n2 1 2\n3 2\n"
QAPLIB = "3\n\n0 1 2\n1 0 1\n2 1 0\n\n0 5 2\n5 0 3\n2 3 0\n"
JSON = '{"distances": [[0, 1], [1, 0]], "flows": [[[0, 2], [3, 0]]], "shift_costs": [1, 2]}'
TRANSCRIPTION = """(
    "a citation", "Manhattan", ((1, [(0, 0), (2, 0), (2, 1), (0, 1)], []),),
    (("1", "region", [1] * 2), 1 / 0),
    {"Flow": {1: [[0, 2], [3, 0]], 2: [[0, 1], [0, 0]]}, "Fixed_shifting_costs": [[4, 5], [4, 5]]},
)"""
TABLES = {
    name: (DATA / "instances" / f"{name}.csv").read_text("utf-8")
    for name in ("camping", "workshop", "bakery")
}
CAMPING, WORKSHOP, BAKERY = TABLES.values()
TEXTS = {"knapsack": KNAPSACK, "routes": ROUTES, "one route": ONE_ROUTE, "qaplib": QAPLIB}
SAMPLES = TEXTS | TABLES | {"json": JSON, "transcription": TRANSCRIPTION}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    def read(content, **options):
        path = tmp_path_factory.getbasetemp() / "örnek dosya.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        with warnings.catch_warnings(action="ignore"):
            return fmsg.read(path, **options)

    return read


def names(instance):
    return [getattr(instance, kind, None) for kind in ("items", "machines", "parts", "departments")]


def test_each_format_is_detected_and_read(read):
    """The transcription holds 1 / 0, which would fail if it were run."""
    assert read(KNAPSACK).evaluate({"items": [1, 3]}) == 2 + 4 + 9
    assert read(ROUTES).routes == [[[0, 1], [2]], [[1, 2]]]
    assert read(ONE_ROUTE).routes == [[[0, 1]], [[1, 2]]]
    assert read(QAPLIB).evaluate({"location": [[0, 1, 2]]}) == 2 * (5 + 4 + 3)
    assert read(JSON).evaluate({"location": [[0, 1]]}) == 5
    assert read(TRANSCRIPTION).evaluate({"location": [[0, 1], [1, 0]]}) == 5 + 1 + 9
    assert read(CAMPING).evaluate({"items": [2, 3, 4]}) == 3 + 30 + 10 + 6


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1254"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
@pytest.mark.parametrize("name", SAMPLES)
def test_encodings_and_line_ends(read, name, encoding, newline):
    """The samples' names have Turkish letters, which Windows-1252 would turn into Icelandic."""
    saved, clean = read(SAMPLES[name].replace("\n", newline).encode(encoding)), read(SAMPLES[name])
    assert (saved.checksum, names(saved)) == (clean.checksum, names(clean))


def test_a_guessed_code_page_is_said_aloud(tmp_path):
    """The guess can be wrong, so it must not be silent."""
    (path := tmp_path / "a.csv").write_bytes(CAMPING.replace("Çaydanlık", "Café").encode("cp1252"))
    with pytest.warns(UserWarning, match="windows-1252"):
        assert "Café" in fmsg.read(path).items


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace(",", "\t"),
        lambda text: "sep=;\n" + text.replace(",", ";").replace(".", ","),
        lambda text: "My plant, 2026\n\n" + text.replace("\n", "\n\n") + "# checked, twice\n",
        lambda text: text.upper(),
        lambda text: text.replace(",", " , ").replace("\n", ",,\n"),
        lambda text: re.sub(r"[^,\n]+", r'"\g<0>"', text),
    ],
)
@pytest.mark.parametrize("name", TABLES)
def test_tables_as_people_save_them(read, name, save):
    """Each of these is what some spreadsheet or person really writes."""
    assert read(save(TABLES[name])).checksum == read(TABLES[name]).checksum


@pytest.mark.parametrize("name", TABLES)
def test_the_workbook_samples_match(read, name):
    """There is a sample of each table in both formats."""
    assert fmsg.load(f"{name}.xlsx").checksum == read(TABLES[name]).checksum


@pytest.mark.parametrize(
    "edited",
    [
        KNAPSACK.replace("10\n\n0", "10\n23\n0").replace("5\n\nComments", "5\n0 1 1 1\nComments"),
        KNAPSACK.replace("10\n\n0", "10\nOptimum: 23\n0 1 1 1\n0"),
        KNAPSACK.replace("10\n\n0", "10\n0 1 1 1\n23\n0"),
        KNAPSACK.replace("5 6 7\n8 9\n10", "0 5 6 7\n5 0 8 9\n6 8 0 10\n7 9 10 0"),
        KNAPSACK.replace("1 2 3 4", "1 2\n3 4 # profits").replace("2 3 4 5", "2\t3\t4\n\n5"),
        KNAPSACK.replace("r_4_50_1", "My knapsack\nof 4 items").replace("11", "11,0"),
    ],
)
def test_edited_knapsacks_keep_their_numbers(read, edited):
    """Public mirrors have the optimum and a solution typed into the blank lines."""
    assert read(edited).checksum == read(KNAPSACK).checksum


def test_a_symmetric_table_is_not_counted_twice(read):
    """People fill in one triangle or both, and may put the capacity on top."""
    header = "Capacity:,9\nItem,Weight (kg),Value,A,B\n"
    for rows in ("A,1,1,0,7\nB,1,1,7,0", "A,1,1,,7\nB,1,1,,", "A,1,1,,\nB,1,1,7,"):
        assert read(header + rows).evaluate({"items": [0, 1]}) == 9


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (KNAPSACK[:26], "line 5: the file ends after 1 of 2"),
        (
            KNAPSACK.replace("5 6 7", "5 6"),
            "line 4: the pair profits of item 1 are 2 numbers, not 3",
        ),
        (KNAPSACK.replace("2 3 4 5", "2 -3 4 5"), "line 10: -3 in the weights is negative"),
        (KNAPSACK.replace("8 9", "8 NaN"), "line 5: nan in the pair profits"),
        (KNAPSACK.replace("\n4\n", "\n1000000000\n"), "line 2: the number of items must be"),
        (ROUTES.replace("1 2 3\n2", "1 2 4\n2"), "line 4: machine 4 is out of range 1 to 3"),
        (ROUTES.replace("3 2 3", "3 3 3"), "line 2: part 3 of 3 has no route"),
        (ROUTES[:-8], "line 4: 2 lines for 3 routes; the file is cut short"),
        (QAPLIB.replace("5 0 3", "5 0") + "#", "line 8: two 3 × 3 matrices are 18 numbers, not 17"),
        (JSON.replace("[3, 0]", "[3]"), r"flows\[0\]\[1\]: 1 entries"),
        (JSON.replace("shift_costs", "shift_cost"), "unknown key 'shift_cost'"),
        (CAMPING.replace("2.8", "-2.8"), "line 2, column 2: the weight -2.8 is negative"),
        (CAMPING.replace("Gas,0.5,0,,", "Gas,0.5,0,"), "line 5: 10 cells, but the header has 11"),
        (CAMPING.replace("Gas,0.5,0,,,", "Gas,0.5,0,,,9"), "Stove and Gas is 30 above"),
        (CAMPING.replace("capacity,7.5", "Total,9.4"), "line 10, column 1: .* totals"),
        (CAMPING.partition("capacity")[0], "line 9, .*give one capacity"),
        ("item;weight;profit\nA;1.500;2\ncapacity;3;", "line 2, column 2: 1.500 is ambiguous"),
        (WORKSHOP.replace("cut,1,1,0,1", "cut,0,0,0,0"), "line 4, .*Dişli has a route with no"),
        (BAKERY.replace("Summer,Store,0,15,70,5\n", ""), "3 rows of flows, not 4"),
        (b"PK\x03\x04 cut short", "not a readable .xlsx"),
        (b"", "the file is empty"),
    ],
)
def test_a_fault_gets_its_file_place_and_cause(read, content, message):
    """A silent misread is the worst fault, and a vague message the next."""
    problem = "layout" if isinstance(content, str) and content.endswith("#") else None
    with pytest.raises(fmsg.InputError, match=f"örnek dosya.txt: .*{message}"):
        read(content, problem=problem)


def test_a_formula_that_was_never_calculated_is_not_zero(tmp_path):
    """Workbooks that programs write hold no values for their formulas."""
    book = openpyxl.load_workbook(DATA / "instances" / "camping.xlsx")
    book.active["E2"] = "=5*5"
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(fmsg.InputError, match="cell E2: .*formula"):
        fmsg.read(tmp_path / "a.xlsx")


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_names_stay_text(tmp_path, suffix):
    """A spreadsheet would run the first of these."""
    items = ("=1+1", 'a "b", c', "#1", "12")
    fmsg.write(
        fmsg.Knapsack([1] * 4, np.zeros((4, 4)), [1] * 4, 2, items=items), tmp_path / f"a{suffix}"
    )
    assert fmsg.read(tmp_path / f"a{suffix}").items == items
    assert b",=1+1" not in (tmp_path / f"a{suffix}").read_bytes()


@pytest.mark.parametrize("suffix", [".txt", ".csv", ".xlsx"])
@pytest.mark.parametrize("draw", [random_knapsack, random_plant, random_layout])
@settings(max_examples=15)
@given(seed=st.integers(0, 10**6))
def test_what_is_written_reads_back(tmp_path_factory, draw, suffix, seed):
    """A workbook keeps 16 digits, and no file holds the number of cells or the weights."""
    instance, _ = draw(np.random.default_rng(seed))
    if instance.kind == "layout" and suffix != ".txt":
        instance = fmsg.Layout(instance.flows, instance.distances, instance.distances[0])
    fmsg.write(instance, path := tmp_path_factory.getbasetemp() / f"round trip{suffix}")
    pairs = list(zip(instance.arrays(), fmsg.read(path).arrays(), strict=True))
    for written, found in pairs[:2] if instance.kind == "cells" else pairs:
        np.testing.assert_allclose(found, written, rtol=1e-14)


@given(st.integers(1, 5), st.integers(0, 999))
def test_the_formats_that_we_only_read(read, n, seed):
    """QAPLIB, the one-route format and a transcription, written here."""
    rng = np.random.default_rng(seed)
    a, b = rng.integers(0, 99, (2, n, n)).tolist()
    qaplib = read(f"{n}\n" + "\n".join(" ".join(map(str, row)) for row in a + b))
    assert (qaplib.flows.tolist(), qaplib.distances.tolist()) == ([a], b)
    visits = (rng.random((n, 4)) < 0.4) | (np.arange(n)[:, None] == 0)
    lines = [" ".join(map(str, [t + 1, *np.flatnonzero(row) + 1])) for t, row in enumerate(visits)]
    assert np.array_equal(read("\n".join([f"{n} 4", *lines])).incidence, visits.T)
    tables = {"Flow": {1: a, 2: b}, "Fixed_shifting_costs": a[:1]}
    text = f"(\n'', 'Manhattan', ((1, [(0, 0), ({n}, 1)], []),), (), {tables})"
    assert read(text).flows.tolist() == [a, b]


JUNK = [
    b"",
    b"\n",
    b",",
    b";",
    b'"',
    b"-",
    b"0",
    b"1e999",
    b"nan",
    b"9" * 5000,
    b"[",
    b"\xff",
    b"\0",
    b" ",
]


@pytest.mark.parametrize("name", [*SAMPLES, "workbook"])
@settings(max_examples=150)
@given(st.lists(st.tuples(st.floats(0, 1), st.integers(0, 12), st.sampled_from(JUNK)), max_size=3))
def test_a_mutated_file_never_gives_a_traceback(read, name, edits):
    """It is either an instance that can be modelled, or one line that names the file."""
    data = (
        SAMPLES[name].encode()
        if name in SAMPLES
        else (DATA / "instances" / "bakery.xlsx").read_bytes()
    )
    for where, length, junk in edits:
        at = int(where * len(data))
        data = data[:at] + junk + data[at + length :]
    try:
        assert np.isfinite(read(data).program().linear).all()
    except fmsg.InputError as error:
        assert "örnek dosya.txt: " in str(error)
        assert "\n" not in str(error)


def test_full_shifting_costs_in_json(read):
    """The paper's A[t, i, j, l] can tell a short move from a long one."""
    data = json.loads(JSON) | {"shift_costs": [[[[0, 1], [2, 0]], [[0, 4], [8, 0]]]]}
    data["flows"] *= 2
    assert read(json.dumps(data)).evaluate({"location": [[0, 1], [1, 0]]}) == 10 + 1 + 8


@needs_instances
def test_every_catalogued_file_is_detected_as_its_problem():
    """The user need not say which problem a published file holds."""
    from fmsg.study.catalogue import locate

    assert all(fmsg.read(locate(entry)).kind == entry.problem for entry in entries().values())


@pytest.mark.parametrize("heading", ["Notes", "comment", "REMARKS"])
def test_a_column_of_remarks_is_ignored(tmp_path, heading):
    file = tmp_path / "plant.csv"
    file.write_text(f"part,Lathe,{heading}\nShaft,1,checked\n", "utf-8")
    assert fmsg.read(file).machines == ("Lathe",)
