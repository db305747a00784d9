import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fmsg.solvers import BASELINES, NONCONVEX, PAPER_METHOD
from fmsg.study import export, paper, tables
from fmsg.study.analysis import arithmetic, claims, verdicts
from fmsg.study.analysis.statistics import Signs, contenders, typical
from fmsg.study.archive import REFERENCE

# For each claim about a table that we can test, the side that it says is ahead, and in what.
AHEAD = {
    1: ("solver == 'bonmin-oa'", "error"),
    2: ("solver == 'bonmin-oa'", "seconds"),
    3: ("of == 'table3'", "error"),
    4: ("of == 'table3'", "seconds"),
    5: ("of == 'table4'", "error"),
    8: ("of == 'tuned'", "error"),
    9: ("solver == 'couenne'", "error"),
    10: ("of == 'table8'", "error"),
    11: ("of == 'table8'", "seconds"),
    12: ("solver == 'bonmin-bb'", "error"),
    13: ("of == 'table10'", "error"),
    14: ("of == 'table10'", "error"),
}
CLAIM = {claim.no: claim for claim in claims.CLAIMS}
WORST_FIRST = [claims.NOT_REPLICATED, claims.INCONCLUSIVE, claims.PARTLY, claims.REPLICATED]


def level_runs():
    """Three seeds of every solver on every row, all with the same result."""
    runs = pd.DataFrame(
        {"of": of, "solver": solver, "no": no, "seed": seed}
        for of in ("tuned", *(f"table{number}" for number in claims.TABLES))
        for solver in (BASELINES + NONCONVEX if of[-1] in "379" else PAPER_METHOD)
        for no in paper.printed(paper.TABLE_OF[of]).index
        for seed in range(3)
    )
    labels = {"origin": "real", "role": "contender", "status": "feasible", "stop": "completed"}
    return runs.assign(error=10.0, seconds=10.0, gap=0, time_limit=60, machine="one", **labels)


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


def grid(runs, **others):
    """The grid, where the rivals have the same runs with GAMS's tolerance and without it."""
    ran = experiments(runs)
    ran |= {gams: ran[name] for name, gams in verdicts.AS_IN_GAMS.items()}
    return verdicts.grid(ran | others).set_index(["claim", "choice"])


@pytest.mark.parametrize("number", AHEAD)
def test_each_verdict_follows_the_records_in_the_papers_direction(number):
    """The opposite lead must not count for the claim, and a tie must not count against it."""
    claim, (side, measure) = CLAIM[number], AHEAD[number]
    assert verdict(claim, changed(LEVEL, side, **{measure: 0})) == claims.REPLICATED
    assert verdict(claim, changed(LEVEL, f"not ({side})", **{measure: 0})) == claims.NOT_REPLICATED
    assert verdict(claim, LEVEL) == WORST_FIRST[number != 5]
    assert verdict(claim, LEVEL.assign(origin="stand-in")) == claims.NOT_TESTABLE
    assert verdict(claim, LEVEL[LEVEL.no != "2"]) == claims.NOT_TESTABLE
    mixed = verdict(claim, changed(LEVEL, side, machine="another"))
    assert (mixed == claims.NOT_TESTABLE) == (measure == "seconds")


@pytest.mark.parametrize(("number", "on_the_papers"), [(6, "open"), (7, "holds")])
def test_a_claim_about_licensed_solvers_is_judged_on_the_papers_table_alone(number, on_the_papers):
    """CONOPT's two unprinted times are unknown, and no losses."""
    for solver in PAPER_METHOD:
        ahead = changed(LEVEL, f"solver == '{solver}'", error=0, seconds=0)
        assert verdict(CLAIM[number], ahead) == claims.NOT_TESTABLE
    made = tables.stored("checks", REFERENCE.folder).query(f"claim == '{number}'")
    assert made[["on", "result"]].to_numpy().tolist() == [["the paper's tables", on_the_papers]]


def test_one_exception_counts_against_a_theorem():
    """And too few instances give no verdict."""
    runs = contenders(REFERENCE.runs("theory"))
    is_first = runs.no == runs.no.iloc[0]
    for number, spoiled in (
        (15, runs.assign(stop=runs.stop.mask(is_first, "level_limit"))),
        (15, runs.assign(miss=runs.miss.mask(is_first, 1))),
        (16, runs.assign(bound=runs.bound + is_first)),
    ):
        assert claims.verdict(CLAIM[number], {"theory": runs}) == claims.REPLICATED
        assert claims.verdict(CLAIM[number], {"theory": spoiled}) == claims.PARTLY
    few = runs[runs.no.isin(runs.no.unique()[:29])]
    assert claims.verdict(CLAIM[15], {"theory": few}) == claims.NOT_TESTABLE


@pytest.mark.slow
@given(st.sampled_from(list(AHEAD)), st.integers(0, 10**6))
def test_making_a_solvers_runs_worse_never_improves_its_verdict(number, seed):
    """A lost solution or a time limit once counted as a win."""
    claim, (side, _), rng = CLAIM[number], AHEAD[number], np.random.default_rng(seed)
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
    assert verdict(CLAIM[10], runs) == claims.NOT_REPLICATED
    stopped = changed(LEVEL, "of == 'table8'", seconds=1, stop="time_limit")
    assert verdict(CLAIM[11], stopped) == claims.NOT_REPLICATED


def test_one_huge_gap_does_not_hide_a_clean_sweep():
    """It made Student's interval include 0."""
    runs = changed(
        changed(LEVEL, "of == 'table4'", error=11), "of == 'table4' & no == '1'", error=90
    )
    assert verdict(CLAIM[3], runs) == claims.REPLICATED


def test_the_sign_test_and_the_typical_run_worked_by_hand():
    """Five wins have p = 1/32, and 8 against 2 have p = 56/1024."""
    assert [Signs(*s).lead for s in [(5, 0, 9), (4, 0, 0), (8, 2, 0), (1, 9, 0)]] == [1, 0, 0, -1]
    assert "p = 0.055" in str(Signs(8, 2, 0))
    assert typical(pd.DataFrame({"no": "1", "loss": [0, 3, np.inf, 0]})).item() == 3


def test_the_grid_names_what_would_change_a_verdict():
    """Here only the nonconvex B-BB, and only one reading, make a difference."""
    runs = changed(LEVEL, "solver == 'bonmin-bb-nonconvex' and of == 'table9'", error=0)
    rerun = LEVEL.query("of == 'table10' and seed == 0").assign(error=5, reading="a restart")
    table = grid(runs, readings=experiments(rerun)["table10"])
    nonconvex = "no gap tolerance, and Bonmin's nonconvex options"
    table = table.drop("the paper's own values for Table 9", level="choice")
    assert table.query("ours != other").other.to_dict() == {
        (12, nonconvex): claims.REPLICATED,
        (14, nonconvex): claims.NOT_REPLICATED,
        (13, "a restart"): claims.REPLICATED,
        (14, "a restart"): claims.REPLICATED,
    }


def test_the_grid_compares_a_choice_with_ours_on_the_same_seeds():
    """A reading that changes nothing must not get the credit for its lucky seed."""
    runs = changed(LEVEL, "of == 'table10' and seed == 0", error=0)
    rerun = runs.query("of == 'table10' and seed == 0").assign(reading="the same again")
    row = grid(runs, readings=experiments(rerun)["table10"]).loc[13, "the same again"]
    assert row.ours == row.other == claims.REPLICATED != verdict(CLAIM[13], runs)


@pytest.mark.slow
def test_the_grid_finds_the_gap_tolerances_effect_on_claims_1_and_3():
    """It changes the verdict of one, and only the checks of the other. Both must show."""
    table = tables.build("grid", REFERENCE).set_index(["claim", "choice"])
    first, third = (table.loc[claim, "no gap tolerance"] for claim in (1, 3))
    assert first.ours != first.other == claims.NOT_REPLICATED
    assert third["ours: hold"] < third["other: hold"]


def test_partly_shows_the_checks_that_go_the_other_way():
    """F-MSG is slower than B-OA here, level with B-BB, and faster than Couenne."""
    runs = changed(LEVEL, "solver == 'bonmin-oa'", seconds=1)
    runs = changed(runs, "solver == 'couenne'", seconds=100)
    assert verdict(CLAIM[4], runs) == claims.PARTLY
    ran = experiments(runs)
    made = verdicts.checks(ran | {"table3_gams": ran["table3"]})
    made = made.query("claim == 4 and on == 'our runs'").set_index("result").check
    assert made.index.value_counts().to_dict() == {"holds": 2, "open": 2, "fails": 2}
    assert made["fails"].str.startswith("Couenne against F-MSG").all()


def test_the_papers_arithmetic_is_recomputed():
    assert "325.5" in export.to_csv(arithmetic.recomputed())


def test_text_stays_text_in_every_format():
    table = pd.DataFrame({"name": ["=1+1", "<b>a|b</b>", r"50% & \x_1"], "value": [-1, 2, 3]})
    assert export.to_csv(table).splitlines()[1] == "'=1+1,-1"
    assert "| &#60;b&#62;a&#124;b&#60;/b&#62; | 2 |" in export.to_markdown(table)
    assert r"50\% \& \textbackslash{}x\_1 & 3 \\" in export.to_latex(table)


def test_times_from_two_machines_are_compared_nowhere():
    """A renewal may solve one side anew. The other plants and the grid must heed that too."""
    names = [*verdicts.NEEDED, *verdicts.OPTIONAL]
    runs = {name: REFERENCE.runs(name) for name in names}
    for name in ("published_fmsg", "readings"):
        runs[name]["machine"] = "another"
    checks, grid = verdicts.checks(runs), verdicts.grid(runs)
    assert set(checks.query("claim == 11").on) == {"the paper's tables"}
    assert "our runs on other plants" in set(checks.query("claim == 10").on)
    choices = {no: set(grid.choice[grid.claim == no]) for no in (3, 4)}
    assert "a random restart" in choices[3] - choices[4] and "no gap tolerance" in choices[4]
