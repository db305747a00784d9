"""Answers that are written to a spreadsheet."""

import csv
import json
import shutil

import numpy as np
import openpyxl
import pytest
from test_columns import OPTION, PROJECTS

import fmsg
from fmsg.study.paths import DATA

both_formats = pytest.mark.parametrize("suffix", [".xlsx", ".csv"])


def opened(file):
    """The answer's columns by their headings, and the summary's values by their labels."""
    if file.suffix == ".xlsx":
        answer, summary = (list(sheet.values) for sheet in openpyxl.load_workbook(file))
    else:
        with file.open(encoding="utf-8-sig", newline="") as stream:
            rows = [list(map(typed, row)) for row in csv.reader(stream)]
        gap = [any(row) for row in rows].index(False)
        answer, summary = rows[:gap], rows[gap + 1 :]
    return {name: rest for name, *rest in zip(*answer, strict=True)}, dict(r[:2] for r in summary)


def typed(text):
    return float(text) if text.lstrip("-").replace(".", "").isdigit() else text or None


def answered(instance, file):
    fmsg.write(instance, file, fmsg.solve(instance, "exact"))
    return opened(file)


@both_formats
def test_the_answer_has_the_analysts_own_headings(tmp_path, suffix, cli):
    """With --json, the file is written too, and standard output holds nothing else."""
    (file := tmp_path / "projects.csv").write_text(PROJECTS, "utf-8")
    (out := tmp_path / f"answer{suffix}").write_text("an earlier answer", "utf-8")
    options = ["--columns", OPTION, "--capacity", 85, "--solver", "exact", "--json", "--out", out]
    assert json.loads(cli("solve", file, *options).stdout)["objective"] == 137
    answer, summary = opened(out)
    assert answer == {
        "Project": ["Roof", "Boiler", "Van", "Website", "Training"],
        "Chosen": ["yes", "yes", "no", "yes", "no"],
        "Cost": [40, 30, 25, 10, 15],
        "Benefit": [65, 50, 30, 22, 18],
    }
    labels = ("Objective", "Cost of the chosen items", "Capacity left", "Proved optimal")
    assert [summary[label] for label in labels] == [137, 80, 5, "yes"]


@both_formats
def test_a_knapsacks_parts_add_up(tmp_path, suffix):
    """Each pair's profit is shared by its two items, so that the column can be summed."""
    answer, summary = answered(fmsg.load("camping"), tmp_path / f"a{suffix}")
    own = sum(p for p, x in zip(answer["Profit"], answer["Chosen"], strict=True) if x == "yes")
    pairs = sum(answer["Share of pair profits"])
    assert (summary["Profit of the chosen items"], summary["Profit of their pairs"]) == (own, pairs)
    assert own + pairs == summary["Objective"] == 155


@both_formats
def test_a_plants_parts_add_up(tmp_path, suffix):
    """The two prices differ, so that they cannot be swapped unnoticed."""
    plant = fmsg.Cells(
        list("ABC"), [[[0, 1]], [[0]], [[0, 2]], [[2]], [[0, 1]]], weights=(2, 3), cells=2
    )
    solution = {"machine_cell": [1, 1, 0], "part_cell": [1, 1, 0, 0, 0], "part_route": [0] * 5}
    fmsg.write(
        plant,
        file := tmp_path / f"a{suffix}",
        fmsg.Result("x", 0, "feasible", "completed", 12, solution, 0),
    )
    answer, summary = opened(file)
    assert answer["Cell"] == [1, 1, 1, 1, 2, 2, 2, 2]
    assert answer["Visits outside its cell"][-3:] == ["A", None, "A, B"]
    assert (summary["Cost of exceptional elements"], summary["Cost of voids"]) == (6, 6)


@both_formats
def test_a_layout_states_its_saving(tmp_path, suffix):
    """On a line, A and C are neighbours first, and then B and C. As listed, they cost 20 + 8."""
    flows = np.zeros((2, 3, 3))
    flows[0, 0, 2], flows[1, 1, 2] = 10, 8
    layout = fmsg.Layout(
        flows, [[0, 1, 2], [1, 0, 1], [2, 1, 0]], [1, 2, 4], departments=list("ABC")
    )
    result = fmsg.Result(
        "x", 0, "feasible", "completed", 21, {"location": [[1, 0, 2], [0, 1, 2]]}, 0
    )
    fmsg.write(layout, file := tmp_path / f"a{suffix}", result)
    answer, summary = opened(file)
    assert answer["Moved"] == ["no", "no", "no", "yes", "yes", "no"]
    assert answer["Cost of its outgoing flows"] == [10, 0, 0, 0, 8, 0]
    assert answer["Shifting cost"] == [0, 0, 0, 1, 2, 0]
    assert (summary["Flow cost"], summary["Shifting cost"]) == (18, 3)
    savings = [value for label, value in summary.items() if label.startswith("Saving")]
    assert savings == [28 - 21, 26 - 21]


def test_a_models_answer_lists_its_variables(tmp_path):
    """A model has no parts to show, but its names and values."""
    model = fmsg.Knapsack([5, 4], np.zeros((2, 2)), [1, 1], 1).model()
    fmsg.write(model, tmp_path / "a.xlsx", fmsg.solve(model, "scip"))
    answer, summary = opened(tmp_path / "a.xlsx")
    assert (answer, summary["Objective"]) == ({"Variable": ["x[0]", "x[1]"], "Value": [1, 0]}, 5)


def test_text_stays_text(tmp_path):
    """A spreadsheet would run or change these. A negative number must stay a number."""
    names = ["=1+1", "+A1", "-2", "@SUM(A1)", "\t=1", "#N/A", "007", "Çadır", "a\x07"]
    knapsack = fmsg.Knapsack([-1] * 9, np.zeros((9, 9)), [1] * 9, 2, items=names)
    assert answered(knapsack, tmp_path / "a.xlsx")[0]["Item"] == [*names[:-1], "a\ufffd"]
    assert {cell.data_type for cell in openpyxl.load_workbook(tmp_path / "a.xlsx").active["A"]} == {
        "s"
    }
    answer, _ = answered(knapsack, tmp_path / "a.csv")
    assert answer["Item"][:5] == [f"'{name}" for name in names[:5]]
    assert answer["Profit"] == [-1] * 9


@pytest.mark.parametrize("option", ["--out", "--log"])
@pytest.mark.parametrize("alias", ["same", "symlink_to", "hardlink_to"])
def test_the_input_is_never_overwritten(tmp_path, option, alias, cli):
    """A file has many names."""
    shutil.copy(sample := DATA / "instances/camping.xlsx", file := tmp_path / "mine.xlsx")
    target = "./mine.xlsx" if alias == "same" else "other.xlsx"
    if alias != "same":
        getattr(tmp_path / target, alias)(file)
    done = cli("solve", file, "--solver", "scip", option, target, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "") and "never overwritten" in done.stderr
    assert file.read_bytes() == sample.read_bytes()


def test_python_refuses_what_the_command_refuses(tmp_path):
    """The plant is a copy of the one that was read, and its file is still the input."""
    shutil.copy(DATA / "instances/workshop.csv", file := tmp_path / "mine.csv")
    plant = fmsg.read(file).configured(2, None)
    result, out = fmsg.solve(plant, "greedy"), tmp_path / "a.csv"
    with pytest.raises(fmsg.InputError, match="never overwritten"):
        fmsg.write(plant, file, result)
    with pytest.raises(fmsg.InputError, match="another instance"):
        fmsg.write(fmsg.load("camping"), out, result)
    with pytest.raises(fmsg.InputError, match="no solution"):
        fmsg.write(plant, out, fmsg.Result("x", 0, "no_solution", "completed", None, None, 0))
    assert not out.exists()


@pytest.mark.parametrize(("out", "cause"), [("a.xls", ".xlsx or .csv"), ("no/a.csv", "not exist")])
def test_a_wrong_name_is_refused_before_the_solve(tmp_path, out, cause, cli):
    """The solve may take an hour."""
    done = cli("solve", "camping", "--out", out, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "") and cause in done.stderr


def test_without_a_solution_no_file_is_written(tmp_path, cli):
    """The user must hear of it, or an earlier answer would pass for this one."""
    hopeless = ["--param", "H=-1e9", "--param", "Delta=1", "--param", "max_levels=1"]
    done = cli("solve", "camping", *hopeless, "--out", "a.csv", cwd=tmp_path)
    assert done.returncode == 1 and "a.csv was not written" in done.stderr
    assert not list(tmp_path.iterdir())
