import io
import itertools
import os
import subprocess
import sys
import tarfile
import time
from contextlib import suppress

import hypothesis
import numpy as np
import psutil
import pytest

import fmsg
from fmsg.baselines import couenne
from fmsg.study.paths import ROOT

RELEASE = "91f2350"

hypothesis.settings.register_profile(
    "quick", derandomize=True, deadline=None, max_examples=40, database=None
)
hypothesis.settings.load_profile("quick")

needs_couenne = pytest.mark.skipif(couenne.executable() is None, reason="Couenne is not installed")
needs_instances = pytest.mark.skipif(
    not os.environ.get("FMSG_INSTANCES"), reason="FMSG_INSTANCES names no folder of instances"
)
COUENNE = pytest.param("couenne", marks=needs_couenne)


def pytest_collection_modifyitems(items):
    """The longest test goes first, or one worker would be left alone with it at the end."""
    items.sort(key=lambda item: not item.name.startswith("test_every_notebook_runs"))


@pytest.fixture(autouse=True, scope="session")
def isolated(tmp_path_factory):
    """No test downloads from the internet, or touches the user's cache or logs."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("FMSG_OFFLINE", "1")
        patch.setenv("FMSG_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))
        yield


def command(*arguments):
    return [sys.executable, "-m", "fmsg", *map(str, arguments)]


def cli(*arguments, **options):
    return subprocess.run(command(*arguments), capture_output=True, encoding="utf-8", **options)


def all_solutions(instance):
    """Every solution of a small instance, feasible or not, written without the package's help."""
    if instance.kind == "knapsack":
        for bits in itertools.product([0, 1], repeat=len(instance.items)):
            yield {"items": np.flatnonzero(bits).tolist()}
    elif instance.kind == "layout":
        orders = itertools.permutations(range(instance.N))
        for plan in itertools.product(orders, repeat=instance.T):
            yield {"location": plan}
    else:
        cells = range(instance.cells)
        for machines, parts, routes in itertools.product(
            itertools.product(cells, repeat=len(instance.machines)),
            itertools.product(cells, repeat=len(instance.parts)),
            itertools.product(*map(range, instance.route_counts)),
        ):
            yield {"machine_cell": machines, "part_cell": parts, "part_route": routes}


def enumerated_optimum(instance):
    values = []
    for solution in all_solutions(instance):
        try:
            values.append(instance.sign * instance.evaluate(solution))
        except fmsg.InfeasibleError:
            continue
    return instance.sign * min(values)


def stamps(folder):
    """When each record of a run was written."""
    return {path.name: path.stat().st_mtime_ns for path in folder.glob("records/*.json")}


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def from_release(path, folder):
    """A folder as release 0.1 had it, from the repository's history."""
    done = subprocess.run(["git", "archive", RELEASE, path], cwd=ROOT, capture_output=True)
    if done.returncode:
        pytest.skip("the repository's history is not here")
    with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
        archive.extractall(folder, filter="data")
    return folder / path
