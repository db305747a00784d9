import io
import tracemalloc

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st
from random_instances import random_knapsack, random_layout, random_plant
from scipy import sparse

import fmsg
from fmsg.problems.cells.picture import picture as cells_picture
from fmsg.problems.knapsack.picture import picture as knapsack_picture
from fmsg.problems.layout.picture import picture as layout_picture
from fmsg.subsolvers.relaxed import Relaxation
from fmsg_solver.answers import describe


@pytest.mark.parametrize("draw", [random_knapsack, random_plant, random_layout])
@given(seed=st.integers(0, 10**6))
def test_three_views_agree(draw, seed):
    """The Pyomo model, what F-MSG minimises and the direct evaluation are written separately."""
    instance, x = draw(np.random.default_rng(seed))
    value, model = instance.evaluate(instance.decode(x)), instance.model()
    for variable, bit in zip(instance.variables(model), x, strict=True):
        variable.set_value(int(bit))
    assert pyo.value(model.z) == pytest.approx(value)
    assert all(row.slack() >= 0 for row in model.component_data_objects(pyo.Constraint))
    point = Relaxation(instance.program(), slack=False).point(x.astype(float))
    assert instance.sign * point.f0 == pytest.approx(value)
    assert not point.f.any()


def test_objectives_worked_by_hand():
    """Agreement among our own three views would not catch a shared misreading."""
    knapsack = fmsg.Knapsack([1, 2, 4], [[0, 10, 20], [10, 0, 40], [20, 40, 0]], [1, 1, 1], 2)
    assert knapsack.evaluate({"items": [0, 2]}) == 25
    plant = fmsg.Cells(3, [[[0], [0, 2]], [[2]]], weights=(1, 10))
    grouping = {"machine_cell": [0, 0, 1], "part_cell": [0, 1], "part_route": [1, 0]}
    assert (plant.evaluate(grouping), plant.efficacy(grouping)) == (11, 0.5)
    layout = fmsg.Layout([[[0, 1], [2, 0]], [[0, 4], [0, 0]]], [[0, 3], [5, 0]], [100, 1000])
    assert layout.evaluate({"location": [[0, 1], [1, 0]]}) == 3 + 10 + 20 + 1100


@pytest.mark.parametrize(
    ("name", "solution"),
    [("camping.csv", {"items": items}) for items in ([0, 0], [8], [-1], [0.5], [*range(8)])]
    + [("bakery.csv", {"location": plan}) for plan in ([[0, 1, 2, 2]] * 3, [[0, 1, 2, 3]], None)]
    + [("workshop.csv", {"machine_cell": [0] * 6, "part_cell": [0] * 6, "part_route": [1] * 6})],
)
def test_the_checker_refuses(name, solution):
    """Every reported number rests on it."""
    with pytest.raises(fmsg.InfeasibleError):
        fmsg.load(name).evaluate(solution)


DEGENERATE = {
    "one item": (fmsg.Knapsack([5], [[0]], [3], 3), 5),
    "capacity 0": (fmsg.Knapsack([5, 2], [[0, 1], [0, 0]], [3, 1], 0), 0),
    "everything fits": (fmsg.Knapsack([5, 2], [[0, 1], [0, 0]], [0.1, 0.2], 0.3), 8),
    "one machine": (fmsg.Cells(1, [[[0]], [[0]]]), 0),
    "one period": (fmsg.Layout([[[0, 3], [1, 0]]], [[0, 1], [2, 0]]), 5),
    "one department": (fmsg.Layout([[[0]], [[0]]], [[0]], [4]), 0),
}
PICTURES = {"knapsack": knapsack_picture, "cells": cells_picture, "layout": layout_picture}


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["fmsg-search", "fmsg-lbfgsb", "fmsg-ipopt", "exact"])
@pytest.mark.parametrize("name", DEGENERATE)
def test_degenerate_instances_solve(name, solver):
    """Students try these first."""
    instance, optimum = DEGENERATE[name]
    assert fmsg.solve(instance, solver).objective == optimum


@pytest.mark.parametrize(
    "instance",
    [instance for instance, _ in DEGENERATE.values()]
    + [fmsg.Knapsack([1, 1], np.zeros((2, 2)), [1, 1], 2, items=[r"$\oops$", "<b>"])],
)
def test_any_solution_can_be_drawn_and_described(instance):
    """A name between dollar signs must not be parsed as mathematics."""
    solution, png = fmsg.solve(instance).solution, io.BytesIO()
    PICTURES[instance.kind](instance, solution).savefig(png, dpi=30)
    assert png.getvalue().startswith(b"\x89PNG")
    assert describe(instance, solution).startswith(("Pack", "Cell", "Period"))


def test_generators_are_seeded_and_keep_to_their_size():
    """Stand-ins must be the printed size, and the same for everyone."""
    knapsack = fmsg.load("generated-knapsack-100x25-1")
    assert np.count_nonzero(knapsack.pair_profits) / 4950 == pytest.approx(0.25, abs=0.02)
    assert 50 <= knapsack.capacity <= knapsack.weights.sum()
    assert fmsg.load("generated-cells-26x28x71-5").size == "26/28/71"
    a, b, c = (fmsg.load(f"generated-layout-7x2-{seed}").checksum for seed in (1, 1, 2))
    assert a == b != c


@pytest.mark.parametrize("form", [sparse.coo_array, sparse.csc_matrix, sparse.dok_array])
@pytest.mark.parametrize("side", [lambda q: q, lambda q: q.T, lambda q: q + q.T, lambda q: 0 * q])
def test_sparse_pair_profits_make_the_same_knapsack(form, side):
    """Records are found by the checksum, which must not depend on how the numbers are held."""
    k = fmsg.load("generated-knapsack-12x30-1")
    dense, twin = (
        fmsg.Knapsack(k.profits, held(side(k.pair_profits)), k.weights, k.capacity)
        for held in (np.array, form)
    )
    assert twin.checksum == dense.checksum
    assert np.array_equal(twin.pair_profits, dense.pair_profits)


@pytest.mark.parametrize(
    ("pairs", "cause"),
    [
        ([[0, 1, 0], [0, 0, 0]], "shape 2 × 2"),
        ([[0, np.nan], [0, 0]], "not a number"),
        ([[0, 0], [0, 3]], "item 2 has a pair profit with itself"),
        ([[0, 1], [2, 0]], "items 1 and 2 is 1 above the diagonal and 2 below"),
    ],
)
def test_sparse_pair_profits_are_checked_like_dense_ones(pairs, cause):
    """They take another way into the knapsack."""
    with pytest.raises(fmsg.InputError, match=cause):
        fmsg.Knapsack([1, 1], sparse.coo_array(np.array(pairs)), [1, 1], 1)


def test_an_edit_to_the_dense_pair_profits_counts():
    """Programs for the releases could change that array in place."""
    bag = fmsg.Knapsack([1, 1], sparse.coo_array([[0, 2], [0, 0]]), [1, 1], 2)
    bag.pair_profits[0, 1] = 5
    assert bag.evaluate({"items": [0, 1]}) == -bag.program().values(np.ones(2))[0] == 7


def test_a_sparse_knapsack_stays_sparse():
    """Its dense matrix would take 35 MB."""
    n = 2100
    tracemalloc.start()
    chain = fmsg.Knapsack(np.zeros(n), sparse.eye_array(n, k=1), np.ones(n), n - 10)
    assert chain.checksum.startswith("3cbc61a9d0187ed1")  # as the releases gave it
    assert chain.program().Q.nnz == 2 * (n - 1)
    assert chain.evaluate({"items": [0, 1, 2, 9]}) == 2
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5e6
