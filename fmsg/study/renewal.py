"""`fmsg renew`: make the reference run's notebooks, tables and figures again from its records.

The notebooks run in a folder of their own, and the reference changes only once that verifies.
"""

import json
import os
from pathlib import Path

from fmsg.errors import InputError
from fmsg.study import catalogue, ledger, paper, paths, runner
from fmsg.study.archive import Archive
from fmsg.study.notebook import FROM_THE_REFERENCE
from fmsg.study.profiles import RENEWAL, Renewal
from fmsg.study.verify import verify


def renew(here: list[str], jobs: int | None) -> int:
    """Returns the exit status. The experiments in `here` are solved on this machine."""
    if not paths.IN_CHECKOUT:
        raise InputError("the reference run can be renewed only in a checkout of the repository")
    reference = Archive(paths.REFERENCE)
    _check(reference, here)
    renewal = Renewal(here, _frozen(reference))
    draft = _draft(reference, renewal.frozen)
    parameters = {"profile": "full"} | ({"jobs": jobs} if jobs else {})
    os.environ[RENEWAL] = json.dumps(renewal)
    try:
        notebooks = runner.select(paths.NOTEBOOKS, [])
        failed = runner.reproduce(notebooks, draft, parameters)
        # A notebook may show an experiment that a later one makes.
        if not failed and (early := [n for n in notebooks if _shows_the_old_reference(draft, n)]):
            failed = runner.reproduce(early, draft, parameters)
    finally:
        del os.environ[RENEWAL]
    if faults := [f"{name} failed" for name in failed] or _faults(draft):
        print("The reference is unchanged, because:", *faults, sep="\n")
        return 1
    _publish(Archive(draft), reference.folder)
    return 0


def _check(reference: Archive, here: list[str]) -> None:
    for name, cause in ledger.damage(reference.folder).items():
        if name.startswith(("records/", "experiments/")):
            raise InputError(f"{reference.folder / name}: {cause}; restore it from Git")
    if unknown := [name for name in here if name not in reference.experiments()]:
        known = ", ".join(reference.experiments())
        raise InputError(f"--here has {unknown[0]!r}; choose from {known}")


def _frozen(reference: Archive) -> list[str]:
    """The experiments that would lose an instance if they were made again here."""
    used = {e: {row["instance"] for row in reference.index(e)} for e in reference.experiments()}
    absent = set()
    for name in set().union(*used.values()) & catalogue.entries().keys():
        try:
            catalogue.locate(catalogue.entries()[name])
        except catalogue.MissingInstanceError:
            absent.add(name)
    frozen = [experiment for experiment, names in used.items() if names & absent]
    if paper.TABLE_OF.keys() & frozen:  # the notebooks would draw their stand-ins
        raise InputError(f"renewing needs the paper's instances: {catalogue.HOW_TO_GET}")
    if frozen:
        print(f"These stay as they are, for want of {ledger.some(sorted(absent))}:", *frozen)
    return frozen


def _draft(reference: Archive, frozen: list[str]) -> Path:
    """A folder with the reference's records. A renewal that was stopped goes on in the same one."""
    version = ledger.checksum((reference.folder / ledger.MANIFEST).read_bytes())[:8]
    draft = paths.local() / f"renewal-{version}"
    names = [name for name in ledger.read(reference.folder)["files"] if name.startswith("records/")]
    names += [f"experiments/{experiment}.json" for experiment in frozen]
    absent = (name for name in names if not (draft / name).exists())
    ledger.store(draft, {name: (reference.folder / name).read_bytes() for name in absent})
    return draft


def _shows_the_old_reference(draft: Path, notebook: Path) -> bool:
    return FROM_THE_REFERENCE in (draft / "notebooks" / notebook.name).read_text("utf-8")


def _faults(draft: Path) -> list[str]:
    causes = {"unavailable": "is not installed", "error": "fails"}
    unsolved = {
        f"{run.solver} has new solves to make, but {causes[run.status]}"
        for runs in Archive(draft).readable_runs().values()
        for run in runs[runs.status.isin(causes)].itertuples()
    }
    return [*sorted(unsolved), *verify(draft, reference=draft).disagreements]


def _publish(draft: Archive, reference: Path) -> None:
    """Copy what has changed, and remove the files of ours that nothing needs any more."""
    run = ledger.read(draft.folder)
    before = ledger.read(reference)["files"]
    needed = {file for experiment in draft.experiments() for file in draft.files(experiment)}
    files = {
        name: checksum
        for name, checksum in run["files"].items()
        if name in needed or not name.startswith("records/")
    }
    changed = [name for name in files if files[name] != before.get(name)]
    damaged = ledger.damage(reference)
    changed += [name for name in damaged if name in files]
    dropped = before.keys() - files.keys() - damaged.keys()
    ledger.store(reference, {name: (draft.folder / name).read_bytes() for name in changed})
    ledger.save(reference, run | {"files": files, "site": {}, "unsigned": []})
    for name in dropped:
        (reference / name).unlink()
    solved = sum(name.startswith("records/") for name in changed)
    print(f"The reference is renewed: {len(changed)} files written, {len(dropped)} removed.")
    print(f"Of those, {solved} are new solves. Now run `make facts` and `make article`.")
    if mixed := [e for e, runs in draft.readable_runs().items() if runs.machine.nunique() > 1]:
        print("These span several machines, so no claim on time can rest on them:", *mixed)
