"""`fmsg STUB -AMPL`: read STUB.nl and write STUB.sol, as in Gay's "Hooking your solver to AMPL"."""

import os
from collections.abc import Sequence
from pathlib import Path

import fmsg
from fmsg.disk import write_atomically
from fmsg.errors import InputError
from fmsg_solver.adapters import options
from fmsg_solver.modelling import nl

# AMPL's solve_result_num. Pyomo reads all below 200 as "optimal", so a point without a proof is
# a "limit". It would also load an empty "limit" as a solution, so finding nothing is a "failure".
CODES = {"optimal": 0, "unbounded": 300, "feasible": 400, "no_solution": 500}
FAILURE = 501
VARIABLE = "fmsg_options"


def main(words: Sequence[str]) -> int:
    """The words are the stub and its options. The outcome is in the file, not the exit status."""
    if not words:
        raise InputError("-AMPL needs a model, as in: fmsg model.nl -AMPL")
    stub = words[0].removesuffix(".nl")
    texts = os.environ.get(VARIABLE, ""), " ".join(words[1:])
    settings = options.arguments(*map(options.parse, texts))
    problem = nl.read(file := Path(f"{stub}.nl"))
    result = fmsg.solve(problem, **settings)
    message = " ".join(f"fmsg {fmsg.__version__}, {result}".split())
    message = message.replace("Δ", "Delta").replace("ε", "epsilon")  # the file is ASCII
    x = [result.solution["variables"][name] for name in problem.names] if result.solution else []
    counts = [problem.constraint_count, 0, len(problem.names), len(x)]  # 0 dual values
    lines = [message, "", "Options", *_echo(file, counts), *x]
    is_solved = result.feasible and not problem.statement.varies[0]  # any solution is the best
    code = CODES.get("optimal" if is_solved else result.status, FAILURE)
    print(message)
    text = "".join(f"{line}\n" for line in (*lines, f"objno 0 {code}"))
    write_atomically(Path(f"{stub}.sol"), text.encode("ascii", errors="replace"))
    return 0


def _echo(file: Path, counts: list[int]) -> list[object]:
    """The options on the model's first line go back around the counts."""
    with file.open(encoding="latin-1") as stream:
        count, *rest = stream.readline()[1:].partition("#")[0].split() or ["0"]
    given, tolerance = rest[: int(count)], rest[int(count) :][:1]
    if given[1:2] == ["3"]:  # says that a tolerance on bounds follows
        return [len(given) + 2, *given, *counts, *tolerance]
    return [len(given), *given, *counts]
