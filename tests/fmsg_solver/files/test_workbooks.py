"""Workbooks as planners lay them out. Every filled cell is either used or named.

A sheet is written as one string, with "|" between its rows.
"""

import cProfile
import json
import pstats
import random
import re
import warnings

import openpyxl
import pytest
from conftest import enumerated_optimum

import fmsg
from fmsg.study.paths import ROOT

ITEMS = "item,weight,profit|Oven,5,6|Mixer,4,5|Van,3,2|Fridge,3,1|capacity,9"
PAIRS = "First,Second,Bonus|Van,Fridge,12|Oven,Van,2"
PAIR_MATRIX = ",Oven,Mixer,Van,Fridge|Oven,-,,2,|Mixer,,-,,|Van,2,,-,12|Fridge,,,12,-"
BAG = fmsg.Knapsack([6, 5, 2, 1], [[0, 0, 2, 0], [0] * 4, [0, 0, 0, 12], [0] * 4], [5, 4, 3, 3], 9)

EARLY = "From/To,Cut,Sew,Pack|Cut,,30,|Sew,,,20|Pack,4,,"
LATE = "From/To,Cut,Sew,Pack|Cut,,,50|Sew,,,|Pack,,40,"
PIVOT = "Row Labels,Sew,Pack,Total|Cut,,50,50|Pack,40,,40|Total,40,50,90"
TRIPS = "Year,From,To,Loads|2030,Cut,Sew,30|2030,Sew,Pack,20|2030,Pack,Cut,4"
TRIPS += "|2031,Cut,Pack,50|2031,Pack,Sew,40"
STACKED = "period,from,Cut,Sew,Pack|2030,Cut,,30,|,Sew,,,20|,Pack,4,,"
STACKED += "|2031,Cut,,,50|,Sew,,,|,Pack,,40,"
METRES = "Distance,N,M,S|N,0,7,14|M,7,0,7|S,14,7,0"
BAYS = "Bay,X (m),Y (m)|N,0,0|M,3,4|S,6,8"
MOVES = "Department,Move cost|Cut,9|Sew,6|Pack,8"
HALL = fmsg.Layout(
    [[[0, 30, 0], [0, 0, 20], [4, 0, 0]], [[0, 0, 50], [0, 0, 0], [0, 40, 0]]],
    [[0, 7, 14], [7, 0, 7], [14, 7, 0]],
    [9, 6, 8],
)

MARKS = "part,Drill,Mill,Oven|Hub,1,1,0|Rim,0,1,1|Cap,0,0,1"
STEPS = "Part,Op 1,Op 2|Hub,Drill,Mill|Rim,Mill,Oven|Cap,Oven,"
VISITS = "Part,Machine|Hub,Drill|Hub,Mill|Rim,Mill|Rim,Oven|Cap,Oven"
PLANT = fmsg.Cells(3, [[[0, 1]], [[1, 2]], [[2]]])


def beside(left, right, gap=1):
    left, right = left.split("|"), right.split("|")
    width = max(row.count(",") for row in left)
    height = max(len(left), len(right))
    pairs = zip(*(rows + [""] * (height - len(rows)) for rows in (left, right)), strict=True)
    return "|".join(a + "," * (width - a.count(",") + 1 + gap) + b for a, b in pairs)


def with_rest(flows):
    return {"Flows": flows, "Hall": METRES, "Moves": MOVES}


YEARS = {"2030": EARLY, "2031": LATE, "Hall": METRES, "Moves": MOVES}
FORMS = {
    "a list of pairs": (BAG, {"Items": ITEMS, "Pairs": PAIRS}),
    "a matrix of pairs": (BAG, {"Synergy": PAIR_MATRIX, "Items": ITEMS}),
    "pairs below": (BAG, {"Plan": f"{ITEMS}||{PAIRS}"}),
    "pairs beside": (BAG, {"Plan": beside(ITEMS, PAIRS)}),
    "a pair a cell": (BAG, {"Items": ITEMS, "Pairs": "Both,Gain|Van + Fridge,12|Oven & Van,2"}),
    "pairs both ways": (BAG, {"Items": ITEMS, "Pairs": f"{PAIRS}|Fridge,Van,12"}),
    "a budget apart": (BAG, {"Items": ITEMS[:-11], "Pairs": PAIRS, "Limits": "Budget,9"}),
    "pairs by their codes": (
        BAG,
        {
            "Items": beside(ITEMS, "Code|K1|K2|K3|K4", gap=0),
            "Pairs": "First,Second,Bonus|K3,K4,12|K1,K3,2",
        },
    ),
    "a sheet a year": (HALL, YEARS),
    "the later year first": (HALL, {"2031": LATE} | YEARS),
    "years side by side": (HALL, with_rest(beside(f"Year 1|{EARLY}", f"Year 2|{LATE}"))),
    "a list of trips": (HALL, with_rest(TRIPS)),
    "a column a year": (
        HALL,
        with_rest(
            "From,To,2030,2031|Cut,Sew,30,|Sew,Pack,20,|Pack,Cut,4,|Cut,Pack,,50|Pack,Sew,,40"
        ),
    ),
    "one table of flows": (HALL, with_rest(STACKED)),
    "coordinates": (HALL, {"Flows": TRIPS, "Bays": BAYS, "Moves": MOVES}),
    "a list of distances": (HALL, YEARS | {"Hall": "From,To,Metres|N,M,7|N,S,14|S,M,7"}),
    "costs in a row": (HALL, YEARS | {"Moves": ",Cut,Sew,Pack|Move cost,9,6,8"}),
    "all on one sheet": (HALL, {"Plan": f"{TRIPS}||{METRES}||{MOVES}"}),
    "marks": (PLANT, {"Parts": MARKS}),
    "steps": (PLANT, {"Parts": STEPS}),
    "visits": (PLANT, {"Parts": VISITS}),
    "a 0/1 matrix": (PLANT, {"Plant": ",P1,P2,P3|M1,1,0,0|M2,1,1,0|M3,0,1,1"}),
}


@pytest.fixture
def save(tmp_path):
    def save(sheets, suffix=".xlsx"):
        file = tmp_path / f"plan{suffix}"
        if suffix == ".csv":
            file.write_text("\n\n".join(sheets.values()).replace("|", "\n"), "utf-8")
            return file
        book = openpyxl.Workbook(write_only=True)
        for title, text in sheets.items():
            sheet = book.create_sheet(title)
            sheet.sheet_state = "hidden" if title == "Secret" else "visible"
            for row in text.split("|"):
                sheet.append([int(c) if c.isdigit() else c or None for c in row.split(",")])
        book.save(file)
        return file

    return save


def read(file, **options):
    """The instance, and all that its warnings say."""
    with warnings.catch_warnings(record=True, action="always") as said:
        instance = fmsg.read(file, **options)
    return instance, " ".join(str(warning.message) for warning in said)


@pytest.mark.parametrize("name", FORMS)
def test_each_natural_form_is_read_whole(save, name):
    expected, sheets = FORMS[name]
    instance, _ = read(save(sheets))
    assert (instance.checksum, instance.reading.not_used) == (expected.checksum, [])


@pytest.mark.parametrize(
    "name", ["pairs below", "a list of trips", "coordinates", "one table of flows"]
)
def test_a_text_file_holds_the_same_below_one_another(save, name):
    expected, sheets = FORMS[name]
    assert read(save(sheets, ".csv"))[0].checksum == expected.checksum


def test_a_blank_line_still_parts_two_tables_under_old_line_ends(tmp_path):
    (file := tmp_path / "plan.csv").write_bytes(f"{ITEMS}||{PAIRS}".replace("|", "\r").encode())
    assert fmsg.read(file).checksum == BAG.checksum


def test_a_last_row_needs_no_trailing_commas(save):
    assert read(save({"": ITEMS}, ".csv"))[0].capacity == 9
    hall, said = read(save({"": f"{STACKED}|shift cost,,9,6,8|grid,1x3"}, ".csv"))
    assert (hall.distances.tolist(), said) == ([[0, 1, 2], [1, 0, 1], [2, 1, 0]], "")


def stray(rng, height, width):
    """A small table of words or numbers, under headings that no reader knows."""
    headings = rng.sample(["Zebra", "Quill", "Harbour", "Lantern", "Walnut"], width)
    draws = [
        lambda: str(rng.randint(2, 900)),
        lambda: f"{rng.random() * 50:.2f}",
        lambda: rng.choice(["ask Bo", "Leeds", "soon", "open", "blue"]),
        lambda: rng.choice(["yes", "no"]),
    ]
    columns = rng.choices(draws, k=width)
    rows = [headings, *([draw() for draw in columns] for _ in range(height))]
    return "|".join(map(",".join, rows)), headings[0]


def with_stray(rng, sheets):
    """The sheets with one addition, and the words that would name it."""
    title, kind = rng.choice(list(sheets)), rng.choice(["sheet", "column", "beside", "below"])
    text = sheets[title]
    if kind == "column":
        added, heading = stray(rng, text.split("||")[0].count("|"), 1)
        return sheets | {title: beside(text, added, gap=0)}, heading
    added, heading = stray(rng, rng.randint(1, 7), rng.randint(1, 4))
    if kind == "sheet":
        return rng.choice([sheets | {"Extra": added}, {"Extra": added} | sheets]), "Extra"
    return sheets | {
        title: beside(text, added) if kind == "beside" else f"{text}||{added}"
    }, heading


def cell_named_by(refusal, sheets):
    """The text of the cell at which a refusal points, as a row and a column of its sheet."""
    title, letter, row = re.search(r"sheet (.+?), cell (\w)(\d+)", refusal).groups()
    rows = [line.split(",") for line in sheets.get(title, "").split("|")]
    return "".join("".join(r[ord(letter) - ord("A") :][:1]) for r in rows[int(row) - 1 :][:1])


@pytest.mark.parametrize("name", FORMS)
def test_a_stray_addition_is_named_and_changes_nothing(save, name):
    """A refusal must point at a cell that the valid workbook does not have."""
    expected, sheets = FORMS[name]
    rng, refusals = random.Random(name), 0
    for _ in range(12):
        changed, word = with_stray(rng, sheets)
        try:
            instance, said = read(save(changed))
        except fmsg.InputError as error:
            refusals += 1
            assert word in str(error) or not cell_named_by(str(error), sheets), changed
        else:
            assert instance.checksum == expected.checksum, changed
            assert word in said.partition("not used")[2], changed
    assert refusals < 6


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        (YEARS | {"Floor": "grid,2x2"}, "Floor, cell A1: two floors differ: .*sheet Hall"),
        (with_rest(f"{STACKED}|grid,2x2"), "Flows, cell A8: two floors differ: .*sheet Hall"),
        (YEARS | {"Bays": BAYS.replace("6,8", "9,9")}, "two floors differ: .*sheet Bays"),
        ({"2030": EARLY, "2031": LATE}, "sheet 2031, .*more flows"),
        ({"A": f"Site plan|{EARLY}", "B": f"Site plan|{LATE}"}, "sheet B, .*more flows"),
        (YEARS | {"Scribble": EARLY}, "sheet Scribble, .*names no period"),
        (YEARS | {"Moves": MOVES[:-7]}, "sheet Moves, .*none for Pack"),
        (YEARS | {"2032": "Cut,Sew,30"}, "sheet 2032, .*named like a period"),
        (YEARS | {"2031": "Cut,Sew,30"}, "sheet 2031, .*named like a period"),
        (YEARS | {"Moves": "Notes"}, "several periods need a shift cost"),
        (with_rest(f"{STACKED}|shift cost,,9,6,7"), "sheet Moves, .*differ from .*sheet Flows"),
        (
            with_rest(TRIPS.replace("Loads", "Loads,Units").replace("0|", "0,2|")),
            "both be the amount",
        ),
        (with_rest(TRIPS.replace("Year", "Run").replace("203", "r")), '--columns "period=Run"'),
        ({"Items": ITEMS, "Pairs": f"{PAIRS}|Fridge,Van,11"}, "cell C4: .*is 12 in .*cell C2"),
        ({"Items": ITEMS, "Pairs": f"{PAIRS}|Van,Mixr,3"}, "cell B4: 'Mixr' is not one of"),
        ({"Items": ITEMS[:-11], "Limits": "Capacity: 9"}, "Limits, cell A1: .*cell of its own"),
        (YEARS | {"Hall": BAYS.replace("Y (m)", "Y (cm)")}, "cell C1: x and y have two units"),
        (YEARS | {"Hall": f"{BAYS}||Euclidean,no"}, "cell A6: it is unclear how to measure"),
        ({"Parts": VISITS.replace("Cap,Oven", "Cap,TBD")}, "cell B6: TBD is not a routing"),
        ({"Items": ITEMS, "Limits": "Capacity,12"}, "sheet Limits, cell B1 has another"),
        ({"Items": ITEMS.replace("|Van,3,2", "||Van,tbd,tbd")}, "cell B5: .*'tbd' is not a"),
        ({"Items": f"{ITEMS}||Rejected|Boat,1,90"}, "cell A8: .*the rows below 'Rejected'"),
        ({"Parts": VISITS.replace("|Rim,Mill", "|Hub total,2|Rim,Mill")}, "cell A4: .*totals"),
        ({"Parts": VISITS.replace("|Rim,Mill", "|Hub,ALL|Rim,Mill")}, "cell B4: .*totals"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_conflict_or_a_risky_guess_is_refused_by_its_place(save, sheets, message):
    """Only where the message says how is --columns of any help."""
    with pytest.raises(fmsg.InputError, match=message) as refusal:
        fmsg.read(save(sheets))
    assert ("--columns" in str(refusal.value)) == ("--columns" in message or "amount" in message)


@pytest.mark.parametrize(
    ("name", "addition", "named"),
    [
        ("a list of pairs", {"Items": beside(ITEMS, "Mandatory|||yes", 0)}, "column 'Mandatory'"),
        ("a list of pairs", {"Items": f"{ITEMS}|Max staff,4"}, "A7 to B7 ('Max staff, 4')"),
        ("a list of pairs", {"Rules": "Item,Requires,Lag|Van,Oven,3"}, "sheet Rules"),
        ("a list of pairs", {"Conflicts": ",Oven,Van|Oven,,1|Van,1,"}, "sheet Conflicts"),
        ("a sheet a year", {"Moves": beside(MOVES, "Fixed at|N", 0)}, "column 'Fixed at'"),
        ("a sheet a year", {"Total": EARLY}, "sheet Total"),
        ("a sheet a year", {"Staff": "Department,Shifts|Cut,2|Sew,3|Pack,1"}, "sheet Staff"),
        ("a sheet a year", {"2031": PIVOT}, "column 'Total' of sheet 2031"),
        ("a sheet a year", {"Unit cost": EARLY}, "sheet Unit cost"),
        ("steps", {"Parts": f"{STEPS}||Part,Size,Price|Hub,4,9"}, "cells A6 to C7"),
        ("marks", {"Parts": beside(MARKS, "Qty|1|1|1", 0)}, "column 'Qty'"),
        ("marks", {"Parts": f"{MARKS}||Machines available,1,1,1"}, "cells A6 to D6"),
        ("steps", {"Parts": f"{STEPS}|Max cells,2"}, "A5 to B5 ('Max cells, 2')"),
        ("marks", {"Notes": "The oven must stand alone"}, "sheet Notes"),
    ],
)
def test_what_the_problem_cannot_express_is_named_with_a_pointer(save, name, addition, named):
    expected, sheets = FORMS[name]
    instance, said = read(save(sheets | addition))
    assert instance.checksum == expected.checksum
    assert named in said and "Pyomo model" in said


@pytest.mark.parametrize(
    ("addition", "line"),
    [
        ({"Notes": "Made by,Bo|Checked,May"}, "sheet Notes (2 rows: 'Made by, Bo')"),
        ({"Parts": f"Our plant||{MARKS}"}, "sheet Parts, cell A1 ('Our plant')"),
        ({"Secret": "1,2"}, "hidden sheet Secret"),
    ],
)
def test_a_title_or_notes_cost_one_line(save, cli, addition, line):
    done = cli("solve", save({"Parts": MARKS} | addition), "--solver", "exact", "--cells", 2)
    assert done.stdout.endswith(f"\nNot used: {line}\n") and done.stderr == ""


def test_the_screen_json_and_the_answer_sheet_say_the_same(save, cli, tmp_path):
    file = save({"Flows": TRIPS, "Bays": BAYS, "Moves": MOVES, "Staff": "Who,Hours|Bo,8"})
    told = [
        "the flows between 3 departments in 2 periods: 2030, 2031 (sheet Flows, rows 1 to 6)",
        "3 locations from coordinates, with rectilinear (Manhattan) distances "
        "(sheet Bays, rows 1 to 4)",
        "the shift costs (sheet Moves, rows 1 to 4)",
        "sheet Staff (2 rows: 'Who, Hours')",
    ]
    screen = cli("solve", file, "--solver", "exact", "--out", out := tmp_path / "a.xlsx").stdout
    assert all(text in screen for text in told)
    summary = openpyxl.load_workbook(out)["Summary"].values
    assert [text for label, text in summary if label in ("Read", "Not used")] == told
    answer = json.loads(cli("solve", file, "--solver", "exact", "--json").stdout)
    assert answer["read"] + answer["not_used"] == told
    assert answer["objective"] == enumerated_optimum(HALL)


def test_a_workbook_may_ask_for_straight_lines(save):
    hall, _ = read(save({"Flows": TRIPS, "Bays": f"Euclidean||{BAYS}", "Moves": MOVES}))
    assert hall.distances[0].tolist() == [0, 5, 10] and "Euclidean" in hall.reading.read[1]


def test_a_list_under_other_headings_is_refused_with_advice_that_reads_it(save):
    file = save(with_rest(TRIPS.replace("Year,From,To,Loads", "When,Giver,Taker,Crates")))
    with pytest.raises(fmsg.InputError, match='Taker, Crates.*--columns "period=…,from=…,to=…'):
        fmsg.read(file)
    columns = "period=When,from=Giver,to=Taker,amount=Crates"
    assert fmsg.read(file, columns=columns).checksum == HALL.checksum


def with_periods(names):
    return with_rest("|".join(["Period,From,To,Loads", *(f"{t},Cut,Sew,3" for t in names.split())]))


@pytest.mark.parametrize(
    ("found", "ordered"),
    [
        ("10 9 2", "2 9 10"),
        ("3 1 2", "1 2 3"),
        ("Feb Jan Mar", "Jan Feb Mar"),
        ("Apr-26 Feb-26 Jan-26", "Jan-26 Feb-26 Apr-26"),
        ("2027-02-01 2027-01-15", "2027-01-15 2027-02-01"),
        ("01.02.2027 15.01.2027", "15.01.2027 01.02.2027"),
    ],
)
def test_periods_follow_the_calendar(save, found, ordered):
    hall, said = read(save(with_periods(found)))
    assert list(hall.periods) == ordered.split() and not said


@pytest.mark.parametrize(
    "names", ["Nov Dec Jan", "11 12 1", "W52 W1", "Jan-26 Jul-26 Jan-27", "15/11/2027 01/12/2027"]
)
def test_periods_whose_order_is_open_keep_the_files(save, names):
    hall, said = read(save(with_periods(names)))
    assert list(hall.periods) == names.split() and "in the file's order" in said


@pytest.mark.parametrize("suffix", [".xlsx", ".csv"])
@pytest.mark.parametrize("heading", ["#", "# ", "No"])
@pytest.mark.parametrize(("table", "options"), [(MARKS, {}), (ITEMS[:-11], {"capacity": 9})])
def test_a_column_that_numbers_the_rows_changes_nothing(save, table, options, heading, suffix):
    plain = read(save({"Plan": table}, suffix), **options)[0]
    rows = (f"{i or heading},{row}" for i, row in enumerate(table.split("|")))
    numbered, said = read(save({"Plan": "|".join(rows)}, suffix), **options)
    assert numbered.checksum == plain.checksum and "not used: column" in said


@pytest.mark.parametrize("bays", ["Bay,X,Y|X,0,0|Y,3,4|Z,6,8", ",x,y|X,0,0|Y,3,4|Z,6,8"])
def test_bays_may_be_named_like_the_axes(save, bays):
    assert read(save(YEARS | {"Hall": bays}))[0].checksum == HALL.checksum


@pytest.mark.parametrize(
    ("sheets", "remark"),
    [
        (
            {"Items": "item,weight (kg),profit|Van,3,2|capacity (t),9"},
            "in the unit of 'weight (kg)'",
        ),
        ({"Items": f"{ITEMS}|Average,4,4"}, "read 'Average' as an item"),
        ({"Parts": "Part,Op 1,Op 2|Hub,1,2|Rim,2,3|Cap,3,0"}, "read 0 as a machine"),
        ({"Parts": "Machine,Parts|M1,1-3|M2,1;4|M3,2;4"}, "read no range in '1-3'"),
        (YEARS | {"Hall": "Distance,N,M,S|N,0,7,14|M,0,0,7|S,0,0,0"}, "from M to N as 0"),
        (
            {"Flows": EARLY.replace("From/To", "To/From"), "Hall": METRES.replace("S,14", "S,20")},
            "from its row to its column",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_likely_slip_is_pointed_out(save, sheets, remark):
    assert remark in read(save(sheets))[1]


def test_the_lines_that_a_text_format_skips_are_named(save):
    _, said = read(save({"": "r_2|2|1 2|3|Optimum 6|0|4|2 2|By Bo"}, ".csv"))
    assert "not used: line 5 ('Optimum 6'); line 9 ('By Bo')" in said


def test_the_manuals_workbooks_are_read_whole(save):
    """Its sheets stand side by side, each below its name in brackets."""
    found = []
    for text in re.findall(
        r"```text\n(\[.*?)```", (ROOT / "docs/files.md").read_text("utf-8"), re.S
    ):
        titles, *lines = text.splitlines()
        sheets = {}
        for tab in re.finditer(r"\[(.*?)\] *", titles.ljust(99)):
            rows = (line[tab.start() : tab.end()].strip() for line in lines)
            sheets[tab[1]] = re.sub(" {2,}", ",", "|".join(rows))
        instance, said = read(save(sheets))
        found.append((instance.kind, said))
    assert found == [("knapsack", ""), ("cells", ""), ("layout", "")]


def test_load_points_to_read(save):
    with pytest.raises(fmsg.InputError, match=r"use fmsg\.read\("):
        fmsg.load(str(save({"Parts": MARKS})))


@pytest.mark.parametrize("form", ["pairs", "trips"])
def test_four_times_the_rows_take_four_times_the_calls(save, form):
    """Each row of a list is a place where another table might begin."""

    def calls(n):
        items = "".join(f"|i{i},2,3" for i in range(n))
        pairs = "".join(f"|i{i - 1},i{i},5" for i in range(1, n))
        trips = "".join(f"|{t},Cut,Sew,3" for t in range(n))
        sheets = {
            "pairs": {
                "": f"item,weight,profit{items}|capacity,9||a,b,Bonus{pairs}||a,b,Lag{pairs}"
            },
            "trips": with_rest(f"Period,From,To,Loads{trips}") | {"Other": f"a,b,c{items}"},
        }
        file = save(sheets[form], ".csv")
        with cProfile.Profile() as profile:
            read(file)
        return pstats.Stats(profile).total_calls

    calls(5)  # the first reading compiles patterns
    assert calls(240) < 4.5 * calls(60)
