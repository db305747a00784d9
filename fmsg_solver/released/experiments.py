"""`Study.run` and `Study.recall`, by which the first release's notebooks ask for an experiment."""

from collections.abc import Callable, Sequence
from typing import Any

from fmsg.errors import InputError
from fmsg.parameters import Parameters
from fmsg.program import Program
from fmsg.rule import family, measure
from fmsg.solvers import BASELINES, CONTROLS, NONCONVEX, PAPER_METHOD
from fmsg.study import paper
from fmsg.study.paper import Case
from fmsg.study.records import Task
from fmsg.study.tasks import best_solver, task, yardsticks
from fmsg_solver.study import benchmark, sweep
from fmsg_solver.study.sensitivity import EARLIER_RULE

CASES: dict[int, Callable[[], list[Case]]] = {
    **dict.fromkeys((2, 3, 4, 5), paper.knapsacks),
    **dict.fromkeys((6, 7, 8), paper.plants),
    **dict.fromkeys((9, 10), paper.layouts),
}
OF_THE_SEARCH = {
    "comparison": benchmark.comparison,
    "coverage": benchmark.coverage,
    "growth": benchmark.growth,
    "sweep": sweep.sweep,
}
# The designs of these are in our notebooks, so a released one gets the reference run's records.
RECALLED = ("fitting", "rule", "readings")


def run(study: Any, experiment: str) -> Any:
    """Solve an experiment, and return all of its runs."""
    if experiment in RECALLED:
        return study.source(experiment).runs(experiment)
    if experiment in OF_THE_SEARCH:
        tasks = OF_THE_SEARCH[experiment](study.profile)
    elif experiment in (f"table{number}" for number in CASES):
        tasks = _table(study, int(experiment.removeprefix("table")))
    else:
        raise InputError(f"no notebook has the experiment {experiment!r}")
    study.solve(experiment, tasks)
    return study.archive.runs(f"varied_{experiment}" if study.is_varied else experiment)


def recall(study: Any, *experiments: str) -> Any:
    """Run long experiments in the full profile. In the others, use the reference run's."""
    if study.is_thorough and not set(experiments) & set(RECALLED):
        for experiment in experiments:
            run(study, experiment)
    return study.source(*experiments)


def _table(study: Any, number: int) -> list[Task]:
    cases, profile, tasks = study.rows(CASES[number]()), study.profile, []
    has_method = number in (4, 5, 8, 10)
    for case in cases:
        params = study.params(paper.parameters(number, case.no)) if has_method else None
        for solver in study.solvers(*_solvers(number, case, has_method)):
            limit = profile.limit_for(solver)
            seeds = range(1) if number in (2, 6) else profile.seeds_for(case.instance, solver)
            tasks += [task(case, solver, seed, limit, params) for seed in seeds]
            if number == 3 and solver in BASELINES and (profile.is_full or case is cases[0]):
                tasks.append(task(case, solver, 0, limit, gap=0.1))
    return tasks if number in (2, 6) else tasks + yardsticks(cases)


def _solvers(number: int, case: Case, has_method: bool) -> Sequence[str]:
    if number == 2:
        return "couenne", "scip", "fmsg-search"
    if number == 6:
        return [best_solver(case)]
    return (*PAPER_METHOD, *CONTROLS) if has_method else (*BASELINES, *NONCONVEX)


def runs_for_released_notebooks(program: Program) -> list[tuple[Any, ...]]:
    """Released copies of notebook 16 expect the reference run to hold the first release's rule."""
    F, size, *_ = measure(program)
    values: tuple[Any, ...] = (0.691, 11, 2.13, 5.64, -0.584, 1.07, 0.00122, 5)
    if family(program) == "without":
        values = (1.75, 12.8, 6.65, 21.5, 0.956, 0.908, 2.31e-05, 4)
    delta, alpha, gamma, M, h, d, c, formula = values
    H, Delta, c0, epsilon2 = (
        float(f"{v:.3g}") for v in (h * size + F, d * size, c * size, 1e-4 * size)
    )
    p = Parameters(
        delta, alpha, H, gamma, M, Delta, c0=c0, epsilon2=epsilon2, formula=formula, starts=2
    )
    return [(EARLIER_RULE, "fmsg-lbfgsb", 0, 20, p)]
