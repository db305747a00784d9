import hashlib
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest

import fmsg
from fmsg.study import catalogue, paper, profiles, tables
from fmsg.study.archive import Archive
from fmsg.study.experiments import EXPERIMENTS


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """A server on loopback with one catalogued file, behind a first address that has none."""
    file = tmp_path / "served" / "bag.txt"
    file.parent.mkdir()
    fmsg.write(fmsg.load("generated-knapsack-5x50-1"), file)
    handler = partial(SimpleHTTPRequestHandler, directory=file.parent)
    server = ThreadingHTTPServer(("127.0.0.1", 0), handler)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    home = f"http://127.0.0.1:{server.server_port}"
    checksum = hashlib.sha256(file.read_bytes()).hexdigest()
    entry = catalogue.Entry("bag", "knapsack", "bag.txt", checksum, f"{home}/old {home}/bag.txt")
    monkeypatch.setattr(catalogue, "entries", lambda: {"bag": entry})
    monkeypatch.setattr(catalogue, "_unreachable", set())
    monkeypatch.setenv("FMSG_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("FMSG_OFFLINE")
    monkeypatch.delenv("FMSG_INSTANCES", raising=False)

    def stop():
        server.shutdown()
        server.server_close()

    yield SimpleNamespace(file=file, stop=stop, cached=tmp_path / "cache" / "bag.txt")
    stop()


def test_a_download_is_cached(mirror):
    first = fmsg.load("bag")
    mirror.stop()
    assert fmsg.load("bag").checksum == first.checksum == fmsg.read(mirror.file).checksum


def test_the_folder_comes_before_the_network(mirror, monkeypatch):
    monkeypatch.setenv("FMSG_INSTANCES", str(mirror.file.parents[1]))
    assert fmsg.load("bag").name == "bag"
    assert not mirror.cached.exists()


@pytest.mark.parametrize("in_folder", [False, True])
def test_a_wrong_checksum_is_refused_by_name(mirror, monkeypatch, in_folder):
    mirror.file.write_bytes(mirror.file.read_bytes() + b"edited")
    if in_folder:
        monkeypatch.setenv("FMSG_INSTANCES", str(mirror.file.parent))
    with pytest.raises(fmsg.InputError, match=r"bag\.txt.*wrong checksum"):
        fmsg.load("bag")
    assert not mirror.cached.exists()


def test_without_a_network_it_says_how_to_get_the_file(mirror):
    mirror.stop()
    with pytest.raises(catalogue.MissingInstanceError, match="FMSG_INSTANCES"):
        fmsg.load("bag")
    assert catalogue.is_offline()


def test_a_stand_in_is_never_set_against_the_paper(tmp_path, monkeypatch):
    monkeypatch.delenv("FMSG_INSTANCES", raising=False)
    archive = Archive(tmp_path)
    runs = archive.complete("table5", EXPERIMENTS["table5"](profiles.choose("tiny")))
    table = tables.build("table5", archive)
    assert set(runs.origin) == {"stand-in"} and set(runs.target_is) == {"best found"}
    assert table.data[0] == "stand-in"
    assert table.filter(like="paper").iloc[0].fillna("–").eq("–").all()


def test_a_typed_in_matrix_counts_as_supplied(tmp_path, monkeypatch):
    monkeypatch.setenv("FMSG_INSTANCES", str(tmp_path))
    fmsg.write(fmsg.load("generated-cells-6x6x13-9"), tmp_path / "table6_no3.csv")
    origins = {case.no: case.origin for case in paper.plants()}
    assert [origins[no] for no in "123"] == ["reconstructed", "stand-in", "supplied"]
    fmsg.write(fmsg.load("generated-cells-6x6x13-9"), tmp_path / "table6_no2.csv")
    with pytest.raises(fmsg.InputError, match="table6_no2 must have 4/5/12"):
        paper.plants()
