"""What a run was made with, and how each of its notebooks ended."""

import fnmatch
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path

import fmsg
from fmsg.errors import InputError
from fmsg.study import ledger, provenance
from fmsg.study.archive import Archive
from fmsg.study.paths import is_reference
from fmsg.study.profiles import Profile

PACKAGES = ("numpy", "scipy", "pandas", "pyomo", "casadi", "pyscipopt", "numba", "papermill")
DONE, FAILED, UNFINISHED = "done", "failed", "unfinished"


def write(archive: Archive, profile: Profile) -> None:
    """Describe the run as it now stands. This signs nothing."""
    runs = archive.readable_runs().values()

    def pairs(key: str, value: str) -> dict[str, str]:
        return dict(sorted(pair for r in runs for pair in zip(r[key], r[value], strict=True)))

    with ledger.edited(archive.folder) as manifest:
        manifest |= {
            "fmsg": fmsg.__version__,
            "date": datetime.now(UTC).date().isoformat(),
            "profile": asdict(profile),
            "machines": sorted({machine for frame in runs for machine in frame.machine}),
            "packages": {name: provenance.package_version(name) for name in PACKAGES},
            "solvers": pairs("solver", "solver_version"),
            "instances": pairs("instance", "checksum"),
        }


def note(folder: Path, notebooks: Iterable[Path], outcome: str) -> None:
    """Say how far some notebooks have come."""
    with ledger.edited(folder) as manifest:
        manifest["notebooks"] |= {notebook.name: outcome for notebook in notebooks}


def executed_notebooks(folder: Path) -> list[str]:
    """Their places. A user's own notebook in that folder is none of them."""
    run = ledger.read(folder)
    return sorted(fnmatch.filter({*run["files"], *run["unsigned"]}, "notebooks/[0-9]*.ipynb"))


def require_a_run(folder: Path) -> None:
    """Refuse a folder in which no notebook and no solve has written."""
    if not any(folder.glob(ledger.RECORDS)) and "profile" not in ledger.read(folder):
        raise InputError(f"{folder} holds no run; make one with `fmsg reproduce`")


def has_older_rules(folder: Path) -> bool:
    """Whether other rules than today's made a run's tables. The reference has no such excuse."""
    with suppress(InputError):
        return not is_reference(folder) and ledger.read(folder).get("rules") != ledger.RULES
    return False
