"""Instances by name: other people's, found or downloaded and checksummed, and our own."""

import csv
import hashlib
import os
import re
import warnings
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import fmsg
from fmsg.disk import cache_folder
from fmsg.errors import InputError
from fmsg.problems.base import Instance
from fmsg.problems.cells.instance import Cells
from fmsg.problems.generate import NAME, generate
from fmsg.study import formats
from fmsg.study.download import NO_NETWORK, DownloadError, download, given_up
from fmsg.study.paths import DATA

BY_HAND = "set FMSG_INSTANCES to a folder that holds the files listed in data/catalogue.csv"
HOW_TO_GET = f"connect to the internet, or {BY_HAND}"
RECONSTRUCTED = DATA / "instances" / "kusiak1987_reconstructed.txt"
not_downloaded: dict[str, str] = {}  # the cause, by the instance's name


class MissingInstanceError(InputError):
    """A known instance that is neither here nor to be downloaded."""


class Entry(NamedTuple):
    """One row of data/catalogue.csv. Several addresses are separated by spaces."""

    name: str
    problem: str
    file: str
    sha256: str
    addresses: str = ""
    value: str = ""
    value_status: str = ""
    value_source: str = ""
    citation: str = ""
    provenance: str = ""
    format: str = ""


@cache
def entries() -> dict[str, Entry]:
    """The catalogue, by name."""
    with (DATA / "catalogue.csv").open(encoding="utf-8", newline="") as stream:
        return {row["name"]: Entry(**row) for row in csv.DictReader(stream)}


def load(name: str) -> Instance:
    """Get a published, generated or sample instance by its name.

    Parameters
    ----------
    name
        A published instance, such as "jeu_100_25_1" or "1986_ROSENBLATT", which is downloaded on
        first use. Or "generated-PROBLEM-SIZE-SEED", where the size is ITEMSxDENSITY for a
        knapsack, MACHINESxPARTSxROUTES for cells, and DEPARTMENTSxPERIODS for a layout. Or one
        of our samples, "camping", "workshop" and "bakery", or a file under FMSG_INSTANCES.
        A plant's name may end in " in 2 cells", to limit its cells.

    Returns
    -------
    Knapsack, Cells, Layout or a model, ready for `solve`.

    Raises
    ------
    InputError
        If the name is unknown, or its file cannot be had or has the wrong checksum.

    Examples
    --------
    >>> fmsg.load("generated-layout-6x5-0")
    Layout('generated-layout-6x5-0': 6 departments, 5 periods)
    """
    name = os.fspath(name)
    match = re.fullmatch(r"(.+) in (\d+) cells", name)
    if match and isinstance(plant := load(match[1]), Cells):
        plant = plant.configured(int(match[2]), None)
        plant.name = name
        return plant
    if match := NAME.fullmatch(name):
        return generate(match[1], match[2], int(match[3]))
    for entry in entries().values():
        if name in (entry.name, entry.file):
            return _read(locate(entry), entry.format, entry.name)
    for path in [*sorted((DATA / "instances").iterdir()), *user_files()]:
        if name in (path.name, path.stem):
            if Path(name).is_file() and Path(name).read_bytes() != path.read_bytes():
                advice = f"for the different file in your folder, use fmsg.read({name!r})"
                warnings.warn(f"fmsg.load reads {path}; {advice}", stacklevel=2)
            return _read(path, "routes" if path == RECONSTRUCTED else "", path.stem)
    if os.path.isfile(name):  # noqa: PTH113, since Path raises an error for a long name
        raise MissingInstanceError(
            f"{name} is a file, and fmsg.load takes an instance's name; use fmsg.read({name!r})"
        )
    raise MissingInstanceError(f"{name}: no such file, and no instance of that name")


def _read(path: Path, form: str, name: str) -> Instance:
    """Only a model, and a file whose format we do not know, need the forgiving readers."""
    reader = formats.READERS.get(form)
    instance = reader(path.read_text("latin-1")) if reader else fmsg.read(path)
    instance.name = name
    return instance


def user_files() -> list[Path]:
    """Every file under FMSG_INSTANCES."""
    if not (setting := os.environ.get("FMSG_INSTANCES")):
        return []
    if not (folder := Path(setting).expanduser()).is_dir():
        raise InputError(f"FMSG_INSTANCES names {setting}, which is not a folder")
    return sorted(Path(root, name) for root, _, names in os.walk(folder) for name in names)


def find(entry: Entry) -> Path | None:
    """The file under FMSG_INSTANCES or in the cache. A wrong checksum is refused."""
    names = (entry.file, entry.file.removesuffix(".txt"))
    given = [path for path in user_files() if path.name in names]
    cached = cache_folder() / entry.file
    candidates = given or ([cached] if cached.is_file() else [])
    for path in candidates:
        if entry.sha256 in _checksums(path.read_bytes()):
            return path
    if candidates:
        raise InputError(
            f"{candidates[0]}: wrong checksum for {entry.name}, so this is an edited copy or "
            "another instance; remove or replace it"
        )
    return None


def _checksums(content: bytes) -> Iterator[str]:
    """Of the file as it is, and with either kind of line end, since Git changes them."""
    yield hashlib.sha256(content).hexdigest()
    yield hashlib.sha256(plain := content.replace(b"\r\n", b"\n")).hexdigest()
    yield hashlib.sha256(plain.replace(b"\n", b"\r\n")).hexdigest()


def locate(entry: Entry) -> Path:
    """The file, downloaded if need be."""
    if path := find(entry):
        return path
    if not entry.addresses:
        raise MissingInstanceError(
            f"{entry.file} is not here: it has no download; put it under FMSG_INSTANCES"
        )
    try:
        return download(entry.addresses.split(), entry.sha256, cache_folder() / entry.file)
    except DownloadError as cause:
        not_downloaded[entry.name] = str(cause)
        raise MissingInstanceError(
            f"{entry.file} was not downloaded: {cause}. To supply it, {BY_HAND}"
        ) from None


def is_offline() -> bool:
    """Whether downloads are switched off, or have failed for want of a network."""
    causes = given_up().values()
    return bool(os.environ.get("FMSG_OFFLINE")) or any(c.startswith(NO_NETWORK) for c in causes)
