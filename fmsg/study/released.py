"""What notebooks that were copied from release 0.1 import, and ours hold in their own cells."""

import ast
import json
from collections.abc import Callable
from functools import cache
from typing import Any

from fmsg.errors import InputError
from fmsg.study.paths import NOTEBOOKS

# For each module, the notebook that defines each name.
MOVED = {
    "example": dict.fromkeys(["model", "optimum", "best_bound", "picture"], "01"),
    "replication": {"same_values": "04"},
    "conway": {"explanations": "13", "finding": "13"},
    "figures": {
        **dict.fromkeys(["time_to_target", "performance_profile", "growth"], "15"),
        **dict.fromkeys(["factors", "trade", "rule"], "16"),
        "overview": "17",
    },
}


def code_cells(number: str) -> list[str]:
    """The code of one of our notebooks."""
    cells = json.loads(next(NOTEBOOKS.glob(f"{number}_*.ipynb")).read_bytes())["cells"]
    return ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]


@cache
def definitions(number: str) -> dict[str, Any]:
    """A notebook's imports, functions and constants, without running anything else of it."""

    def defines(node: ast.stmt) -> bool:
        is_constant = isinstance(node, ast.Assign) and ast.unparse(node.targets[0]).isupper()
        return is_constant or isinstance(node, ast.Import | ast.ImportFrom | ast.FunctionDef)

    body = [node for cell in code_cells(number) for node in ast.parse(cell).body if defines(node)]
    namespace: dict[str, Any] = {}
    exec(compile(ast.Module(body, []), f"notebook {number}", "exec"), namespace)
    return namespace


def released(module: str) -> Callable[[str], Any]:
    """A `__getattr__` for one of the modules from which they import."""

    def find(name: str) -> Any:
        if number := MOVED.get(module.rpartition(".")[2], {}).get(name):
            return definitions(number)[name]
        if name in ("finding", "optima_finding"):
            return _finding
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    return find


def _finding(runs: Any, table: Any = None, gap: float = 0.0) -> str:
    from fmsg.study.analysis.replication import overview
    from fmsg.study.export import to_markdown

    if "agrees" in runs:
        return f"Our best solution has the paper's value on {(runs.agrees == 'yes').sum()} rows."
    return to_markdown(overview(runs[runs.gap == gap]).round(2).reset_index())


def run(study: Any, experiment: str) -> Any:
    """Run the cell of our notebooks that solves this experiment, and return all of its runs."""
    for number in sorted(path.name[:2] for path in NOTEBOOKS.glob("[0-9]*.ipynb")):
        for cell in code_cells(number):
            if f'study.solve("{experiment}"' in cell:
                exec(cell, definitions(number) | {"study": study})
                return study.archive.runs(experiment)
    raise InputError(f"no notebook has the experiment {experiment!r}")


def recall(study: Any, *experiments: str) -> Any:
    """Run long experiments in the full profile. In the others, use the reference run's."""
    for experiment in sorted(experiments, key="readings".__eq__) if study.is_thorough else ():
        run(study, experiment)
    return study.source(*experiments)
