"""Every experiment by name: a function from a profile to the solves that it needs."""

from collections.abc import Callable
from functools import partial

from fmsg.study.experiments import benchmark, replication, sensitivity
from fmsg.study.profiles import Profile
from fmsg.study.records import Task

EXPERIMENTS: dict[str, Callable[[Profile], list[Task]]] = {
    **{f"table{number}": partial(replication.table, number) for number in range(2, 11)},
    "comparison": benchmark.comparison,
    "coverage": benchmark.coverage,
    "growth": benchmark.growth,
    "sweep": sensitivity.sweep,
    "fitting": sensitivity.fitting,
    "rule": sensitivity.rule,
    "readings": sensitivity.readings,
}
