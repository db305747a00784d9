"""`fmsg get-couenne`, against a server on loopback. The real host is never asked."""

import hashlib
import io
import os
import subprocess
import sys
import tarfile
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
from conftest import INSTALLED_COUENNE, needs_couenne

import fmsg
from fmsg.baselines import find_couenne
from fmsg.study import download, get_couenne
from fmsg.study.paths import ROOT

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the served Couenne is a script")

# It answers the one model on which it is tried, if its library is beside it.
SOL = "couenne: Optimal\n\nOptions\n3\n1\n1\n0\n1\n0\n3\n3\n1\n1\n0\nobjno 0 0\n"
ANSWERS = f"""#!{sys.executable}
import pathlib, sys
if not pathlib.Path(sys.argv[0]).with_name("libasl.so.1").exists():
    sys.exit(sys.argv[0] + ": error while loading shared libraries: libasl.so.1")
pathlib.Path("model.sol").write_text({SOL!r})
"""


@pytest.fixture
def publish(tmp_path, monkeypatch):
    """Serve an archive of these files as this system's build. Returns the requests that follow."""
    asked = []

    class Handler(SimpleHTTPRequestHandler):
        def log_request(self, *_):
            asked.append(self.path)

        def log_error(self, *_):
            pass

    server = ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=tmp_path))
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    monkeypatch.setattr(get_couenne, "RELEASES", f"http://127.0.0.1:{server.server_port}")
    monkeypatch.setattr(get_couenne, "build_for", lambda *_: "ours")
    monkeypatch.setattr(download, "_given_up", {})
    monkeypatch.setattr(find_couenne, "_folders", lambda: [find_couenne.downloaded()])
    monkeypatch.setenv("FMSG_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("FMSG_OFFLINE")
    monkeypatch.delenv("FMSG_COUENNE", raising=False)

    def serve(files, checksum=None):
        path = tmp_path / find_couenne.IDAES_RELEASE / "idaes-solvers-ours.tar.gz"
        path.parent.mkdir()
        with tarfile.open(path, "w:gz") as archive:
            for name, text in files.items():
                member = tarfile.TarInfo(name)
                member.size = len(text.encode())
                archive.addfile(member, io.BytesIO(text.encode()))
        pinned = checksum or hashlib.sha256(path.read_bytes()).hexdigest()
        monkeypatch.setattr(get_couenne, "_checksums", lambda: {"ours": pinned})
        return asked

    yield serve
    server.shutdown()
    server.server_close()


@pytest.mark.parametrize("folders", [("", ""), ("./bin/", "./lib/")], ids=["flat", "nested"])
def test_it_is_downloaded_once_tried_and_found(folders, publish, cli):
    """IDAES's scripts have packed it in both ways."""
    asked = publish({f"{folders[0]}couenne": ANSWERS, f"{folders[1]}libasl.so.1": "", "ipopt": ""})
    done = cli("get-couenne")
    assert done.returncode == 0 and get_couenne.RELEASES in done.stdout, done.stdout
    program = Path(find_couenne.executable())
    assert sorted(path.name for path in program.parent.iterdir()) == ["couenne", "libasl.so.1"]
    assert cli("get-couenne").returncode == 0 and len(asked) == 1


@needs_couenne
def test_the_real_program_passes_the_trial(publish, cli):
    publish({"couenne": f'#!/bin/sh\nexec "{INSTALLED_COUENNE}" "$@"\n'})
    assert cli("get-couenne").returncode == 0
    assert fmsg.solve(fmsg.load("generated-knapsack-8x50-1"), "couenne").status == "optimal"


@pytest.mark.parametrize(
    ("files", "checksum", "cause"),
    [
        ({"couenne": ANSWERS, "libasl.so.1": ""}, "0" * 64, "wrong checksum"),
        ({"couenne": ANSWERS}, None, "libasl.so.1); on Linux it needs"),
        ({"couenne": "not a program"}, None, "fails here"),
        ({"ipopt": ""}, None, "holds no Couenne"),
    ],
)
def test_a_failure_gets_one_line_and_leaves_no_program(files, checksum, cause, publish, cli):
    publish(files, checksum)
    done = cli("get-couenne")
    assert done.returncode == 1 and not done.stderr and find_couenne.executable() is None
    last = done.stdout.splitlines()[-1]
    assert last.startswith("No Couenne, so SCIP takes its place") and cause in last


def test_offline_nothing_is_asked(publish, cli, monkeypatch):
    asked = publish({"couenne": ANSWERS})
    monkeypatch.setenv("FMSG_OFFLINE", "1")
    (line,) = cli("get-couenne").stdout.splitlines()
    assert "FMSG_OFFLINE" in line and asked == []


@pytest.mark.parametrize(
    ("system", "build"),
    [
        (("Linux", "x86_64", "2.36"), "ubuntu2204-x86_64"),
        (("Linux", "aarch64", "2.28"), "el8-aarch64"),
        (("Windows", "AMD64", ""), "windows-x86_64"),
        (("Darwin", "arm64", ""), "darwin-aarch64"),
        (("Darwin", "x86_64", ""), "darwin-x86_64"),
    ],
)
def test_the_build_fits_the_system(system, build):
    assert get_couenne.build_for(*system) == build


def test_a_system_with_no_build_is_named():
    with pytest.raises(fmsg.InputError, match="no build for this Linux on riscv64"):
        get_couenne.build_for("Linux", "riscv64", "2.36")


@pytest.mark.parametrize(("choice", "asks"), [([], True), (["COUENNE=no"], False)])
def test_make_reproduce_gets_it_unless_declined(choice, asks):
    plan = subprocess.check_output(["make", "-n", "reproduce", *choice], cwd=ROOT, text=True)
    assert ("fmsg get-couenne" in plan) == asks
