"""What a notebook calls: run an experiment, and show and store its tables and figures."""

import io
import os
from collections.abc import Iterable
from pathlib import Path

import pandas as pd
from IPython.display import Image, Markdown, display
from matplotlib.figure import Figure
from tqdm import tqdm

from fmsg.study import paper, paths, profiles, tables
from fmsg.study.archive import Archive
from fmsg.study.catalogue import HOW_TO_GET
from fmsg.study.experiments import EXPERIMENTS
from fmsg.study.export import number, to_markdown


class Study:
    """A profile and an output folder, from a notebook's parameters cell.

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
    ) -> None:
        self.profile = profiles.choose(profile, seeds, time_limit)
        self.archive = Archive(paths.writable(Path(out) if out else paths.local() / "lab"))
        self.jobs, self.scheduler = jobs, scheduler

    def introduce(self, cases: Iterable[paper.Case] = ()) -> None:
        """Say which profile this is, and warn of rows that are not the paper's instances."""
        p = self.profile
        say(f"*Profile {p.name}: up to {p.seeds} seeds, and {p.time_limit:g} s for each baseline.*")
        stand_ins = [case for case in cases if case.origin == paper.STAND_IN]
        if stand_ins:
            rows = ", ".join(dict.fromkeys(f"{c.instance.kind} {c.no}" for c in stand_ins))
            lost = [c for c in stand_ins if c.instance.kind == "cells" and c.no != "5"]
            advice = f" To get the real files, {HOW_TO_GET}." if len(lost) < len(stand_ins) else ""
            if lost:
                advice += " Cell instances 2 to 5 must be typed in from print: see docs/data.md."
            say(
                f"> **Stand-ins.** These rows use generated instances of the paper's size, and are "
                f"never set against its values: {rows}.{advice}"
            )

    def run(self, experiment: str) -> pd.DataFrame:
        """Solve what has no record yet, and return one row for each run."""
        tasks, report = EXPERIMENTS[experiment](self.profile), os.environ.get("FMSG_PROGRESS")
        with tqdm(desc=experiment, unit="solve", delay=1, leave=False, disable=bool(report)) as bar:

            def progress(done: int, total: int) -> None:
                bar.total = total
                bar.update(done - bar.n)
                if report:
                    paths.write_atomically(Path(report), f"{experiment} {done}/{total}")

            return self.archive.complete(experiment, tasks, self.jobs, self.scheduler, progress)

    def recall(self, *experiments: str) -> Archive:
        """Run long experiments in the full profile. In the others, use the reference run's."""
        if not self.profile.is_full:
            say(
                "> **Not run here.** The results below come from the records of the committed "
                "reference run. The full profile runs them afresh."
            )
            return Archive(paths.REFERENCE)
        for experiment in experiments:
            self.run(experiment)
        return self.archive

    def table(self, name: str, source: Archive | None = None) -> pd.DataFrame:
        """Build a table from the records. If they are this run's, store it too."""
        table = tables.build(name, source or self.archive)
        if source in (None, self.archive):
            tables.write(name, table, self.archive.folder)
        return table

    def figure(self, name: str, figure: Figure, description: str) -> None:
        """Store a figure, and show it."""
        png = io.BytesIO()
        figure.savefig(png, format="png", dpi=110, metadata={"Software": None})
        paths.write_atomically(self.archive.folder / "figures" / f"{name}.png", png.getvalue())
        display(Image(png.getvalue(), alt=description))


def say(text: str) -> None:
    """Show Markdown."""
    display(Markdown(text))


def show(table: pd.DataFrame) -> None:
    """Show a table in full."""
    say(to_markdown(table.map(lambda cell: number(cell) if isinstance(cell, float) else cell)))
