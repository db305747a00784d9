"""The command line: argument parsing only, so that `fmsg --help` is instant."""

import argparse
import atexit
import gc
import io
import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, NoReturn

from fmsg import __version__, extensions
from fmsg.errors import InputError, in_one_line


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message}\n")


def count(text: str) -> int:
    """An argument that is a whole number from 1."""
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"expected a whole number from 1, not {text!r}")
    return int(text)


def add_run_options(add: Any) -> None:
    """The options of a command that solves many instances."""
    add("--seeds", type=count, metavar="N")
    add("--out", type=Path, metavar="DIR", help="default: under reports/local")
    add("--jobs", type=count, metavar="N", help="solves at a time (default: one a core)")
    add("--scheduler", metavar="ADDRESS", help="solve on this Dask cluster instead")


def parser() -> argparse.ArgumentParser:
    """A command is the function of its name in some module, which is loaded when it is run."""
    top = _Parser(prog="fmsg", description="F-MSG: a replication of Saraç's paper, and a solver.")
    top.epilog = "As a solver for AMPL or Pyomo: fmsg MODEL[.nl] -AMPL [NAME=VALUE ...]"
    top.add_argument("-v", "--version", action="version", version=f"fmsg {__version__}")
    commands = top.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command_in(module: str, name: str, summary: str) -> Any:
        added = commands.add_parser(name, help=summary, description=summary)
        added.set_defaults(action=f"{module}:{name.replace('-', '_')}")
        return added.add_argument

    command = partial(command_in, "fmsg.study.commands")
    add = command("reproduce", "run the notebooks and write the report")
    add("--profile", choices=("tiny", "quick", "full"), default="quick")
    add("--only", nargs="+", default=[], metavar="NOTEBOOK", help="by name, number or word: table5")
    add("--time-limit", type=float, metavar="S", help="for each baseline (default: the profile's)")
    add("--notebooks", type=Path, metavar="DIR", help="run your own copies, from `fmsg init`")
    add_run_options(add)

    add = command("verify", "check a run, and compare it with the reference")
    add("folder", nargs="?", type=Path, metavar="DIR", help="default: your run, or the reference")

    add = command("report", "rebuild tables and report from a run's records")
    add("folder", nargs="?", type=Path, metavar="DIR", help="default: the reference run")
    add("--out", type=Path, metavar="DIR", help="default: DIR, or reports/local/reference")

    add = command("renew", "bring the reference run up to date, solving only what is new")
    add("--here", nargs="+", default=[], metavar="EXPERIMENT", help="solve these on this machine")
    add("--jobs", type=count, metavar="N", help="solves at a time (default: one a core)")

    command("get-couenne", "download the solver Couenne into the cache")

    if extensions.is_available():
        extensions.load("the solver's commands")(command_in)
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
            return extensions.load("fmsg -AMPL")([w for w in words if w != "-AMPL"])
        options = parser().parse_args(words)
        return resolve_name(options.action)(options)
    except KeyboardInterrupt:
        print("fmsg: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        return 0
    except (InputError, OSError) as error:
        print("fmsg:", in_one_line(error), file=sys.stderr)
        return 2
