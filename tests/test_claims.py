import numpy as np
import pandas as pd
import pytest

from fmsg.study import export
from fmsg.study.analysis import arithmetic, claims
from fmsg.study.analysis.statistics import estimate
from fmsg.study.archive import Archive
from fmsg.study.paths import REFERENCE

# For each claim, the %E or seconds that make it true. Every other run has 10 of each.
TRUE_IF = [
    ("error", {"bonmin-oa": 0}),
    ("seconds", {"bonmin-oa": 1}),
    ("error", {"fmsg": 20}),
    ("seconds", {"fmsg": 20}),
    ("error", {"fmsg": 0}),
    ("error", {"fmsg-ipopt": 20}),
    ("seconds", {"fmsg-ipopt": 30}),
    ("error", {"table 4": 5}),
    ("error", {"couenne": 5}),
    ("error", {"fmsg": 5}),
    ("seconds", {"fmsg": 5}),
    ("error", {"bonmin-bb": 5}),
    ("error", {"fmsg": 5}),
    ("error", {"fmsg": 5}),
]


def invented(measure="error", values=None, origin="real"):
    """Runs of every table, on four instances and two seeds."""
    rows = []
    for table in claims.TABLES:
        baselines = ("bonmin-oa", "bonmin-bb", "couenne")
        for solver in baselines if table in (3, 7, 9) else ("fmsg-lbfgsb", "fmsg-ipopt"):
            row = {"table": table, "solver": solver, "error": 10.0, "seconds": 10.0}
            for who, value in (values or {}).items():
                if solver.startswith(who) or who == f"table {table}":
                    row[measure] = value
            rows += [row | {"no": no, "instance": no} for no in "11223344"]
    runs = pd.DataFrame(rows).assign(origin=origin, role="contender", status="feasible", gap=0)
    runs = runs.assign(hit=runs.error == 0, objective=100 + runs.error)
    return claims.counted(dict(list(runs.groupby("table"))))


@pytest.mark.parametrize(("claim", "truth"), list(zip(claims.CLAIMS, TRUE_IF, strict=True)))
def test_each_verdict_follows_the_records(claim, truth):
    assert claims.verdict(claim, invented(*truth)) == claims.REPLICATED
    assert claims.verdict(claim, invented()) == claims.NOT_REPLICATED
    assert claims.verdict(claim, invented(*truth, origin="stand-in")) == claims.NOT_TESTABLE


def test_a_claim_that_holds_for_one_solver_holds_partly():
    assert claims.verdict(claims.CLAIMS[3], invented("seconds", {"fmsg-ipopt": 20})) == "partly"


def test_a_lead_within_the_noise_holds_partly():
    runs = dict(invented())
    runs[4] = runs[4].assign(loss=runs[4].no.map({"1": 2, "2": 15, "3": 8, "4": 11}))
    assert claims.verdict(claims.CLAIMS[7], runs) == claims.PARTLY


def test_students_interval_worked_by_hand():
    half = 4.303 / np.sqrt(3)
    assert estimate([1, 2, 3]) == pytest.approx((2, 2 - half, 2 + half), abs=1e-3)


def test_the_papers_arithmetic_is_recomputed():
    assert "325.5" in export.to_csv(arithmetic.recomputed())


def test_the_readme_gives_the_reference_runs_verdicts():
    runs = {table: Archive(REFERENCE).runs(f"table{table}") for table in claims.TABLES}
    readme = (REFERENCE.parents[1] / "README.md").read_text("utf-8")
    assert claims.summary(claims.verdicts(runs, None)) in " ".join(readme.split())


def test_text_stays_text_in_every_format():
    table = pd.DataFrame({"name": ["=1+1", "<b>a|b</b>", r"50% & \x_1"], "value": [-1, 2, 3]})
    assert export.to_csv(table).splitlines()[1] == "'=1+1,-1"
    assert "| &#60;b&#62;a&#124;b&#60;/b&#62; | 2 |" in export.to_markdown(table)
    assert r"50\% \& \textbackslash{}x\_1 & 3 \\" in export.to_latex(table)
