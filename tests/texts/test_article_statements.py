"""Each test quotes the article, and asserts that the reference run bears the words out."""

import re

from marks import ARTICLE, says
from reference_run import (
    ANY_POINT,
    BB,
    COUENNE,
    EXACT_3,
    FIRST,
    FIRST_C,
    INNER_SOLVERS,
    IPOPT,
    KEPT,
    LBFGSB,
    LONGER,
    METHOD,
    NO_TOLERANCE,
    OA,
    OURS,
    PAPERS_TUNING,
    RESTART,
    SCIP,
    SLACK,
    WITH_ROUTES,
    checks,
    gap,
    grid,
    ingredient,
    median,
    moved_by,
    optima,
    reread,
    runs,
    seconds,
    shown,
    signs,
    small,
    solved,
    stored,
    theirs,
    varied,
    verdict,
)

# The summary and the problems


def test_the_greedy_rule_is_far_better_on_cells():
    says(ARTICLE, "on twelve other plants F-MSG does far worse than a simple greedy rule")
    for s in INNER_SOLVERS:
        assert optima("published_fmsg", "greedy") > 2 * optima("published_fmsg", s)


def test_the_layouts_cost_a_sixth_too_much():
    says(ARTICLE, "its plans, when it finds any, cost about a sixth more than the optimum")
    assert 15 < runs("table10", None, METHOD).error.mean() < 18.5


def test_four_plants_offer_a_choice_of_routes():
    says(ARTICLE, "Only four offer a choice of routes")
    assert len(median("published_fmsg", IPOPT, WITH_ROUTES)) == 4


# The table of verdicts


def test_the_verdict_on_the_theory():
    says(ARTICLE, "F-MSG converges, and has no duality gap. | Replicated |")
    assert verdict(15) == verdict(16) == "replicated"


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
    says(ARTICLE, "It takes about a second, which is slower than Bonmin and faster than Couenne.")
    for s in INNER_SOLVERS:
        assert 0.5 < seconds("table4", s) < 2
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
        "With every constraint priced, it trails on both.",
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


def test_a_restart_packs_every_knapsack_but_two_badly():
    says(ARTICLE, "one run of Ipopt packs the other three too, but two very badly")
    assert solved("table5", IPOPT) == 7
    assert solved(*reread("table5", IPOPT, RESTART)) == 10
    assert (median(*reread("table5", IPOPT, RESTART)).error > 30).sum() == 2


def test_two_other_readings_harm_lbfgsb_far_more_than_ipopt():
    says(ARTICLE, "grows to #%, mostly from three knapsacks.")
    assert (median(*reread("table5", LBFGSB, FIRST)).error > 30).sum() == 3
    says(ARTICLE, "A large starting penalty does as much harm.")
    assert gap(*reread("table5", LBFGSB, FIRST_C)) > gap(*reread("table5", LBFGSB, FIRST))
    says(ARTICLE, "Ipopt suffers far less from either.")
    for r in (FIRST, FIRST_C):
        assert gap(*reread("table5", IPOPT, r)) < 5
        assert gap(*reread("table5", LBFGSB, r)) > 15


def test_the_paper_does_well_on_its_own_plants():
    says(ARTICLE, "the best known cost on four of its five plants, and beats BARON on the fifth")
    assert theirs(8).hit.sum() == 4
    assert theirs(8).objective["5"] < theirs(7, "baron").objective["5"]


def test_lbfgsb_fails_on_cells_and_trails_even_with_a_restart():
    says(ARTICLE, "L-BFGS-B's failed runs use up their twenty guesses.")
    assert runs("published_fmsg", LBFGSB, "objective.isna()").stop.eq("level_limit").all()
    says(ARTICLE, "finds a grouping for # plants, but still trails the greedy rule")
    assert signs(("published_fmsg", "greedy"), reread("published_fmsg", LBFGSB, RESTART)).lead == 1


def test_on_cells_it_is_faster_than_couenne_but_not_than_scip():
    says(ARTICLE, "but faster on # and slower on none, so the claim on speed finds some support")
    assert signs(("published_fmsg", IPOPT), ("published_gams", COUENNE), "time").losses == 0
    assert signs(("published_fmsg", IPOPT), ("published_gams", COUENNE), "time").lead == 1
    says(ARTICLE, "F-MSG is not clearly faster than another global solver, SCIP")
    assert signs(("published_fmsg", IPOPT), ("published_gams", SCIP), "time").lead <= 0


def test_the_papers_first_plan_is_poor_and_barons_poorer():
    says(ARTICLE, "Rosenblatt's factory is poor too, and costs what a random plan costs.")
    assert abs(runs("table10", "random", "no == '1'").error.mean() - theirs(10).error["1"]) < 2
    says(ARTICLE, "It beat BARON's, which was poorer still, and so would our median runs.")
    assert theirs(10).error["1"] < theirs(9, "baron").error["1"]
    for s in INNER_SOLVERS:
        assert median("table10", s).error["1"] < theirs(9, "baron").error["1"]


def test_two_solvers_have_no_plan_for_the_second_factory():
    says(ARTICLE, "| Our F-MSG with L-BFGS-B | #% | mostly no plan |")
    assert median("table10", LBFGSB).objective.dropna().index.tolist() == ["1"]
    says(ARTICLE, "| Couenne | #% | no plan in its minute |")
    assert median("table9_gams", COUENNE).objective.dropna().index.tolist() == ["1"]


def test_without_the_tolerance_it_trails_every_rival():
    says(
        ARTICLE,
        "without the rivals' tolerance, B-BB and Couenne find all ten optima of the knapsacks, "
        "and F-MSG clearly trails every rival there",
    )
    assert optima("table3", BB) == optima("table3", COUENNE) == 10
    assert grid(3, NO_TOLERANCE)["other"] == "replicated"


# The theory, and the impossible cost


def test_an_exact_inner_solver_finds_every_optimum():
    says(
        ARTICLE,
        "With that exact inner solver, F-MSG finds every optimum, even if it is handed a "
        "random one of the points",
    )
    assert optima(*small(ANY_POINT)) == optima(*small(EXACT_3))
    assert median(*small(EXACT_3)).hit.all()


def test_no_convention_explains_the_impossible_cost():
    # The last two columns say whether a convention allows Table 10, and whether it allows Table 9.
    says(
        ARTICLE,
        "straight lines would allow this cost, but would make a rival's printed cost "
        "for the same factory impossible",
    )
    assert shown("13").count("| yes | no |") == 1
    assert re.search(r"straight-line distances \| \d+ \| \d+ \| yes \| no \|", shown("13"))
    says(ARTICLE, "only once makes every plan cheaper than any of the paper's figures")
    assert shown("13").count("| no | no |") == 2
    dearest = re.findall(r"each pair paid once[^|]*\| \d+ \| (\d+)", shown("13"))
    assert max(map(int, dearest)) < theirs(10).objective["2"]


def test_the_papers_arithmetic_is_otherwise_sound():
    says(ARTICLE, "gaps and means that we recomputed, only one mean time differs")
    assert stored("arithmetic").agrees.eq("no").sum() == 1
    wrong = stored("arithmetic").query("agrees == 'no'").iloc[0]
    assert (wrong["no"], wrong["column"]) == ("mean", "seconds")


# The improvements, and the limits


def test_keeping_the_linear_constraints_helps_on_layouts_and_cells():
    says(ARTICLE, "That beats Couenne on the first, and narrowly all three rivals on the second")
    for no in (13, 14):
        assert grid(no, KEPT)["other: hold"] == 1
    says(ARTICLE, "it also finds the optimum of all nine small plants")
    assert optima(*reread("published_fmsg", IPOPT, KEPT)) == 9


def test_keeping_the_linear_constraints_harms_on_knapsacks():
    says(ARTICLE, "on knapsacks the change does more harm than good")
    for e in ("table4", "table5", "tuned"):
        kept = signs(reread(e, IPOPT, KEPT), reread(e, IPOPT, OURS))
        assert kept.losses >= 4 > 3 * kept.wins


def test_a_plain_penalty_is_as_good_on_layouts():
    says(
        ARTICLE,
        "a plain penalty that grows by a fixed factor in each pass is not measurably worse. "
        "That holds for all three factors that we tried, though the smallest does badly on some "
        "knapsacks.",
    )
    for factor in (1.1, 1.3, 2):
        assert signs(varied(f"penalty, c × {factor}"), varied("our rule")).lead == 0
    assert gap(*ingredient("knapsacks", "penalty, c × 1.1")) > 10


def test_two_of_our_choices_each_move_a_verdict_on_knapsacks():
    says(ARTICLE, "how to write the knapsack's capacity, where each inner solve starts, and which")
    says(ARTICLE, "The first two each affect a verdict on knapsacks.")
    assert {5, 8} <= set(moved_by(SLACK))
    assert 5 in moved_by(RESTART)


def test_more_time_changes_no_verdict_on_layouts():
    says(ARTICLE, "ten minutes for it and 1000 seconds for Couenne change no verdict")
    for no in (13, 14):
        assert grid(no, LONGER)["other"] == verdict(no)
    for no in (12, 13, 14):
        assert grid(no, "1000 s for Couenne")["ours"] == grid(no, "1000 s for Couenne")["other"]
