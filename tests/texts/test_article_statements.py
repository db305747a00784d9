"""Each test quotes the article, and asserts that the reference run bears the words out."""

from marks import ARTICLE, says
from reference_run import (
    ALL_DUALISED,
    BB,
    COUENNE,
    EXACT_3,
    INNER_SOLVERS,
    IPOPT,
    KEPT,
    LBFGSB,
    LINEAR_KEPT,
    LONGER,
    METHOD,
    NO_TOLERANCE,
    OA,
    ONE_ROUTE,
    OUR_RULE,
    PAPERS_TUNING,
    RELAX_IPOPT,
    RELAX_UNO,
    RESTART,
    UNO,
    WITH_ROUTES,
    checks,
    effect,
    effect_on_the_best,
    grid,
    median,
    optima,
    reread,
    runs,
    seconds,
    shown,
    signs,
    small,
    solved,
    step,
    stored,
    theirs,
    verdict,
)

# The summary and the problems


def test_the_greedy_rule_is_better_on_cells():
    says(ARTICLE, "on other plants a simple greedy rule does as well or better")
    says(ARTICLE, "of the twelve, and F-MSG with every constraint dualised beats it on none")
    for s in (*INNER_SOLVERS, UNO):
        found = signs(("published_fmsg", "greedy"), ("published_fmsg", s))
        assert (found.lead, found.losses) == (1, 0)
    for s in (IPOPT, UNO):
        found = signs(("published_fmsg", "greedy"), ("published_kept", s))
        assert found.wins >= found.losses


def test_the_layouts_cost_a_sixth_too_much():
    says(ARTICLE, "its plans cost about a sixth more than the optimum")
    assert 15 < median("table10", None, METHOD).error.mean() < 18.5


def test_four_plants_offer_a_choice_of_routes():
    says(ARTICLE, "Only four offer a choice of routes")
    assert len(median("published_fmsg", IPOPT, WITH_ROUTES)) == 4


# The table of verdicts


def test_the_verdict_on_the_theory():
    says(ARTICLE, "F-MSG converges, and has no duality gap. | Replicated |")
    assert verdict(15) == verdict(16) == "replicated"
    says(ARTICLE, "with an exact inner solver, and not with a local one.")
    assert set(stored("grid").query("claim == '15'").other) == {"not replicated"}


def test_the_verdict_on_the_knapsacks_gaps():
    says(ARTICLE, "F-MSG ends further from the optimum than the rivals. | Partly |")
    assert verdict(3) == "partly"
    says(ARTICLE, "It clearly trails B-OA, but not B-BB. The paper's own tables show the same.")
    for s in INNER_SOLVERS:
        assert signs(("table3_gams", OA), ("table4", s)).lead == 1
        assert signs(("table3_gams", BB), ("table4", s)).lead == 0
    assert checks(3, "holds", "the paper's tables") == 1
    assert checks(3, "holds", "the paper's tables", "DICOPT against") == 1
    assert checks(3, "open", "the paper's tables", "SBB against") == 1


def test_the_verdict_on_the_knapsacks_times():
    says(ARTICLE, "On knapsacks, F-MSG is slower than the rivals. | Partly |")
    assert verdict(4) == "partly"
    says(ARTICLE, "It is slower than Bonmin, and faster than Couenne.")
    for s in INNER_SOLVERS:
        assert seconds("table3_gams", BB) < seconds("table4", s) < seconds("table3_gams", COUENNE)
        assert seconds("table3_gams", OA) < seconds("table4", s)


def test_the_verdict_on_two_optima():
    says(ARTICLE, "F-MSG finds the optimum of two knapsacks. | Partly |")
    assert verdict(5) == "partly"


def test_the_verdict_on_tuning():
    says(ARTICLE, "Tuning it for each knapsack helps. | Partly | Our tuning helps Ipopt,")
    assert verdict(8) == "partly"
    assert signs(("tuned", IPOPT), ("table5", IPOPT)).lead == 1
    says(ARTICLE, "The paper's tuned values give no clear gain.")
    assert grid(8, PAPERS_TUNING)["other: hold"] == 0


def test_the_verdict_on_the_factories():
    says(
        ARTICLE,
        "F-MSG beats BARON on one factory, and all three rivals on the other. | Not replicated | "
        "With every constraint dualised, it trails on both.",
    )
    assert verdict(13) == verdict(14) == "not replicated"


def test_the_verdict_on_cells():
    says(ARTICLE, "better and faster than BARON, which beats the other rivals. | Not testable |")
    assert verdict(9) == verdict(10) == verdict(11) == "not testable"


def test_the_verdict_on_the_papers_inner_solvers():
    says(ARTICLE, "MINOS is more accurate and CONOPT is faster. | Not testable |")
    assert verdict(6) == verdict(7) == "not testable"


def test_the_verdict_on_the_fastest_rival():
    says(ARTICLE, "DICOPT is the fastest rival. | Replicated | B-OA is the fastest on all ten.")
    assert verdict(2) == "replicated"
    for s in (BB, COUENNE):
        assert signs(("table3_gams", OA), ("table3_gams", s), "time").wins == 10


def test_the_verdict_on_the_rival_with_most_optima():
    says(ARTICLE, "On knapsacks, DICOPT finds the most optima. | Inconclusive |")
    assert verdict(1) == "inconclusive"


def test_the_verdict_on_the_best_rival_on_layouts():
    says(ARTICLE, "On layouts, SBB is the best rival. | Partly | B-BB beats Couenne, but not B-OA.")
    assert verdict(12) == "partly"
    assert checks(12, "holds") == 2
    assert checks(12, "holds", about="against Couenne") == 2


# The three problems in turn


def test_plants_without_routes_go_worse():
    says(
        ARTICLE,
        "on two of them it finds no grouping within our time limit. With L-BFGS-B it mostly",
    )
    ends = median("published_fmsg", IPOPT)
    assert set(ends.stop[ends.objective.isna()]) == {"time_limit"}
    assert solved("published_fmsg", IPOPT, WITH_ROUTES) == 4
    assert solved("published_fmsg", IPOPT, ONE_ROUTE) == 6
    assert solved("published_fmsg", LBFGSB) < 6


def test_with_uno_it_beats_couenne_on_the_largest_plants():
    says(ARTICLE, "ours beats Couenne on the five plants with most machines, but has no clear lead")
    ours, rival = median("published_fmsg", UNO), median("published_gams", COUENNE)
    machines = ours.index.to_series().str.extract(r"(\d+)x")[0].astype(int)
    assert (ours.objective < rival.objective)[machines.nlargest(5).index].all()
    assert signs(("published_fmsg", UNO), ("published_gams", COUENNE)).lead == 0
    says(ARTICLE, "The paper's F-MSG ties with BARON on four plants, and beats it on the largest.")
    assert (theirs(8).objective - theirs(7, "baron").objective).lt(0).tolist() == [0, 0, 0, 0, 1]


def test_the_median_run_misses_the_optimum_of_her_smallest_plant():
    says(ARTICLE, "a reconstruction of the smallest, where our median run misses her optimum")
    assert not any(median("table8", s).hit["1"] for s in (*INNER_SOLVERS, UNO))


def test_the_papers_first_plan_beat_barons():
    says(ARTICLE, "Rosenblatt's factory beat BARON's, and so would our median runs.")
    assert theirs(10).error["1"] < theirs(9, "baron").error["1"]
    for s in (*INNER_SOLVERS, UNO):
        assert median("table10", s).error["1"] < theirs(9, "baron").error["1"]


def test_two_solvers_have_no_plan_for_the_second_factory():
    says(ARTICLE, "| F-MSG with L-BFGS-B | #% | no plan in half its runs |")
    assert runs("table10", LBFGSB, "no == '2'").objective.isna().mean() == 0.5
    says(ARTICLE, "| Couenne | #% | no plan in its minute |")
    assert median("table9_gams", COUENNE).objective.dropna().index.tolist() == ["1"]


# What F-MSG itself adds


def test_with_the_papers_parameters_it_never_beats_relax_and_round():
    says(ARTICLE, "With her parameters, F-MSG does no better overall than a control that solves")
    says(ARTICLE, "F-MSG beats relax and round only in the last row, which has our own parameters.")
    assert all(effect(4, 1, *row) <= 0 for row in (*ALL_DUALISED, *LINEAR_KEPT))
    assert effect(4, 1, *OUR_RULE) == 1


def test_with_uno_it_trails_relax_and_round():
    says(ARTICLE, "does not clearly beat relax and round, and with Uno it is clearly worse")
    assert effect(4, 1, "all dualised", "uno") == effect(4, 1, "linear kept", "uno") == -1


def test_a_penalty_harms_the_levels_help_and_the_multipliers_do_neither():
    says(
        ARTICLE,
        "a plain penalty is clearly worse than that. F-MSG's levels win some of the loss back, but "
        "no more than five restarts of the penalty do. Its multipliers make no clear difference",
    )
    for row in ALL_DUALISED:
        assert (effect(2, 1, *row), effect(3, 2, *row)) == (-1, 1)
        assert effect_on_the_best(3, 2, *row) == 0
    assert all(effect(4, 3, *row) == 0 for row in (*ALL_DUALISED, *LINEAR_KEPT, OUR_RULE))


def test_keeping_the_linear_constraints_helps_on_layouts():
    says(ARTICLE, "a little ahead of relax and round, and passes the paper's claims on them")
    for s, control in ((IPOPT, RELAX_IPOPT), (UNO, RELAX_UNO)):
        assert signs(("table10_kept", s), ("table10", control)).wins == 2
    for no in (13, 14):
        assert grid(no, KEPT)["other: hold"] == 1


def test_keeping_them_helps_only_ipopt_on_cells():
    says(ARTICLE, "On cells this helps Ipopt but not Uno, and on knapsacks it helps neither.")
    assert signs(("published_kept", IPOPT), ("published_fmsg", IPOPT)).lead == 1
    for of, s in (("published", UNO), ("table5", IPOPT), ("table5", UNO)):
        found = signs((f"{of}_kept", s), ("published_fmsg" if of == "published" else of, s))
        assert found.wins <= found.losses


def test_our_rule_beats_relax_and_round_without_multipliers_too():
    says(ARTICLE, "loses on none, in about # times the time. It does as well without its multi")
    with_them, without = (signs(step(n, *OUR_RULE), step(1, *OUR_RULE)) for n in (4, 3))
    assert with_them.losses == without.losses == 0 and without.wins >= with_them.wins


# The theory, and the impossible cost


def test_an_exact_inner_solver_finds_every_optimum():
    says(ARTICLE, "With that exact inner solver, F-MSG finds every optimum, and leaves no duality")
    assert median(*small(EXACT_3)).hit.all() and verdict(16) == "replicated"


def test_no_convention_explains_the_impossible_cost():
    says(ARTICLE, "No usual way of measuring distances or counting traffic allows both this cost")
    # The last two columns say whether a convention allows Table 10, and whether it allows Table 9.
    assert "| yes | yes |" not in shown("13") and "| yes | no |" in shown("13")


def test_the_papers_arithmetic_is_otherwise_sound():
    says(ARTICLE, "gaps and means that we recomputed, only one mean time differs")
    assert stored("arithmetic").agrees.eq("no").sum() == 1
    wrong = stored("arithmetic").query("agrees == 'no'").iloc[0]
    assert (wrong["no"], wrong["column"]) == ("mean", "seconds")


# Our choices


def test_without_the_tolerance_it_trails_every_rival():
    says(
        ARTICLE,
        "Without that, B-BB and Couenne find all ten knapsacks' optima, and F-MSG clearly trails "
        "every rival.",
    )
    assert optima("table3", BB) == optima("table3", COUENNE) == 10
    assert grid(3, NO_TOLERANCE)["other"] == "replicated"


def test_lbfgsb_trails_on_cells_even_with_a_restart():
    says(ARTICLE, "L-BFGS-B groups # plants and not #, but still trails the greedy rule")
    assert signs(("published_fmsg", "greedy"), reread("published_fmsg", LBFGSB, RESTART)).lead == 1


def test_most_verdicts_move_with_some_choice():
    says(ARTICLE, "Most verdicts move with some choice.")
    judged = stored("claims").query("verdict != 'not testable'").no
    assert judged.isin(stored("grid").query("ours != other").claim).mean() > 0.5


def test_more_time_changes_no_verdict_on_layouts():
    says(ARTICLE, "ten minutes for F-MSG and 1000 seconds for Couenne change no verdict")
    for no in (13, 14):
        assert grid(no, LONGER)["other"] == verdict(no)
    for no in (12, 13, 14):
        assert grid(no, "1000 s for Couenne")["ours"] == grid(no, "1000 s for Couenne")["other"]
