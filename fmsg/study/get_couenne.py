"""`fmsg get-couenne`: download the IDAES project's build of Couenne into our cache, and try it."""

import csv
import hashlib
import os
import platform
import re
import shutil
import tarfile
import tempfile
from pathlib import Path, PurePosixPath

from fmsg import disk
from fmsg.api import solve
from fmsg.baselines import find_couenne
from fmsg.errors import InputError, in_one_line
from fmsg.problems.knapsack.instance import Knapsack
from fmsg.study.download import download
from fmsg.study.paths import DATA

RELEASES = "https://github.com/IDAES/idaes-ext/releases/download"
CHECKSUMS = DATA / "couenne.csv"  # as IDAES publishes them, for its release of that number
PROCESSORS = {"x86_64": "x86_64", "amd64": "x86_64", "aarch64": "aarch64", "arm64": "aarch64"}
# The Linux builds, by the C library that each needs.
LINUX = {(2, 35): "ubuntu2204", (2, 31): "ubuntu2004", (2, 28): "el8", (2, 17): "el7"}
NEEDED = re.compile(r"couenne(\.exe)?|.*\.(dll|dylib|so(\.\d+)*)|licen[sc]e.*", re.IGNORECASE)


def get_couenne() -> int:
    """Exit status 1 comes with one line that says why Couenne is not here."""
    try:
        if program := find_couenne.executable():
            print(f"Couenne is here: {program}")
        else:
            print(f"Couenne works: {install()}")
    except (InputError, OSError, tarfile.TarError) as error:
        print(f"No Couenne, so SCIP takes its place: {in_one_line(error).rstrip('.')}.")
        return 1
    return 0


def install() -> Path:
    """Download, check, unpack and try it. Only a program that works is left to be found."""
    if os.environ.get("FMSG_COUENNE"):
        raise InputError(find_couenne.why_absent())
    archive = _archive(build_for(platform.system(), platform.machine(), platform.libc_ver()[1]))
    home = find_couenne.downloaded()
    with tempfile.TemporaryDirectory(dir=home.parent, ignore_cleanup_errors=True) as scratch:
        program = _unpack(archive, Path(scratch, "unpacked"))
        _try(program, Path(scratch, "log"))
        disk.patiently(lambda: program.parent.rename(home))
    archive.unlink()
    return home / program.name


def build_for(system: str, processor: str, glibc: str) -> str:
    """The name of IDAES's build for a system."""
    kind = system.lower()
    if system == "Linux":
        ours = tuple(map(int, re.findall(r"\d+", glibc)))
        kind = next((name for needs, name in LINUX.items() if ours >= needs), kind)
    if (build := f"{kind}-{PROCESSORS.get(processor.lower())}") not in _checksums():
        raise InputError(f"IDAES publishes no build for this {system} on {processor}")
    return build


def _checksums() -> dict[str, str]:
    with CHECKSUMS.open(encoding="utf-8", newline="") as stream:
        return {row["build"]: row["sha256"] for row in csv.DictReader(stream)}


def _archive(build: str) -> Path:
    """It is kept until it has worked, so that a missing library costs no second download."""
    name, sha256 = f"idaes-solvers-{build}.tar.gz", _checksums()[build]
    path, address = disk.cache_folder() / name, f"{RELEASES}/{find_couenne.IDAES_RELEASE}/{name}"
    if path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == sha256:
        return path
    if not os.environ.get("FMSG_OFFLINE"):
        print(f"Downloading the solver Couenne (Eclipse Public License) from {address}")
        print(f"into {path.parent}. To do without it: make reproduce COUENNE=no", flush=True)
    return download([address], sha256, path)


def _unpack(archive: Path, folder: Path) -> Path:
    """Put the program beside its libraries, wherever in the archive they are, and return it."""
    folder.mkdir()
    with tarfile.open(archive) as members:
        for member in members:
            name = PurePosixPath(member.name).name
            if NEEDED.fullmatch(name) and (content := members.extractfile(member)):
                (folder / name).write_bytes(content.read())
                (folder / name).chmod(0o755)
    if not (program := shutil.which("couenne", path=folder)):
        raise InputError(f"{archive} holds no Couenne")
    return Path(program)


def _try(program: Path, log: Path) -> None:
    """The stove and the pot together, at 9, beat the tent."""
    bag = Knapsack([7, 2, 1], [[0, 0, 0], [0, 0, 6], [0, 0, 0]], [3, 2, 2], capacity=4)
    os.environ["FMSG_COUENNE"] = str(program)
    try:
        result = solve(bag, "couenne", time_limit=30, log=log)
    finally:
        del os.environ["FMSG_COUENNE"]
    if result.objective != bag.evaluate({"items": [1, 2]}):
        said = log.read_text("utf-8", errors="replace").split("\n") if log.exists() else []
        last = next(filter(None, reversed(said)), result.message).replace(f"{program}: ", "")
        hint = "; on Linux it needs the system's libgfortran, libgomp, LAPACK and BLAS"
        raise InputError(f"IDAES's build fails here ({last}){hint * ('libraries' in last)}")
