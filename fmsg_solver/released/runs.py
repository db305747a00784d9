"""What becomes of a folder that holds a run of an earlier release."""

import shutil
import tempfile
from pathlib import Path

from fmsg.study import ledger, manifest

FOLDERS = ("experiments", "records", "tables", "figures", "notebooks", "logs", "site")


def set_aside(out: Path) -> None:
    """Keep an older run whole. Its records are used again, unless they are the first release's."""
    kept = Path(tempfile.mkdtemp(prefix="earlier-", dir=out))
    run = ledger.read(out)
    damaged = ledger.damage(out)
    leaving = [
        name for name in run["files"] if _is_ours(out, name, "rules" not in run or name in damaged)
    ]
    for folder in FOLDERS:
        if (out / folder).is_dir():
            shutil.copytree(out / folder, kept / folder, symlinks=True)
    (out / ledger.MANIFEST).rename(kept / ledger.MANIFEST)
    for name in leaving:
        (out / name).unlink()
    with ledger.edited(out) as new:
        staying = (name for name in run["files"] if name.startswith("records/"))
        new["files"] = {name: run["files"][name] for name in staying if (out / name).exists()}
        # The site has its copy, so it needs no second one.
        pages = (name for name in new["unsigned"] if name.startswith("site/"))
        new["site"] = {name: ledger.checksum((out / name).read_bytes()) for name in pages}
    print(f"The run that was in {out} is from an older release. It is kept in {kept}.")


def _is_ours(out: Path, name: str, with_records: bool) -> bool:
    """Whether a file must make way. Those releases also signed a user's own, which stay."""
    path, part = out / name, name.partition("/")[0]
    if not path.is_file():
        return False
    if part == "records":
        return with_records and path.match(ledger.RECORDS)
    if part == "notebooks":
        return name in manifest.executed_notebooks(out) and b"injected-param" in path.read_bytes()
    return part in ("tables", "experiments")  # they deleted any other file there


def keep_tables(folder: Path, out: Path) -> None:
    """Today's rules may need runs that an older study did not make, so its tables stand."""
    print("The tables of this run were made by older rules, and are kept as they were.")
    if out.resolve() != folder.resolve():
        sound = ledger.read(folder)["files"].keys() - ledger.damage(folder).keys()
        names = sorted(name for name in sound if name.startswith("tables/"))
        ledger.store(out, {name: (folder / name).read_bytes() for name in names})
