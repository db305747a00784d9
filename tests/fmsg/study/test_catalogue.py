import hashlib
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest
import urllib3
from conftest import needs_instances

import fmsg
from fmsg.study import catalogue, download, kernel, paper, runner
from fmsg.study.notebook import Study

PAGE = b"<!DOCTYPE html><html><body>Sign in to use this network</body></html>"


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """A server on loopback with one file under every name, which first makes its `faults`."""
    file = tmp_path / "served" / "bag.txt"
    file.parent.mkdir()
    fmsg.write(fmsg.load("generated-knapsack-5x50-1"), file)
    state = SimpleNamespace(file=file, cached=tmp_path / "cache" / "bag.txt", faults=[], asked=0)

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            if self.path == "/old":
                return self.send_error(404)
            state.asked += 1
            fault = state.faults.pop(0) if state.faults else None
            if isinstance(fault, int):
                return self.send_error(fault)
            if isinstance(fault, tuple):
                self.send_response(fault[0])
                self.send_header("Retry-After", fault[1])
                return self.end_headers()
            if fault in ("slow", "hangs up"):
                return self.rfile.read(fault == "slow")  # a read waits until the client leaves
            body = PAGE if fault == "page" else file.read_bytes()
            self.send_response(200)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            return self.wfile.write(body[:9] if fault == "cut" else body)

    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    home = f"http://127.0.0.1:{server.server_port}"
    checksum = hashlib.sha256(file.read_bytes()).hexdigest()
    names = ["bag", *paper.LAYOUTS.values(), *(f"jeu_100_25_{no}" for no in range(1, 11))]
    entries = {
        name: catalogue.Entry(
            name, "knapsack", f"{name}.txt", checksum, f"{home}/{name}", format="soutif"
        )
        for name in names
    }
    entries["bag"] = entries["bag"]._replace(addresses=f"{home}/old {home}/bag")
    monkeypatch.setattr(catalogue, "entries", lambda: entries)
    monkeypatch.setattr(catalogue, "not_downloaded", {})
    monkeypatch.setattr(download, "_given_up", {})
    state.pauses = []
    clock = SimpleNamespace(sleep=state.pauses.append, monotonic=lambda: sum(state.pauses))
    clock.time = clock.monotonic
    monkeypatch.setattr(download, "time", clock)
    monkeypatch.setattr(urllib3.util.retry, "time", clock)
    monkeypatch.setattr(download, "TIMEOUTS", (3, 1))
    monkeypatch.setenv("FMSG_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("FMSG_OFFLINE")
    monkeypatch.delenv("FMSG_INSTANCES", raising=False)

    def stop():
        server.shutdown()
        server.server_close()

    state.stop = stop
    yield state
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


@pytest.mark.parametrize("fault", [429, 503, "slow", "hangs up", "cut", "page"])
def test_one_bad_reply_costs_no_instance(mirror, fault):
    """A busy server is ordinary, and stand-ins would void the comparison with the paper."""
    mirror.faults = [fault]
    assert {case.origin for case in paper.knapsacks()} == {"real"}


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (404, "does not have the file"),
        (503, r"busy or down \(HTTP 503"),
        (407, "proxy or a sign-in page"),
        ("page", "proxy or a sign-in page"),
        ("cut", "breaks off"),
    ],
)
def test_a_lasting_fault_is_named_and_spares_the_other_files(mirror, fault, cause):
    """Each cause has another remedy. The first address's 404 must not hide it."""
    mirror.faults = [fault] * 9
    with pytest.raises(catalogue.MissingInstanceError, match=cause):
        fmsg.load("bag")
    assert mirror.pauses == ([1, 2, 4] if fault == 503 else [])
    assert not mirror.cached.exists() and not catalogue.is_offline()
    mirror.faults = []
    assert fmsg.load("jeu_100_25_1")


@pytest.mark.parametrize(
    ("fault", "pauses"),
    [((429, "7"), [7]), ((503, "Thu, 01 Jan 1970 00:00:09 GMT"), [9]), ((503, "soon"), [])],
)
def test_a_server_gets_the_wait_that_it_asks_for(mirror, fault, pauses):
    """Asking sooner only prolongs a rate limit. The clock here starts in 1970."""
    mirror.faults = [fault]
    assert fmsg.load("bag")
    assert (mirror.pauses, mirror.asked) == (pauses, 2)


def test_a_long_wait_is_named_and_not_sat_out(mirror):
    """A command must not hang for an hour, nor ask again before its time."""
    mirror.faults = [(429, "3600")]
    with pytest.raises(catalogue.MissingInstanceError, match="asks for a wait of 3600 s"):
        fmsg.load("bag")
    assert (mirror.pauses, mirror.asked) == ([], 1)


@pytest.mark.parametrize(
    ("exists", "cause"), [(False, "names no file .*proxy.pem"), (True, "no trusted connection")]
)
def test_a_wrong_certificate_is_not_blamed_on_the_cache(mirror, monkeypatch, exists, cause):
    """Requests reports a missing one as an OSError, just as a full disk is reported."""
    bundle, entries = mirror.file.with_name("proxy.pem"), catalogue.entries()
    if exists:
        bundle.write_bytes(PAGE)
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(bundle))
    entries["bag"] = entries["bag"]._replace(
        addresses=entries["bag"].addresses.replace("p:", "ps:")
    )
    with pytest.raises(catalogue.MissingInstanceError, match=cause) as refusal:
        fmsg.load("bag")
    assert "REQUESTS_CA_BUNDLE" in str(refusal.value) and "FMSG_CACHE" not in str(refusal.value)


def test_a_host_that_is_down_is_left_alone_for_a_while(mirror):
    """Sixty files must not each wait for it, and a long session must get another try."""
    mirror.faults = [503] * 10
    assert {case.origin for case in paper.knapsacks()} == {"stand-in"}
    assert mirror.asked == 10
    mirror.pauses.append(download.MEMORY)
    assert fmsg.load("bag")


def test_a_run_hands_its_failures_to_its_notebooks(mirror, monkeypatch):
    """Otherwise each would wait again, and two tables might use different instances."""
    mirror.faults = [503] * 5
    origins = [case.origin for case in paper.knapsacks()]
    for name, value in kernel.settings().items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr(download, "_given_up", {})
    assert [case.origin for case in paper.knapsacks()] == origins == ["stand-in", *["real"] * 9]
    assert fmsg.load("bag")


def test_without_a_network_a_run_says_so_after_three_tries(mirror, capsys):
    """A machine that is offline must not wait for every file."""
    mirror.stop()
    runner._announce_stand_ins()
    notice = capsys.readouterr().out
    assert notice.count("Cause: no network") == 1 and "FMSG_INSTANCES" in notice
    assert mirror.pauses == [1] and catalogue.is_offline()


def test_an_unwritable_cache_is_not_blamed_on_the_network(mirror, monkeypatch):
    """A folder below a file cannot be made, even by root."""
    monkeypatch.setenv("FMSG_CACHE", str(mirror.file / "cache"))
    with pytest.raises(catalogue.MissingInstanceError, match="cannot be written.*FMSG_CACHE"):
        fmsg.load("bag")
    assert mirror.asked == 0 and not catalogue.is_offline()


def test_a_catalogued_model_loads_by_name(tmp_path, monkeypatch):
    """Its problem is "model", and not one of the three."""
    file = tmp_path / "bag.nl"
    fmsg.load("generated-knapsack-5x50-1").model().write(str(file))
    checksum = hashlib.sha256(file.read_bytes()).hexdigest()
    entry = catalogue.Entry("small", "model", file.name, checksum)
    monkeypatch.setattr(catalogue, "entries", lambda: {"small": entry})
    monkeypatch.setenv("FMSG_INSTANCES", str(tmp_path))
    model = fmsg.load("small")
    assert (model.name, model.kind, len(model.names)) == ("small", "model", 5)


@pytest.mark.slow
def test_a_stand_in_is_never_set_against_the_paper(tmp_path, monkeypatch):
    monkeypatch.delenv("FMSG_INSTANCES", raising=False)
    study, case = Study("tiny", tmp_path, jobs=1), paper.knapsacks()[0]
    runs = study.solve("table5", study.seeded(case, "fmsg-lbfgsb", paper.parameters(5, "1")))
    table = study.table("table5")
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


@needs_instances
def test_the_other_plants_are_those_that_their_sizes_pick():
    """The dozen must follow from the stated rule, and not from their results."""
    names = [e.name for e in catalogue.entries().values() if e.problem == "cells"]
    plants = [fmsg.load(name) for name in names if not name.startswith("26x28")]
    plants.sort(key=lambda plant: (len(plant.program().lower), plant.name))
    chosen = []
    for fewest, most, count in ((1, 12, 9), (13, 26, 3)):
        group = [plant.name for plant in plants if fewest <= len(plant.machines) <= most]
        chosen += [group[int((i + 0.5) * len(group) / count)] for i in range(count)]
    assert tuple(chosen) == paper.OTHER_PLANTS


def test_a_sample_is_not_taken_for_an_edited_copy_in_silence(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sample = fmsg.load("camping.csv")
    fmsg.write(fmsg.load("generated-knapsack-5x50-1"), "camping.csv")
    with pytest.warns(UserWarning, match=r"use fmsg.read\('camping.csv'\)"):
        assert fmsg.load("camping.csv").checksum == sample.checksum
