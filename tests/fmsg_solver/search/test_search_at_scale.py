"""The search on large and sparse instances, and under short limits."""

import itertools
import os
import shutil
import subprocess
import sys
import tracemalloc

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from conftest import needs_instances
from random_instances import WEIGHTS, weighted_plant
from scipy import sparse

import fmsg
from fmsg.baselines.greedy import greedy_solution
from fmsg.baselines.greedy.knapsack import Bag
from fmsg.run import Run
from fmsg.study.paths import ROOT
from fmsg.study.records import perform
from fmsg_solver.modelling.pyomo_problem import PyomoProblem
from fmsg_solver.search import method, replicas
from fmsg_solver.search.levels import levels
from fmsg_solver.search.plants import PlantSearch
from fmsg_solver.study import sparse_sets


def hidden_teams(n):
    """Teams of 5 earn 2 an item, and hide among pairs that earn 0.5. Only the teams fit."""
    size, order = n // 10, np.random.default_rng(0).permutation(n)
    groups = [*order[:size].reshape(-1, 5), *order[size:].reshape(-1, 2)]
    at = np.sort([pair for group in groups for pair in itertools.combinations(group, 2)]).T
    pairs = sparse.coo_array((np.ones(len(at[0])), at), (n, n))
    return fmsg.Knapsack(np.zeros(n), pairs, np.ones(n), size)


@pytest.mark.slow
def test_teams_are_found_among_loose_pairs():
    """No item earns anything alone. A model has no greedy control, so it needs the relaxation."""
    teams = hidden_teams(5000)
    assert fmsg.solve(teams).objective == fmsg.solve(teams.model()).objective == 1000


@pytest.mark.parametrize("seed", range(5))
def test_the_items_above_a_level_are_the_best_set_at_that_price(seed):
    """The starts of a sparse knapsack rest on this."""
    rng = np.random.default_rng(seed)
    upper = sparse.triu(sparse.random_array((10, 10), density=0.3, rng=rng), 1)
    bag = Bag(rng.normal(size=10) / 4, (upper + upper.T).tocsr(), rng.uniform(1, 5, 10), 0)
    level, every = levels(bag, lambda: False), np.array([*itertools.product([0, 1], repeat=10)])
    profits = np.array([bag.profit(x) for x in every])
    for price in rng.uniform(0, level.max(), 5):
        x = level > price
        best = (profits - price * every @ bag.weights).max()
        assert bag.profit(x * 1.0) - price * x @ bag.weights == pytest.approx(best, abs=1e-3)


@needs_instances
@pytest.mark.slow
def test_a_published_sparse_knapsack_is_solved(tmp_path):
    """The greedy is over 3% off. Work is counted, so this holds on a slow machine too."""
    task = next(t for t in sparse_sets.teams(1, tmp_path) if t.instance.name == "DBLP at 1953")
    best = task.labels["best_known"]
    assert fmsg.solve(task.instance, "greedy").objective < 0.97 * best
    assert fmsg.solve(task.instance).objective > 0.999 * best


@pytest.mark.parametrize("solver", ["fmsg-search", "search-only"])
@pytest.mark.parametrize("size", ["knapsack-400x2", "cells-30x40x90", "layout-20x3"])
def test_the_shortest_limit_gives_the_greedys_value(solver, size):
    """There is always a solution, and the control never beats it."""
    instance = fmsg.load(f"generated-{size}-0")
    result = fmsg.solve(instance, solver, time_limit=1e-9)
    assert (result.stop, result.objective) == (
        "time_limit",
        fmsg.solve(instance, "greedy").objective,
    )


@pytest.mark.parametrize("power", [2, 1.5])
def test_the_shortest_limit_keeps_a_models_feasible_start(power):
    """Few points meet this equality, and neither search has time to find one."""
    rng = np.random.default_rng(0)
    start, sizes = rng.integers(0, 9, 30).tolist(), rng.integers(1, 10**6, 30).tolist()
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(30), domain=pyo.Integers, bounds=(0, 9), initialize=dict(enumerate(start)))
    m.row = pyo.Constraint(expr=sum(sizes[j] * (m.x[j] - start[j]) for j in m.x) == 0)
    m.z = pyo.Objective(expr=sum(m.x[j] ** power for j in m.x))
    assert fmsg.solve(m, time_limit=1e-9).objective == pytest.approx(np.sum(np.power(start, power)))


@pytest.mark.parametrize("seed", range(12))
def test_the_search_for_large_plants_is_right_on_small_ones(seed):
    """It has its own formula for the cost of a move, and here starts from a poor grouping."""
    plant = weighted_plant(seed, WEIGHTS[seed % len(WEIGHTS)])
    run = Run(plant, "fmsg-search", seed)
    search = PlantSearch(plant.arrays(), greedy_solution(plant, lambda: True), run)
    method._drive(search, run)
    search.hand_over()
    assert search.floor.now["cost"] == pytest.approx(search._cost(search.floor.choice), abs=1e-6)
    assert run.objective == pytest.approx(fmsg.solve(plant, "exact").objective)


@pytest.mark.slow
def test_a_large_plant_takes_little_memory(monkeypatch):
    """The products in its objective alone would take 150 MB."""
    monkeypatch.setattr("fmsg_solver.search.plants.MOST_PATIENCE", 5e7)
    plant = fmsg.load("generated-cells-130x150x350-0")
    first = fmsg.solve(plant)  # which loads the compiled code
    tracemalloc.start()
    second = fmsg.solve(plant)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30e6
    assert first.solution == second.solution
    assert first.objective < fmsg.solve(plant, "greedy").objective


@pytest.mark.slow
def test_a_planted_point_of_a_sparse_model_is_found():
    """Each term is 0 at the planted point and never below. Rows are of odd and even lengths."""
    n, rng = 600, np.random.default_rng(0)
    planted, m = rng.integers(0, 2, n).tolist(), pyo.ConcreteModel()
    m.x = pyo.Var(range(n), domain=pyo.Binary)
    off = [1 - m.x[j] if planted[j] else m.x[j] for j in range(n)]
    edges = rng.integers(n, size=(3 * n, 2)).tolist()
    apart = sum(off[i] + off[j] - 2 * off[i] * off[j] for i, j in edges if i != j)
    m.z = pyo.Objective(expr=7 + apart + sum(off) / 4)
    assert replicas.suits(PyomoProblem(m).program())
    assert fmsg.solve(m).objective == 7


@needs_instances
@pytest.mark.slow
def test_a_published_cut_is_reached():
    """To within one step, by its own stop."""
    model = sparse_sets.cut_model(
        next(ROOT.joinpath(os.environ["FMSG_INSTANCES"]).rglob("G32.txt"))
    )
    assert fmsg.solve(model).objective >= sparse_sets.BEST_CUTS["G32"] - 2


@pytest.mark.slow
def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    """As in a container. A file stands where each folder would go, which stops even root."""
    for package in ("fmsg", "fmsg_solver"):
        ignored = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / package, tmp_path / package, ignore=ignored)
    for module in [*tmp_path.rglob("__init__.py")]:
        module.with_name("__pycache__").touch()
    (tmp_path / "home").touch()
    places = ("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR", "LOCALAPPDATA")
    env = os.environ | dict.fromkeys(places, str(tmp_path / "home" / "user"))
    env["NUMBA_OPT"] = "0"  # it compiles sooner
    script = (
        "import fmsg, fmsg.baselines.exact.cells, fmsg.baselines.exact.layout;"
        "print(fmsg.solve(fmsg.Layout([[[0, 3], [2, 0]]], [[0, 1], [4, 0]])).objective)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, env=env, capture_output=True, encoding="utf-8"
    )
    assert done.stdout == "11.0\n"
    assert done.stderr.count("set NUMBA_CACHE_DIR") == 1


@needs_instances
@pytest.mark.slow
def test_the_benchmark_prints_each_solver_beside_the_best_value(tmp_path):
    """Its gaps are against published values that the catalogue does not hold."""
    tasks = sparse_sets.teams(0.1, tmp_path)
    runs = pd.DataFrame(perform(t)[0] | t.labels | {"megabytes": 1} for t in tasks[:2])
    table = sparse_sets.table(runs)
    assert table.solver.tolist() == ["fmsg-search", "greedy"] * 2
    assert table["%E"][1] == table["%E"][3] == f"{100 - 100 * runs.objective[1] / 23.1:.3f}"
