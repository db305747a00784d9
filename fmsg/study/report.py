"""The report: a run's tables, and a site that needs no network."""

from contextlib import suppress
from itertools import groupby
from pathlib import Path

from fmsg.errors import InputError
from fmsg.study import ledger, manifest, pages, paths, tables
from fmsg.study.archive import Archive
from fmsg.study.site import about, book
from fmsg_solver.released.runs import keep_tables


def write(archive: Archive, out: Path, skips_damage: bool = False) -> Path:
    """Write a run's tables and its site, and return the front page.

    A notebook that cannot be read is an InputError, before anything is written. With
    `skips_damage`, its page is the reference's.
    """
    if out.resolve() != archive.folder.resolve() and any(out.glob(ledger.RECORDS)):
        raise InputError(f"{out} holds a run of its own; for its report, use `fmsg report {out}`")
    own, faults = _executed(archive.folder, skips_damage), []
    try:
        if manifest.has_older_rules(archive.folder):
            keep_tables(archive.folder, out)
        else:
            tables.write_all(archive, out)
    except InputError as error:  # a table that is open in Excel must not cost the site
        faults.append(str(error))
    try:
        _write_site(archive, out, own)
    except InputError as error:
        faults.append(str(error))
    if faults:
        raise InputError(". ".join(dict.fromkeys(faults)))
    return out / "site" / "index.html"


def about_damage(archive: Archive, damaged: dict[str, str]) -> str:
    """A line for each part of a run that has damaged files, and one for what follows from it."""
    by_part = groupby(damaged.items(), lambda item: item[0].partition("/")[0])
    lines = [f"Damaged: {ledger.some(map(': '.join, items))}." for _, items in by_part]
    experiments = archive.resting_on(damaged)
    if stale := [n for n in tables.buildable(archive) if experiments & tables.find(n).sources]:
        lines.append(f"So these tables could not be rebuilt: {', '.join(stale)}.")
    return "\n".join([*lines, "To mend them, run their notebooks again with the same settings."])


def _executed(folder: Path, skips_damage: bool = False) -> dict[str, book.Page]:
    """A run's notebooks. The reference's have the text of today's sources."""
    found, is_own = {}, not paths.is_reference(folder)
    for name in manifest.executed_notebooks(folder):
        with suppress(*[InputError] * skips_damage):
            notebook, source = pages.read(folder / name), paths.ROOT / name
            if not is_own and source.exists():
                notebook.cells = list(pages.with_text_of(pages.read(source), notebook))
            found[source.stem] = book.Page(notebook, source, is_own)
    return found


def _write_site(archive: Archive, out: Path, own: dict[str, book.Page]) -> None:
    """A notebook that a run lacks is the reference's."""
    from fmsg.study.site.build import build  # Sphinx takes a second to load

    studies = own if paths.is_reference(archive.folder) else _executed(paths.REFERENCE) | own
    data = about.csv_files(archive, out)
    contents = book.written() | studies | about.pages_of(archive, out, data)
    figures = {f"files/{file.name}": file for file in paths.REFERENCE.glob("figures/*.png")}
    site = {address: file.read_bytes() for address, file in {**figures, **data}.items()}
    for name, page in contents.items():
        if page.source.suffix == ".ipynb":
            contents[name] = about.with_downloads(name, page, data)
        if page.is_assignment:
            site[f"files/{name}.ipynb"] = page.source.read_bytes()
    if not paths.is_reference(archive.folder):
        contents[book.FRONT] = about.with_a_pointer(contents)
    site |= build(contents)
    ledger.store(out, {f"site/{address}": content for address, content in site.items()})
