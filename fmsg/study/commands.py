"""The commands of the study. Each loads what it needs, and returns its exit status."""

import sys
import warnings
from argparse import Namespace
from typing import Any

from fmsg.study import paths


def reproduce(options: Namespace) -> int:
    """Run the notebooks."""
    out = paths.writable(options.out or paths.local())
    from fmsg.study import executor, runner

    notebooks = runner.select(options.notebooks or paths.NOTEBOOKS, options.only)
    if options.scheduler:
        with executor.executor(scheduler=options.scheduler):
            pass  # a wrong address should fail once, and not in every notebook
    given = _given(options, "profile", "jobs", "scheduler", "seeds", "time_limit")
    return int(bool(runner.reproduce(notebooks, out, given)))


def verify(options: Namespace) -> int:
    """Check a run."""
    from fmsg.study.verify import verify

    finished = (paths.local() / "manifest.json").exists()
    folder = options.folder or (paths.local() if finished else paths.REFERENCE)
    findings = verify(folder)
    print(f"Verifying {folder}", findings, sep="\n")
    return int(bool(findings.disagreements))


def recheck(options: Namespace) -> int:
    """Set a stored finding beside a fresh one."""
    from fmsg.study.recheck import recheck

    return recheck(options.what, options.jobs, options.out and paths.writable(options.out))


def report(options: Namespace) -> int:
    """Rebuild the tables and the site without solving anything."""
    from fmsg.study import ledger, manifest, report
    from fmsg.study.archive import Archive

    folder = options.folder or paths.REFERENCE
    manifest.require_a_run(folder)
    usual = paths.local() / "reference" if paths.is_reference(folder) else folder
    out = paths.writable(options.out or usual)
    page = report.write(Archive(folder), out)
    if damaged := ledger.damage(folder):
        print(report.about_damage(Archive(folder), damaged), file=sys.stderr)
    print(f"Tables: {out / 'tables'}\nReport: {page}")
    return int(bool(damaged))


def renew(options: Namespace) -> int:
    """Bring the reference run up to date."""
    from fmsg.study.renewal import renew

    return renew(options.here, options.jobs)


def get_couenne(_: Namespace) -> int:
    """Download Couenne, unless it is here."""
    from fmsg.study.get_couenne import get_couenne

    return get_couenne()


def compare(options: Namespace) -> int:
    """Set solvers side by side. A failed solve is a finding, and no failure of the command."""
    from fmsg.study.comparison import compare

    out = options.out or paths.local() / "comparison"
    given = _given(options, "seeds", "time_limit", "jobs", "scheduler")
    with warnings.catch_warnings():  # what a file's reader assumed or left out
        warnings.showwarning = lambda message, *_, **__: print("fmsg:", message, file=sys.stderr)
        print(compare(options.problems, options.solvers, out=out, **given))
    print(f"\nThe tables, the performance profile and the records are in {out}")
    return 0


def init(options: Namespace) -> int:
    """Copy the notebooks and the samples."""
    from fmsg.study.starter import init

    return init(options.folder)


def doctor(_: Namespace) -> int:
    """Try every solver."""
    from fmsg.study.doctor import doctor

    return doctor()


def _given(options: Namespace, *names: str) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(options, name)) is not None}
