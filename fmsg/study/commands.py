"""The commands of the study. Each returns its exit status."""

import sys
from argparse import Namespace

from fmsg.study import paths


def reproduce(options: Namespace) -> int:
    """Run the notebooks."""
    out = paths.writable(options.out or paths.local())
    from fmsg.study import executor, runner

    notebooks = runner.select(options.notebooks or paths.NOTEBOOKS, options.only)
    if options.scheduler:
        with executor.executor(scheduler=options.scheduler):
            pass  # a wrong address should fail once, and not in every notebook
    names = ("profile", "jobs", "scheduler", "seeds", "time_limit")
    given = {name: getattr(options, name) for name in names if getattr(options, name) is not None}
    return int(bool(runner.reproduce(notebooks, out, given)))


def verify(options: Namespace) -> int:
    """Check a run."""
    from fmsg.study.verify import verify

    finished = (paths.local() / "manifest.json").exists()
    folder = options.folder or (paths.local() if finished else paths.REFERENCE)
    findings = verify(folder)
    print(f"Verifying {folder}", findings, sep="\n")
    return int(bool(findings.disagreements))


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
