import itertools
import math
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from conftest import enumerated_optimum, needs_instances
from random_instances import random_knapsack, random_layout, random_plant

import fmsg
import fmsg_solver
from fmsg.run import Run
from fmsg.study.catalogue import entries
from fmsg_solver.modelling.pyomo_problem import PyomoProblem
from fmsg_solver.search.kronecker import Kronecker, kronecker_form
from fmsg_solver.search.layouts import LayoutSearch
from fmsg_solver.search.structure import recognise
from fmsg_solver.search.tabu import TabuSearch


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


@pytest.mark.slow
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


def model_of(domains, objective, rows=()):
    """The functions take a list of variables, or of arrays of their values."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(len(domains)), domain=pyo.Integers, bounds=lambda _, j: domains[j])
    x = list(m.x.values())
    m.z = pyo.Objective(expr=objective(x))
    m.rows = pyo.ConstraintList()
    for row in rows:
        m.rows.add(row(x))
    return m


def enumerated(domains, objective, rows=()):
    x = np.array(list(itertools.product(*(range(low, high + 1) for low, high in domains)))).T
    return objective(x)[np.all([x[0] == x[0], *(row(x) for row in rows)], axis=0)].min()


def random_polynomial(rng, n, degree):
    terms = [
        (int(rng.integers(-9, 10)), rng.integers(n, size=rng.integers(1, degree + 1)))
        for _ in range(3 * n)
    ]
    return lambda x: sum(c * math.prod(x[j] for j in at) for c, at in terms)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
def test_polynomials_against_enumeration(seed):
    """Higher terms in the objective and the rows, over a group, 0-1 variables and integers."""
    rng = np.random.default_rng(seed)
    domains = [(0, 1)] * 7 + [(-3, 2), (1, 11), (4, 4)]
    f, g, h = (random_polynomial(rng, 10, degree) for degree in (4, 3, 2))
    inside = [0, 1, 0, *(int(rng.integers(low, high + 1)) for low, high in domains[3:])]
    rows = [
        lambda x: x[0] + x[1] + x[2] == 1,
        lambda x: g(x) <= g(inside),
        lambda x: h(x) == h(inside),
    ]

    def objective(x):
        return f(x) + (x[7] - 2 * x[8] + x[0]) ** 3 / 4

    m = model_of(domains, objective, rows)
    problem = PyomoProblem(m)
    search = TabuSearch(problem.program(), Run(problem, "fmsg-search"))
    search.refresh_after = math.inf
    for _ in range(3):
        search.explore()
    for state in search.states:
        kept = state.slope.copy(), state.g.copy(), state.now["f0"].copy()
        search.tables.refresh(state)
        for before, after in zip(kept, (state.slope, state.g, state.now["f0"]), strict=True):
            assert before == pytest.approx(after, abs=1e-6)
    assert search.best.f0 == pytest.approx(search.program.values(search.best.x)[0])
    assert fmsg.solve(m, seed=seed).objective == enumerated(domains, objective, rows)


@pytest.mark.parametrize(
    "product",
    [
        lambda x: x[0] * x[0] * x[1] * x[2],
        lambda x: x[0] ** 2 * x[1] * x[2],
        lambda x: x[0] ** 2 * x[1] + 0.5 * x[0] * x[0] * x[1] * x[2],
    ],
)
def test_a_polynomial_keeps_its_derivatives(product):
    """The paper's method and Bonmin need them, also where a variable is held at one value."""
    m = model_of([(0, 3), (0, 3), (2, 2)], lambda x: product(x) - 5 * x[1])
    program = PyomoProblem(m).program()
    assert hasattr(program, "bits")
    assert program.gradient(np.array([1.5, 2.0]), np.empty(0)) == pytest.approx([12, -0.5])


@pytest.mark.parametrize(
    ("domain", "objective"),
    [
        ((1, 5), lambda x: x[0] / x[1]),
        ((1, 5), lambda x: x[0] ** 0.5 * x[1]),
        ((1, 5), lambda x: x[0] ** x[1]),
        ((0, 10**6), lambda x: x[0] * x[1]),
        ((0, 999), lambda x: x[0] ** 6 - x[1]),
    ],
)
def test_other_models_are_left_to_the_general_search(domain, objective):
    """They are no polynomials, or their bits would drown in rounding errors."""
    assert not hasattr(PyomoProblem(model_of([domain] * 2, objective)).program(), "bits")


def test_corners_are_only_a_start_for_continuous_variables():
    """The best corner is worth 2, and halves are worth 2.5."""
    m = model_of(
        [(0, 1)] * 4,
        lambda x: -sum(x),
        [lambda x, j=j: x[j] + x[(j + 1) % 3] <= 1 for j in range(3)],
    )
    for j in range(3):
        m.x[j].domain = pyo.Reals
    assert hasattr(PyomoProblem(m).program(), "bits")
    assert fmsg.solve(m).objective == pytest.approx(-2.5)


@pytest.mark.slow
def test_chains_reroute_a_path():
    """Every flip breaks two equalities outside S, and the multipliers have to come into play."""
    k, rng = 9, np.random.default_rng(0)
    nodes = list(itertools.product(range(k), repeat=2))
    arcs = [(a, b) for a in nodes for b in ((a[0] + 1, a[1]), (a[0], a[1] + 1)) if max(b) < k]
    q, supply = rng.integers(1, 10, (len(arcs),) * 2), {nodes[0]: 1, nodes[-1]: -1}
    rows = [
        lambda x, v=v: (
            sum(x[j] * ((a == v) - (b == v)) for j, (a, b) in enumerate(arcs) if v in (a, b))
            == supply.get(v, 0)
        )
        for v in nodes
    ]
    m = model_of([(0, 1)] * len(arcs), lambda x: np.array(x) @ q @ np.array(x), rows)
    number, costs = {arc: j for j, arc in enumerate(arcs)}, []
    for down in itertools.combinations(range(2 * k - 2), k - 1):
        row = itertools.accumulate((step in down for step in range(2 * k - 2)), initial=0)
        path = [number[arc] for arc in itertools.pairwise((i, n - i) for n, i in enumerate(row))]
        costs.append(q[np.ix_(path, path)].sum())
    result = fmsg.solve(m)
    assert result.objective == min(costs)
    assert 4 in set(result.trace.step)


def test_many_groups_find_a_planted_colouring():
    """Single moves leave walls between regions that are each coloured well."""
    side, cell = 14, np.arange(14 * 14 * 3).reshape(14, 14, 3)
    shuffled = np.random.default_rng(0).permuted(cell, axis=2)
    pairs = [(shuffled.ravel(), np.roll(shuffled, 1, axis).ravel()) for axis in (0, 1)]
    m = model_of(
        [(0, 1)] * cell.size,
        lambda x: -sum(x[i] * x[j] for pair in pairs for i, j in zip(*pair, strict=True)),
        [lambda x, at=at: sum(x[j] for j in at) == 1 for at in cell.reshape(-1, 3)],
    )
    assert fmsg.solve(m).objective == -2 * side**2


@pytest.mark.parametrize("periods", [1, 3])
def test_a_layouts_model_is_recognised(periods):
    """A Pyomo model has only Q, from which flows, distances and shifts must be recovered."""
    rng = np.random.default_rng(periods)
    shapes = (periods, 5, 5), (5, 5), (periods - 1, 5, 5, 5)
    layout = fmsg.Layout(*(rng.integers(0, 20, shape) for shape in shapes[: 2 + (periods > 1)]))
    m = layout.model()
    assert kronecker_form(PyomoProblem(m).program())
    assert fmsg.solve(m).objective == fmsg.solve(layout, "exact").objective
    m.z.expr += 3 * m.x[0, 0, 1] * m.x[0, 2, 3]
    assert kronecker_form(PyomoProblem(m).program()) is None


@pytest.mark.parametrize("n", [1, 2, 7])
@pytest.mark.slow
def test_layouts_of_extreme_numbers(n):
    """One huge flow must not hide the small ones from a search in single precision."""
    flows, distances = np.random.default_rng(n).integers(1, 9, (2, n, n)).astype(float)
    flows[0, -1] = 1e12
    np.fill_diagonal(flows, 0)
    layout, index = fmsg.Layout([flows], distances), np.arange(n * n).reshape(1, n, n)
    form = Kronecker(index, 0.0 * index, layout.flows, distances[None], layout.A)
    search = LayoutSearch(form, 0.0, Run(layout, "fmsg-search"))
    while search.work < search.patience:
        search.explore()
    assert search.best.f0 == fmsg.solve(layout, "exact").objective


def test_a_seed_fixes_a_layout():
    """It has a search of its own, whose random numbers come from Python and from the kernels."""
    layout = fmsg.load("generated-layout-12x2-0")
    first, second = (fmsg.solve(layout, seed=3) for _ in range(2))
    assert first.solution == second.solution
    assert first.trace.H.equals(second.trace.H)


def test_the_search_knows_no_problem():
    """It must work from the program alone."""
    files = list(Path(fmsg_solver.__file__).with_name("search").glob("*.py"))
    assert files
    assert not [file.name for file in files if "fmsg.problems" in file.read_text("utf-8")]
