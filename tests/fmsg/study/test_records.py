import json
import os
import subprocess
import sys

import numpy as np
import pytest
from conftest import cluster, stamps

import fmsg
from fmsg.study import profiles, provenance
from fmsg.study.archive import Archive
from fmsg.study.records import Task
from fmsg_solver.study.sweep import sweep

BAG = fmsg.load("generated-knapsack-15x50-1")


def test_tables_share_a_solve_and_other_settings_do_not(tmp_path):
    archive = Archive(tmp_path)
    archive.complete("first", [Task(BAG, "greedy")])
    before = stamps(tmp_path)
    other = fmsg.load("generated-knapsack-15x50-2")
    tasks = [Task(BAG, "greedy"), Task(BAG, "greedy", seed=1), Task(other, "greedy")]
    archive.complete("second", tasks)
    assert len(stamps(tmp_path)) == 3 and before.items() <= stamps(tmp_path).items()


def test_a_truncated_stale_or_false_record_is_solved_again(tmp_path):
    archive, tasks = Archive(tmp_path), [Task(BAG, "greedy", seed=seed) for seed in range(6)]
    first = archive.complete("runs", tasks)
    kept, cut, *edited = (archive.record_path(task.name) for task in tasks)
    cut.write_bytes(cut.read_bytes()[:90])
    changes = {"code": "0", "solver_version": "0", "machine": "another", "objective": 1e9}
    for path, (name, value) in zip(edited, changes.items(), strict=True):
        path.write_text(json.dumps(json.loads(path.read_bytes()) | {name: value}), "utf-8")
    before = stamps(tmp_path)
    again = archive.complete("runs", tasks)
    assert again[list(changes)].equals(first[list(changes)])
    assert [name for name, stamp in stamps(tmp_path).items() if before[name] == stamp] == [
        kept.name
    ]


def test_the_machine_is_described_with_its_vector_instructions():
    """Other instructions give other results, so they must count as another machine."""
    if not (found := np.show_config("dicts")["SIMD Extensions"].get("found")):
        pytest.skip("this processor has no instructions to switch off")
    code = "from fmsg.study import provenance; print(provenance.machine())"
    fewer = os.environ | {"NPY_DISABLE_CPU_FEATURES": found[-1]}
    other = subprocess.check_output([sys.executable, "-c", code], env=fewer, text=True)
    assert found[-1] in provenance.machine() != other.strip()


@pytest.mark.slow
def test_a_sweep_is_the_same_wherever_it_runs_and_survives_a_lost_worker(tmp_path):
    tasks = sweep(profiles.choose("full"), points=2, seeds=1)

    def solutions(name, **where):
        return Archive(tmp_path / name).complete("sweep", tasks, **where).solution.tolist()

    with cluster() as (address, workers):

        def lose_a_worker(done, total):
            if done == 2:
                workers[0].kill()

        on_cluster = solutions("cluster", scheduler=address, progress=lose_a_worker)
    assert on_cluster == solutions("one", jobs=1) == solutions("two", jobs=2)
    assert sum(solution is not None for solution in on_cluster) > len(tasks) / 2


def test_an_address_that_is_none_is_named(tmp_path):
    with pytest.raises(fmsg.InputError, match="no Dask scheduler answers at what://"):
        Archive(tmp_path).complete("runs", [Task(BAG, "greedy")], scheduler="what://")
