"""`fmsg init`: a folder of notebooks, assignments and sample files for one's own work."""

from collections import Counter
from pathlib import Path

from fmsg.disk import write_atomically
from fmsg.study import paths


def init(folder: Path) -> int:
    """Copy the notebooks, the blank exercises and the sample files, overwriting nothing."""
    # The rest of that folder holds solutions, and in a checkout perhaps a class's work and marks.
    exercises = paths.NOTEBOOKS / "exercises"
    notebooks = [path for path in paths.NOTEBOOKS.rglob("*") if exercises not in path.parents]
    notebooks += [exercises / "nbgrader_config.py", *exercises.glob("release/*/*")]
    sources = {path: path.relative_to(paths.NOTEBOOKS) for path in notebooks}
    sources |= {path: Path("samples", path.name) for path in paths.DATA.glob("instances/*")}
    counts: Counter[bool] = Counter()
    for source, relative in sources.items():
        if source.is_file() and not any(part.startswith((".", "__")) for part in relative.parts):
            target = folder / relative
            counts[kept := target.exists() or target.is_symlink()] += 1
            if not kept:
                target.parent.mkdir(parents=True, exist_ok=True)
                write_atomically(target, source.read_bytes())
    print(f"Copied {counts[False]} files to {folder}; kept {counts[True]} that were there.")
    return 0
