"""`fmsg reproduce`: execute the notebooks through papermill, then write the report."""

import re
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import filelock

from fmsg import disk
from fmsg.errors import InputError
from fmsg.study import catalogue, lanes, ledger, manifest, paper, paths, profiles, report
from fmsg.study.archive import Archive
from fmsg.study.kernel import takes_no_parameters
from fmsg_solver.released.runs import set_aside

LAST = "17_claims"  # it judges the others' records


def select(folder: Path, wanted: Sequence[str]) -> list[Path]:
    """The numbered notebooks, or those that match by name, number or word, such as "table5"."""
    notebooks = sorted(path for path in folder.glob("[0-9]*.ipynb") if path.is_file())
    notebooks.sort(key=lambda path: path.stem == LAST)
    for word in wanted:
        if notebooks and not any(_matches(path, word) for path in notebooks):
            known = ", ".join(path.stem for path in notebooks)
            raise InputError(f"no notebook matches {word!r}; choose from {known}")
    notebooks = [p for p in notebooks if not wanted or any(_matches(p, word) for word in wanted)]
    for path in [path for path in notebooks if takes_no_parameters(path)]:
        print(f"{path.name} has no cell that is tagged `parameters`, so it is left out.")
        notebooks.remove(path)
    if not notebooks:
        raise InputError(f"{folder} holds no numbered notebook to run")
    return notebooks


def _matches(notebook: Path, word: str) -> bool:
    words, number = notebook.stem.split("_"), int(re.split(r"\D", notebook.stem)[0])
    names = notebook.stem, "_".join(words[1:]), str(number), *words
    return Path(word).name.removesuffix(".ipynb") in names


def reproduce(notebooks: Sequence[Path], out: Path, parameters: dict[str, Any]) -> list[str]:
    """Run the notebooks into `out`, going on after a failure. Returns the names that failed."""
    profile = profiles.choose(
        parameters["profile"], parameters.get("seeds"), parameters.get("time_limit")
    )
    out = paths.writable(out).resolve()
    out.mkdir(parents=True, exist_ok=True)
    started = time.perf_counter()
    _announce_stand_ins()
    with _alone_in(out):
        if manifest.has_older_rules(out):
            set_aside(out)
        _check_the_way(notebooks, out)
        _tidy(out, notebooks[0].parent)
        damaged = ledger.damage(out)
        manifest.write(Archive(out), profile)
        manifest.note(out, notebooks, manifest.UNFINISHED)
        copies = set(out.glob("kept/*/*"))
        failed = lanes.execute(notebooks, out, parameters)
        if copies := set(out.glob("kept/*/*")) - copies:
            print(ledger.about_copies(sorted(map(_original, copies))))
        archive = Archive(out)
        manifest.write(archive, profile)
        _sum_up(notebooks, failed, out, time.perf_counter() - started)
        try:
            page = report.write(archive, out, skips_damage=True)
        finally:
            _name_damage(out, damaged)
    print(f"Report: {page}")
    return failed


def _announce_stand_ins() -> None:
    """Fetch the paper's instances once, so that no notebook waits for a missing network."""
    cases = [*paper.knapsacks(), *paper.layouts()]
    paper.plants()
    if missing := sum(case.origin == paper.STAND_IN for case in cases):
        causes = dict.fromkeys(catalogue.not_downloaded.values())
        print(
            f"{missing} of the paper's {len(cases)} knapsack and layout instances are not here, "
            "so generated stand-ins take their place.",
            *(f"Cause: {cause}." for cause in causes),
            f"Remove the cause and run again, or {catalogue.BY_HAND}.\n",
            sep="\n",
        )


@contextmanager
def _alone_in(out: Path) -> Iterator[None]:
    """A second run in the same folder waits, and then finds the first one's records."""
    lock = filelock.FileLock(out / ".run.lock")
    try:
        lock.acquire(blocking=False)
    except filelock.Timeout:
        print(f"Another run is using {out}; waiting for it to end.", flush=True)
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


def _check_the_way(notebooks: Sequence[Path], out: Path) -> None:
    """An executed copy must never take the place of a user's notebook, least of all its source."""
    run = ledger.read(out)
    for notebook in notebooks:
        name = f"notebooks/{notebook.name}"
        if not (out / name).exists() or name in run["files"]:
            continue
        if name not in run["unsigned"] or notebook.samefile(out / name):
            raise InputError(ledger.not_ours(out / name))


def _tidy(out: Path, sources: Path) -> None:
    """Remove what killed writers left, and forget what nothing needs and the user has removed."""
    for path in [*out.glob(disk.PARTIAL), *out.glob(f"*/{disk.PARTIAL}")]:
        path.unlink(missing_ok=True)
    archive = Archive(out)
    needed = {file for name in archive.experiments() for file in archive.files(name)}
    needed |= {f"notebooks/{path.name}" for path in sources.glob("*.ipynb")}
    with ledger.edited(out) as run:
        named = [*run["files"], *(f"notebooks/{name}" for name in run["notebooks"])]
        for name in set(named) - needed:
            is_optional = name.startswith(("records/", "notebooks/", "experiments/varied_"))
            if is_optional and not (out / name).exists():
                run["files"].pop(name, None)
                run["notebooks"].pop(Path(name).name, None)


def _sum_up(notebooks: Sequence[Path], failed: list[str], out: Path, seconds: float) -> None:
    count = len(notebooks)
    print(f"\n{count - len(failed)} of {count} notebooks ran, in {seconds:.0f} s.")
    if failed:
        ran = any((out / "notebooks" / f"{name}.ipynb").exists() for name in failed)
        where = f" Their tracebacks are in {out / 'notebooks'}." if ran else ""
        print(f"Failed: {', '.join(failed)}.{where}")


def _original(copy: Path) -> str:
    return f"{copy.parent.name}/{copy.stem.rpartition('-')[0]}{copy.suffix}"


def _name_damage(out: Path, before: dict[str, str]) -> None:
    after = ledger.damage(out)
    if mended := [name for name in before if name not in after]:
        print(f"Damaged, and now made again: {ledger.some(mended)}.")
    if after:
        print(report.about_damage(Archive(out), after))
