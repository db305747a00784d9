"""`fmsg reproduce`, `sweep`, `verify` and `report`."""

from argparse import Namespace

from fmsg.errors import InputError
from fmsg.study import paths


def reproduce(options: Namespace) -> int:
    """Run the notebooks."""
    from fmsg.study import executor, runner

    notebooks = runner.select(options.notebooks or paths.NOTEBOOKS, options.only)
    if options.scheduler:
        with executor.executor(scheduler=options.scheduler):
            pass  # a wrong address should fail once, and not in every notebook
    names = ("profile", "jobs", "scheduler", "seeds", "time_limit")
    given = {name: getattr(options, name) for name in names if getattr(options, name) is not None}
    return int(bool(runner.reproduce(notebooks, options.out or paths.local(), given)))


def sweep(options: Namespace) -> int:
    """Run the designed experiment alone, at any size."""
    from tqdm import tqdm

    from fmsg.study import profiles, tables
    from fmsg.study.archive import Archive
    from fmsg.study.experiments import sensitivity

    archive = Archive(paths.writable(options.out or paths.local() / "sweep"))
    tasks = sensitivity.sweep(profiles.choose("full"), options.points, options.seeds)
    with tqdm(total=len(tasks), unit="solve", mininterval=1) as bar:
        runs = archive.complete(
            "sweep",
            tasks,
            options.jobs,
            options.scheduler,
            lambda done, _: bar.update(done - bar.n),
        )
    table = tables.build("factors", archive)
    tables.write("factors", table, archive.folder)
    print("Variance explained, % (* more than chance):", table.to_string(index=False), sep="\n")
    print(f"{len(runs)} run records are in {archive.folder}")
    return 0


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
    from fmsg.study import manifest, report
    from fmsg.study.archive import Archive

    folder = options.folder or paths.REFERENCE
    if not (folder / "manifest.json").exists():
        raise InputError(f"{folder} holds no finished run")
    is_reference = folder.resolve() == paths.REFERENCE.resolve()
    out = paths.writable(options.out or (paths.local() / "reference" if is_reference else folder))
    archive = Archive(folder)
    if manifest.has_older_rules(folder):
        print("The tables of this run were made by older rules, and are kept as they were.")
        report.copy_tables(folder, out)
    else:
        report.write_tables(archive, out)
    print(f"Tables: {out / 'tables'}\nReport: {report.write_site(archive, out)}")
    return 0
