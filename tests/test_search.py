import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from conftest import enumerated_optimum, needs_instances
from test_problems import random_knapsack, random_layout, random_plant

import fmsg
from fmsg.run import Run
from fmsg.search.structure import recognise
from fmsg.search.tabu import TabuSearch
from fmsg.study.catalogue import entries


@pytest.mark.parametrize("draw", [random_knapsack, random_plant, random_layout])
@pytest.mark.parametrize("seed", range(6))
def test_search_finds_the_optimum_with_true_gains(draw, seed):
    """Its running objective must not drift from the real one, whatever the data's symmetry."""
    instance, _ = draw(np.random.default_rng(seed))
    optimum = (
        enumerated_optimum(instance)
        if draw is random_knapsack
        else fmsg.solve(instance, "exact").objective
    )
    assert fmsg.solve(instance, seed=seed).objective == pytest.approx(optimum)
    search = TabuSearch(instance.program(), Run(instance, "fmsg-search"))
    search.explore()
    assert search.now["f0"] == pytest.approx(search.program.values(search.state.x)[0])


@pytest.mark.parametrize(
    ("size", "groups", "blocks", "side"),
    [("knapsack-5x50", 0, 0, 1), ("cells-3x4x6", 7, 0, 0), ("layout-4x3", 12, 3, 0)],
)
def test_structure_is_recognised_from_the_rows_alone(size, groups, blocks, side):
    """The engine is told nothing about which problem it has."""
    found = recognise(fmsg.load(f"generated-{size}-0").program())
    assert (len(found.groups), len(found.blocks) - 1, len(found.side_rows)) == (
        groups,
        blocks,
        side,
    )


@pytest.mark.parametrize("seed", range(12))
def test_mixed_structure_against_enumeration(seed):
    """An assignment, overlapping groups, free variables and side rows, all in one model."""
    rng = np.random.default_rng(seed)
    q, a = rng.integers(-9, 10, (16, 16)), rng.integers(-4, 9, (2, 16))
    inside = np.concatenate(
        [np.eye(3)[rng.permutation(3)].ravel(), [0, 1, 0, 0], rng.integers(0, 2, 3)]
    )
    square = np.arange(9).reshape(3, 3)
    ones = [*square, *square.T, [9, 10, 11], [10, 12]]
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(16), domain=pyo.Binary)
    m.rows = pyo.ConstraintList()
    for members in ones:
        m.rows.add(sum(m.x[j] for j in members) == 1)
    m.rows.add(sum(a[0, j] * m.x[j] for j in m.x) == a[0] @ inside)
    m.rows.add((a[1] @ inside - 3, sum(a[1, j] * m.x[j] for j in m.x), a[1] @ inside + 1))
    m.z = pyo.Objective(expr=sum(q[i, j] * m.x[i] * m.x[j] for i in m.x for j in m.x))
    x = np.array(list(itertools.product([0, 1], repeat=16)))
    ok = np.all([x[:, members].sum(axis=1) == 1 for members in ones], axis=0)
    x = x[ok & ((x - inside) @ a[0] == 0) & np.isin((x - inside) @ a[1], range(-3, 2))]
    assert fmsg.solve(m).objective == ((x @ q) * x).sum(axis=1).min()


def test_it_is_f_msg_and_a_seed_fixes_it():
    """Steps 4, 5 and 6 all occur, on points with L ≤ H."""
    knapsack = fmsg.load("generated-knapsack-80x50-1")
    first, second = fmsg.solve(knapsack, seed=5), fmsg.solve(knapsack, seed=5)
    assert (first.solver, first.stop, first.solution) == ("fmsg-search", "stalled", second.solution)
    assert first.trace.H.equals(second.trace.H)
    assert set(first.trace.step) == {4, 5, 6}
    assert not (first.trace.L > first.trace.H).any()
    assert fmsg.solve(knapsack, "search-only").trace.empty


def test_it_uses_the_time_that_it_is_given():
    """Its own rule would stop far sooner on so small an instance."""
    result = fmsg.solve(fmsg.load("camping.csv"), time_limit=0.5)
    assert result.stop == "time_limit"
    assert result.seconds >= 0.5


@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_units_do_not_matter(factor):
    """It has no parameters to set."""
    k = fmsg.load("generated-knapsack-60x50-3")
    scaled = fmsg.Knapsack(
        factor * k.profits, factor * k.pair_profits, k.weights / 7, k.capacity / 7
    )
    assert fmsg.solve(scaled).objective == pytest.approx(factor * fmsg.solve(k).objective)


def test_it_moves_all_periods_together_when_moves_are_dear():
    """No single period can then change without a loss."""
    drawn = fmsg.load("generated-layout-7x6-1")
    layout = fmsg.Layout(drawn.flows, drawn.distances, 100 * drawn.shift_costs)
    assert fmsg.solve(layout).objective == fmsg.solve(layout, "exact").objective


@needs_instances
@pytest.mark.parametrize("name", ["jeu_100_25_1", "1994_CONWAY", "26x28_Won_Kim(1997)", "nug12"])
def test_published_values_are_reached(name):
    """Work is counted and not timed, so this holds on a slow machine too."""
    assert fmsg.solve(fmsg.load(name)).objective == float(entries()[name].value)
