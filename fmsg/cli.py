"""The command line: argument parsing only, so that `fmsg --help` is instant."""

import argparse
import atexit
import gc
import io
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import NoReturn

from fmsg import __version__
from fmsg.errors import InputError
from fmsg.solvers import SOLVERS

PROBLEMS = ("knapsack", "cells", "layout")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message}\n")


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"expected a whole number from 1, not {text!r}")
    return int(text)


def parser() -> argparse.ArgumentParser:
    """Each command's `action` names its function in fmsg.commands."""
    top = _Parser(prog="fmsg", description="F-MSG: a solver, and a replication of Saraç's paper.")
    top.epilog = "As a solver for AMPL or Pyomo: fmsg MODEL[.nl] -AMPL [NAME=VALUE ...]"
    top.add_argument("-v", "--version", action="version", version=f"fmsg {__version__}")
    commands = top.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(action: str, summary: str) -> argparse.ArgumentParser:
        added = commands.add_parser(action.partition(":")[2], help=summary, description=summary)
        added.set_defaults(action=action)
        return added

    add = command("solving:solve", "solve one instance").add_argument
    add("instance", metavar="FILE_OR_NAME", help="a file, or a name such as jeu_100_25_1")
    add("--problem", choices=PROBLEMS, help="where the file does not make it plain")
    add(
        "--solver",
        choices=SOLVERS,
        metavar="NAME",
        help=f"{', '.join(SOLVERS)} (default: the first)",
    )
    add("--seed", type=int, default=0, metavar="N")
    add("--time-limit", type=float, metavar="S", help="in seconds")
    add("--gap", type=float, default=0.0, help="a baseline's relative gap tolerance, such as 0.1")
    add("--param", action="append", metavar="NAME=VALUE", help="for the paper's method; repeatable")
    add("--cells", type=_count, metavar="K", help="the most cells (default: one a machine)")
    add(
        "--weights",
        type=float,
        nargs=2,
        metavar=("W1", "W2"),
        help="of exceptional elements, voids",
    )
    add("--encoding", help="the file's text encoding, if the detected one is wrong")
    add("--plot", type=Path, metavar="FILE", help="save the picture (.png, .svg or .pdf)")
    add("--log", type=Path, metavar="FILE", help="where a baseline's log goes")
    add("--json", action="store_true", help="print one JSON object, with 0-based solutions")

    reproduce = command("studying:reproduce", "run the notebooks and write the report")
    add = reproduce.add_argument
    add("--profile", choices=("tiny", "quick", "full"), default="quick")
    add("--only", nargs="+", default=[], metavar="NOTEBOOK", help="by name, number or word: table5")
    add(
        "--time-limit", type=float, metavar="S", help="for each baseline, in place of the profile's"
    )
    add("--notebooks", type=Path, metavar="DIR", help="run your own copies, from `fmsg init`")
    sweep = command("studying:sweep", "run the designed experiment on the parameters")
    sweep.add_argument("--points", type=_count, default=64, metavar="N", help="default: 64")
    for add in (reproduce.add_argument, sweep.add_argument):
        add("--seeds", type=_count, metavar="N")
        add("--out", type=Path, metavar="DIR", help="default: under reports/local")
        add("--jobs", type=_count, metavar="N", help="solves at a time (default: one a core)")
        add("--scheduler", metavar="ADDRESS", help="solve on this Dask cluster instead")

    add = command("studying:verify", "check a run, and compare it with the reference").add_argument
    add("folder", nargs="?", type=Path, metavar="DIR", help="default: your run, or the reference")
    add = command("studying:report", "rebuild tables and report from a run's records").add_argument
    add("folder", nargs="?", type=Path, metavar="DIR", help="default: the reference run")
    add("--out", type=Path, metavar="DIR", help="default: DIR, or reports/local/reference")

    add = command("solving:generate", "write a seeded random instance").add_argument
    add("problem", choices=PROBLEMS)
    add("size", help="ITEMSxDENSITY%%, MACHINESxPARTSxROUTES or DEPARTMENTSxPERIODS, as in 30x50")
    add("file", type=Path, help="a table if .csv or .xlsx, and otherwise the field's format")
    add("--seed", type=int, default=0, metavar="N")
    add = command("setup:init", "copy the notebooks and samples to a folder, to edit").add_argument
    add("folder", type=Path, metavar="DIR")
    command("doctor:doctor", "show versions, working solvers and the instances at hand")
    return top


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit status: 0 done, 1 no solution or a failed check, 2 bad input, 130 interrupted."""
    atexit.register(gc.freeze)  # the last garbage collection can take longer than the command
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # names must survive any locale
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    words = sys.argv[1:] if arguments is None else arguments
    try:
        if "-AMPL" in words:
            return import_module("fmsg.modelling.ampl").main([w for w in words if w != "-AMPL"])
        options = parser().parse_args(words)
        module, _, function = options.action.partition(":")
        return getattr(import_module(f"fmsg.commands.{module}"), function)(options)
    except KeyboardInterrupt:
        print("fmsg: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        return 0
    except (InputError, OSError) as error:
        message = str(error)
        if isinstance(error, OSError) and error.filename:
            message = f"{error.filename}: {error.strerror}"
        print("fmsg:", *message.splitlines(), file=sys.stderr)
        return 2
