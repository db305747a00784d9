import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fmsg.solvers import BASELINES, NONCONVEX, PAPER_METHOD
from fmsg.study import export, paper
from fmsg.study.analysis import arithmetic, claims, verdicts
from fmsg.study.analysis.statistics import Signs, contenders, typical

# For each claim, the side that it says is ahead, and in what.
AHEAD = [
    ("solver == 'bonmin-oa'", "error"),
    ("solver == 'bonmin-oa'", "seconds"),
    ("of == 'table3'", "error"),
    ("of == 'table3'", "seconds"),
    ("of == 'table4'", "error"),
    ("solver == 'fmsg-ipopt'", "error"),
    ("solver == 'fmsg-lbfgsb'", "seconds"),
    ("of == 'tuned'", "error"),
    ("solver == 'couenne'", "error"),
    ("of == 'table8'", "error"),
    ("of == 'table8'", "seconds"),
    ("solver == 'bonmin-bb'", "error"),
    ("of == 'table10'", "error"),
    ("of == 'table10'", "error"),
]
WORST_FIRST = [claims.NOT_REPLICATED, claims.INCONCLUSIVE, claims.PARTLY, claims.REPLICATED]
each_claim = pytest.mark.parametrize(
    ("claim", "side", "measure"),
    [(claim, *ahead) for claim, ahead in zip(claims.CLAIMS, AHEAD, strict=True)],
    ids=range(1, 15),
)


def level_runs():
    """Three seeds of every solver on every row, all with the same result."""
    runs = pd.DataFrame(
        {"of": of, "solver": solver, "no": no, "seed": seed}
        for of in verdicts.NEEDED
        for solver in (BASELINES + NONCONVEX if of[-1] in "379" else PAPER_METHOD)
        for no in paper.printed(paper.TABLE_OF[of]).index
        for seed in range(3)
    )
    labels = {"origin": "real", "role": "contender", "status": "feasible", "stop": "completed"}
    return runs.assign(error=10.0, seconds=10.0, gap=0, time_limit=60, **labels)


LEVEL = level_runs()


def changed(runs, which, **values):
    runs = runs.copy()
    runs.loc[runs.eval(which), list(values)] = list(values.values())
    return runs


def experiments(runs):
    return dict(list(runs.assign(hit=runs.error == 0, objective=100 + runs.error).groupby("of")))


def verdict(claim, runs):
    ran = experiments(runs[runs.of.isin(claim.experiments)])
    return claims.verdict(claim, {name: contenders(frame) for name, frame in ran.items()})


@each_claim
def test_each_verdict_follows_the_records_in_the_papers_direction(claim, side, measure):
    """The opposite lead must not count for the claim, and a tie must not count against it."""
    assert verdict(claim, changed(LEVEL, side, **{measure: 0})) == claims.REPLICATED
    assert verdict(claim, changed(LEVEL, f"not ({side})", **{measure: 0})) == claims.NOT_REPLICATED
    assert verdict(claim, LEVEL) == WORST_FIRST[claim is not claims.CLAIMS[4]]
    assert verdict(claim, LEVEL.assign(origin="stand-in")) == claims.NOT_TESTABLE
    assert verdict(claim, LEVEL[LEVEL.no != "2"]) == claims.NOT_TESTABLE


@given(st.integers(0, 13), st.integers(0, 10**6))
def test_making_a_solvers_runs_worse_never_improves_its_verdict(number, seed):
    """A lost solution or a time limit once counted as a win."""
    claim, (side, _), rng = claims.CLAIMS[number], AHEAD[number], np.random.default_rng(seed)
    n, ours = len(LEVEL), LEVEL.eval(side)
    lead = rng.integers(-2, 4) * ours
    runs = LEVEL.assign(
        error=(rng.integers(0, 4, n) - lead).clip(0).mask(rng.random(n) < 0.1),
        seconds=5.0 + rng.integers(0, 4, n) - lead,
    )
    before = WORST_FIRST.index(verdict(claim, runs))
    some = ours & (rng.random(n) < rng.random())
    for worse in (
        runs.assign(error=runs.error + some, seconds=runs.seconds + some),
        runs.assign(error=runs.error.mask(some), seconds=runs.seconds.mask(some, 0.01)),
        runs.assign(stop=runs.stop.mask(some, "time_limit")),
    ):
        assert WORST_FIRST.index(verdict(claim, worse)) <= before


def test_no_solution_loses_to_any_and_a_stopped_run_is_never_faster():
    """The rival's gap of 900% is above any stand-in value for "none"."""
    runs = changed(changed(LEVEL, "of == 'table7'", error=900), "of == 'table8'", error=np.nan)
    assert verdict(claims.CLAIMS[9], runs) == claims.NOT_REPLICATED
    stopped = changed(LEVEL, "of == 'table8'", seconds=1, stop="time_limit")
    assert verdict(claims.CLAIMS[10], stopped) == claims.NOT_REPLICATED


def test_one_huge_gap_does_not_hide_a_clean_sweep():
    """It made Student's interval include 0."""
    runs = changed(
        changed(LEVEL, "of == 'table4'", error=11), "of == 'table4' & no == '1'", error=90
    )
    assert verdict(claims.CLAIMS[2], runs) == claims.REPLICATED


def test_the_sign_test_and_the_typical_run_worked_by_hand():
    """Five wins have p = 1/32, and 8 against 2 have p = 56/1024."""
    assert [Signs(*s).lead for s in [(5, 0, 9), (4, 0, 0), (8, 2, 0), (1, 9, 0)]] == [1, 0, 0, -1]
    assert "p = 0.055" in str(Signs(8, 2, 0))
    assert typical(pd.DataFrame({"no": "1", "loss": [0, 3, np.inf, 0]})).item() == 3


def test_a_verdict_names_what_would_change_it():
    """Here only the nonconvex B-BB, and only one reading, make a difference."""
    runs = changed(LEVEL, "solver == 'bonmin-bb-nonconvex'", error=0)
    rerun = LEVEL.query("of == 'table10' and seed == 0").assign(error=5, reading="a restart")
    table = verdicts.verdicts(experiments(runs) | {"readings": experiments(rerun)["table10"]})
    table = table.set_index("no")
    assert (
        table.loc[12, "depends on the solvers"]
        == "yes: replicated with Bonmin's nonconvex settings"
    )
    assert table.loc[13, "depends on our reading"] == "yes: replicated with a restart"
    assert table.loc[10, "depends on our reading"] == "no"
    assert "our baseline is stronger" in table.note[13] and "536227" in table.note[14]


def test_partly_names_the_checks_that_go_the_other_way():
    """F-MSG is slower than B-OA here, level with B-BB, and faster than Couenne."""
    runs = changed(LEVEL, "solver == 'bonmin-oa'", seconds=1)
    runs = changed(runs, "solver == 'couenne'", seconds=100)
    slower = verdicts.verdicts(experiments(runs)).set_index("no").loc[4]
    assert slower.verdict == claims.PARTLY and "holds in 2 of 6" in slower.note
    assert "fails in: couenne against fmsg-ipopt" in slower.note and "bonmin" not in slower.note


def test_the_papers_arithmetic_is_recomputed():
    assert "325.5" in export.to_csv(arithmetic.recomputed())


def test_text_stays_text_in_every_format():
    table = pd.DataFrame({"name": ["=1+1", "<b>a|b</b>", r"50% & \x_1"], "value": [-1, 2, 3]})
    assert export.to_csv(table).splitlines()[1] == "'=1+1,-1"
    assert "| &#60;b&#62;a&#124;b&#60;/b&#62; | 2 |" in export.to_markdown(table)
    assert r"50\% \& \textbackslash{}x\_1 & 3 \\" in export.to_latex(table)
