"""The two packages: the direction of their imports, and their public names."""

import ast
import doctest
import graphlib
import inspect
import re
import sys
import tomllib
from importlib import import_module, metadata

import pytest

import fmsg
from fmsg.study.paths import NOTEBOOKS, ROOT
from fmsg_solver.released.modules import MOVED

FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for package in ("fmsg", "fmsg_solver")
    for path in (ROOT / package).rglob("*.py")
}


def imported_by(path):
    """Every module that a file imports, also inside a function or for its types."""
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            for name in (f"{node.module}.{alias.name}" for alias in node.names):
                yield name if name in FILES else node.module


ENTRY_POINTS = ("fmsg", "fmsg.api", "fmsg.cli", "fmsg.solvers")
RELEASED = "fmsg_solver.released."
IMPORTS = {
    name: {to for to in imported_by(path) if not f"{to}.".startswith(RELEASED)}
    for name, path in FILES.items()
}


def reached_from(prefix):
    return {to for name in FILES if f"{name}.".startswith(f"{prefix}.") for to in IMPORTS[name]}


def test_there_is_no_import_cycle():
    others = {name: to for name, to in IMPORTS.items() if name not in ENTRY_POINTS}
    graphlib.TopologicalSorter(others).prepare()


def test_only_the_entry_points_import_the_second_package():
    ours = (name for name in FILES if name.partition(".")[0] == "fmsg")
    importers = {name for name in ours if any(to.startswith("fmsg_solver") for to in IMPORTS[name])}
    assert importers == set(ENTRY_POINTS)


def test_no_import_is_hidden_in_a_string():
    """A rival's process is told its function by name, and a reader names their own module."""
    hiding = {
        n
        for n, path in FILES.items()
        if re.search(rb"import_module|resolve_name", path.read_bytes())
    }
    assert {name for name in hiding if not name.startswith(RELEASED)} == {
        "fmsg.baselines.apart",
        "fmsg.baselines.find_couenne",
        "fmsg.parts",
    }


def test_todays_code_and_notebooks_use_no_old_path():
    texts = [path.read_text("utf-8") for path in NOTEBOOKS.rglob("*.ipynb")]
    written = {*re.findall(r"(?:from|import) (fmsg[\w.]*)", "".join(texts)), *reached_from("fmsg")}
    assert not (written | reached_from("fmsg_solver")) & MOVED.keys()


@pytest.mark.parametrize(
    ("part", "unknown"),
    [
        ("fmsg.algorithm", "fmsg.problems fmsg.subsolvers fmsg.baselines fmsg.study"),
        ("fmsg.problems", "fmsg.run fmsg.subsolvers fmsg.baselines fmsg.study"),
        ("fmsg.subsolvers", "fmsg.problems fmsg.baselines fmsg.study"),
        ("fmsg.baselines", "fmsg.subsolvers fmsg.study"),
        ("fmsg_solver.modelling", "fmsg_solver.search"),
    ],
)
def test_imports_go_one_way(part, unknown):
    """The check of a solution, in `modelling`, must not rest on the search that it checks."""
    assert reached_from(part)
    prefixes = tuple(f"{name}." for name in unknown.split())
    assert [name for name in reached_from(part) if f"{name}.".startswith(prefixes)] == []


@pytest.mark.parametrize("old", [*MOVED, "fmsg.modelling.nl"])
def test_a_moved_module_keeps_its_old_name(old):
    """It must be the same module, or a class would exist twice."""
    module = import_module(old)
    assert module.__name__ in FILES and sys.modules[module.__name__] is module


def test_every_library_that_we_import_is_declared():
    """One that only comes with another may be gone from its next version."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    wanted = sum(project["optional-dependencies"].values(), project["dependencies"])
    declared = {re.match(r"[\w-]+", line)[0] for line in wanted}
    libraries = {name.partition(".")[0] for names in IMPORTS.values() for name in names}
    providers = metadata.packages_distributions()
    for library in libraries - {"fmsg", "fmsg_solver", *sys.stdlib_module_names}:
        assert declared & {name.lower().replace("_", "-") for name in providers[library]}, library


@pytest.mark.parametrize("name", fmsg.__all__)
def test_help_is_enough_to_use_a_public_name(name, tmp_path, monkeypatch):
    """It names every argument, says what is raised, and has an example that works."""
    monkeypatch.chdir(tmp_path)
    thing = getattr(fmsg, name)
    text = inspect.getdoc(thing)
    if not name.endswith(("Error", "Subsolver")):
        assert [
            a for a in inspect.signature(thing).parameters if not re.search(rf"\b{a}\b", text)
        ] == []
        assert name == "Result" or "InputError" in text
    example = doctest.DocTestParser().get_doctest(text, {"fmsg": fmsg}, name, None, None)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed
