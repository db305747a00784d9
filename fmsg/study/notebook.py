"""What a notebook calls: solve an experiment, and show and store its tables and figures."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
from IPython import get_ipython
from IPython.display import Image, Markdown, display
from matplotlib.figure import Figure

from fmsg.interrupts import let_stop_end_the_cell
from fmsg.parameters import Parameters
from fmsg.plot import rendered
from fmsg.solvers import AnySolver
from fmsg.study import ledger, manifest, paper, paths, profiles, progress, settings, tables, varied
from fmsg.study.archive import DAMAGE, REFERENCE, Archive
from fmsg.study.catalogue import HOW_TO_GET
from fmsg.study.export import markdown_text, number, to_markdown
from fmsg.study.profiles import Renewal
from fmsg.study.records import Task
from fmsg.study.tasks import task
from fmsg_solver.released.lost import lost_names_of

BOOKKEEPING = ["format", "record", "checksum", "code", "machine", "solver_version", "feasible"]
WORDS = {"%E": "gap, %", "z": "value", "s": "seconds"}  # for the paper's symbols
FROM_THE_REFERENCE = "*What follows needs a long run, so it is taken from the reference run.*"


class Study:
    """The settings of a notebook's parameters cell.

    A notebook that is opened alone writes to reports/local/lab, so that trying other
    parameters there leaves a finished run as it is.
    """

    def __init__(
        self,
        profile: str = "quick",
        out: str | None = None,
        jobs: int | None = None,
        scheduler: str | None = None,
        seeds: int | None = None,
        time_limit: float | None = None,
        rows: Sequence[str] | None = None,
        solvers: Sequence[AnySolver] | None = None,
        params: Mapping[str, Any] | None = None,
    ) -> None:
        if shell := get_ipython():
            let_stop_end_the_cell(shell)
        seeds, limit = settings.count("seeds", seeds), settings.seconds("time_limit", time_limit)
        self.jobs, self.scheduler = settings.count("jobs", jobs), scheduler or None
        self._rows = settings.listed(rows)
        self._solvers = settings.solvers("solvers", solvers)
        self._params = settings.changes("params", params)
        self.profile = replace(profiles.choose(profile, seeds, limit), skips_slow=not self._solvers)
        self._edits: dict[str, list[str]] = {}  # by experiment, as its cell last ran
        self._said_in_cell = -1
        folder = settings.folder("out", out)
        self.archive = Archive(paths.writable(folder or paths.local() / "lab"))
        if folder and "profile" not in ledger.read(folder):
            manifest.write(self.archive, self.profile)

    @property
    def is_varied(self) -> bool:
        """Whether the parameters, or an edit of a cell, depart from the paper's experiment."""
        return bool(self._asked()) or any(self._edits.values())

    def _asked(self) -> list[str]:
        """In words, what the parameters cell changes."""
        names = [getattr(solver, "name", None) or str(solver) for solver in self._solvers]
        lists = {"the rows": self._rows, "the solvers": [paper.NAMES.get(n, n) for n in names]}
        chosen = [f"{what} {', '.join(map(str, some))}" for what, some in lists.items() if some]
        return [*(varied.setting(*change) for change in self._params.items()), *chosen]

    def rows(self, cases: Sequence[paper.Case]) -> list[paper.Case]:
        """The rows that were asked for, or else the profile's."""
        wanted = settings.among("rows", self._rows, [case.no for case in cases])
        chosen = [c for c in cases if c.no in wanted] or list(cases[: self.profile.rows])
        self.introduce(chosen)
        return chosen

    def solvers(self, *usual: AnySolver) -> list[AnySolver]:
        """The solvers that were asked for, or else these."""
        return self._solvers or list(usual)

    def params(self, printed: Parameters) -> Parameters:
        """These parameters, with the changes that were asked for."""
        return printed.updated(self._params)

    def seeded(
        self,
        case: paper.Case,
        solver: AnySolver,
        params: Parameters | None = None,
        gap: float = 0.0,
    ) -> list[Task]:
        """A solve for each of the profile's seeds, with its time limit."""
        limit, seeds = self.profile.limit_for(solver), self.profile.seeds_for(case.instance, solver)
        return [task(case, solver, seed, limit, params, gap) for seed in seeds]

    def introduce(self, cases: Iterable[paper.Case] = ()) -> None:
        """Say if this run is short, and warn of rows that are not the paper's instances."""
        ours, full = self.profile, profiles.PROFILES["full"]
        if replace(ours, skips_slow=full.skips_slow) != full:
            say(
                f"*This is {'a full' if ours.is_full else 'a short'} run, with "
                f"{profiles.effort(ours.seeds, ours.time_limit)}. The text describes the "
                f"reference run, which has {full.seeds} seeds and {full.time_limit:g} s.*"
            )
        # The plants' notebooks explain their own stand-ins, which no download can replace.
        if any(case.origin == paper.STAND_IN and case.instance.kind != "cells" for case in cases):
            say(
                "> **Stand-ins.** The paper's instances are not on this machine, so generated ones "
                f"of the same size take their place. To get the real files, {HOW_TO_GET}."
            )

    def solve(self, experiment: str, tasks: Sequence[Task]) -> pd.DataFrame:
        """Solve what has no record yet, and return one row for each run."""
        tasks, self._edits[experiment] = varied.examined(experiment, tasks)
        if changes := "; ".join(dict.fromkeys(self._edits[experiment] + self._asked())):
            experiment = f"varied_{experiment}"
            say(
                f"> **A varied run**, with {markdown_text(changes)}. It is not the paper's "
                "experiment, and feeds no verdict. The text describes the reference run."
            )
        renewal = Renewal.now()
        if renewal and experiment in renewal.frozen:
            return _tidy(self.archive.runs(experiment))
        takes_any_record = renewal is not None and experiment not in renewal.here
        with progress.counter(experiment) as count:
            where = self.jobs, self.scheduler
            runs = self.archive.complete(experiment, tasks, *where, count, takes_any_record)
        for run in runs[runs.status == "error"].drop_duplicates("solver").itertuples():
            say(f"> **{markdown_text(run.solver)} failed.** {markdown_text(run.message)}")
        if not progress.is_relayed():  # `fmsg reproduce` does this once, at its end
            self._bring_up_to_date(experiment)
        return _tidy(runs.assign(**{varied.COLUMN: changes}) if changes else runs)

    def _bring_up_to_date(self, experiment: str) -> None:
        """Describe the run again, and write each table that rests on these solves."""
        archive = self.archive
        manifest.write(archive, self.profile)
        if not manifest.has_older_rules(archive.folder):
            with _going_on():
                touched = archive.resting_on(archive.files(experiment))
                tables.write_all(archive, archive.folder, touched)

    @property
    def is_thorough(self) -> bool:
        """Whether to run the long experiments."""
        return self.profile.is_full and not self.is_varied

    def source(self, *experiments: str) -> Archive:
        """This run if it has these experiments in full, and otherwise the reference run."""
        ours = self.archive.experiments()
        if self.is_thorough and all(e in ours and _is_whole(self.archive, e) for e in experiments):
            return self.archive
        if (cell := getattr(get_ipython(), "execution_count", 0)) != self._said_in_cell:
            say(FROM_THE_REFERENCE)
        self._said_in_cell = cell
        return REFERENCE

    def in_full(self, *experiments: str) -> list[pd.DataFrame]:
        """The runs of each experiment from `source`, for a text that speaks of the full profile."""
        source = self.source(*experiments)
        return [_tidy(source.runs(experiment)) for experiment in experiments]

    def table(self, name: str, source: Archive | None = None) -> pd.DataFrame:
        """Build a table from the records. If they are this run's, store it too."""
        if name == "claims":  # released notebooks read columns that this table no longer has
            from fmsg_solver.released.claims import wide_claims

            return wide_claims(self, source)
        return self._built(name, source)

    def verdicts(self) -> list[pd.DataFrame]:
        """The claims with their verdicts, the checks behind them, and the grid of other choices."""
        source = self.source(*tables.find("claims").experiments)
        return [self._built(name, source) for name in ("claims", "checks", "grid")]

    def _built(self, name: str, source: Archive | None) -> pd.DataFrame:
        if source is None and not (wanted := tables.find(name)).is_within(self.archive):
            source = self.source(*wanted.experiments or wanted.optional)
        table = tables.build(name, source or self.archive)
        if source in (None, self.archive):
            with _going_on():
                tables.write(name, table, self.archive.folder)
        return table

    def figure(
        self, name: str, figure: Figure, description: str, of: pd.DataFrame | None = None
    ) -> None:
        """Show a figure with its caption, and store it unless the run is varied.

        If the runs that it is `of` are varied, the caption names their changes.
        """
        png = rendered(figure)
        caption = varied.caption(of, description)
        if not self.is_varied:
            ledger.store(self.archive.folder, {f"figures/{name}.png": png})
        width = int(100 * figure.get_figwidth())
        display(Image(png, width=width, metadata={"alt": caption}))
        say(f"*{caption if caption == description else markdown_text(caption)}*")

    def __getattr__(self, name: str) -> Any:
        """Notebooks of the first release call `run` and `recall`."""
        if name not in ("run", "recall"):
            raise AttributeError(f"a Study has no {name!r}")
        from fmsg_solver.released import experiments

        return partial(getattr(experiments, name), self)


@contextmanager
def _going_on() -> Iterator[None]:
    """A table that cannot be stored is named, and stops no notebook. Its records are safe."""
    try:
        yield
    except DAMAGE as error:
        ledger.log.warning(f"A table was not stored: {error}")


def _is_whole(archive: Archive, experiment: str) -> bool:
    runs = archive.runs(experiment)
    stand_ins = (runs.origin == paper.STAND_IN) & (runs.problem != "cells")
    return not (stand_ins | (runs.status == "unavailable")).any()


def _tidy(runs: pd.DataFrame) -> pd.DataFrame:
    runs = runs[runs.role != "yardstick"].drop(columns=BOOKKEEPING).reset_index(drop=True)
    first = ["no", "origin", "solver", "seed", "objective", "target", "error", "seconds", "stop"]
    return runs[[*first, *runs.columns.drop(first)]]


def say(text: str) -> None:
    """Show Markdown."""
    display(Markdown(text))


def show(table: pd.DataFrame, folded: str | None = None) -> None:
    """Show a table in full and in readers' words. With `folded`, it opens on a click there."""
    table = table.rename(columns=lambda name: " ".join(WORDS.get(w, w) for w in str(name).split()))
    table = table.rename(columns={"no": "instance"} if "instance" not in table else {})
    table = table.map(lambda cell: number(cell) if isinstance(cell, float | None) else cell)
    table = table.map(lambda cell: ", ".join(paper.NAMES.get(w, w) for w in str(cell).split(", ")))
    text = to_markdown(table)
    say(f"<details><summary>{folded}</summary>\n\n{text}\n</details>" if folded else text)


__getattr__ = lost_names_of(__name__)
