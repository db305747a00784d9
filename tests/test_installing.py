"""What a reader is told before anything installs, and which Python `.venv` gets."""

import os
import runpy
import shutil
import subprocess
import sys

import pytest

from fmsg.study.paths import ROOT

TOOL = runpy.run_path(str(ROOT / "tools" / "environment.py"))


@pytest.mark.parametrize(
    ("machine", "told"),
    [
        (((3, 14), "Linux", "x86_64", "2.36"), ""),
        (((3, 13), "Darwin", "x86_64", "12.7.6"), ""),
        (((3, 11), "Darwin", "x86_64", "10.16"), ""),
        (((3, 12), "Windows", "amd64", ""), ""),
        (((3, 15), "Linux", "x86_64", "2.36"), "Python 3.11 to 3.14, and this is 3.15"),
        (((3, 9), "Darwin", "arm64", "15.1"), "this is 3.9"),
        (((3, 14), "Darwin", "x86_64", "15.1"), "3.13 on an Intel Mac"),
        (((3, 12), "Windows", "arm64", ""), "Windows on Arm"),
        (((3, 12), "Darwin", "arm64", "11.7"), "macOS 12"),
        (((3, 12), "Linux", "x86_64", ""), "glibc 2.28"),
        (((3, 12), "Windows", "32 bits", ""), "32 bits"),
    ],
)
def test_an_unsupported_machine_is_told_why(machine, told):
    cause = TOOL["refusal"](*machine)
    assert told in cause and bool(cause) == bool(told)


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="make")
def test_naming_a_python_replaces_another_pythons_environment_and_deletes_nothing(tmp_path):
    shutil.copy(ROOT / "Makefile", tmp_path)
    shutil.copytree(ROOT / "tools", tmp_path / "tools")
    (other := tmp_path / ".venv/bin/python").parent.mkdir(parents=True)
    other.write_text("#!/bin/sh\necho 3.9\n", "utf-8")
    other.chmod(0o755)
    (settings := tmp_path / ".venv/pyvenv.cfg").touch()

    def make(*variables):
        plain = {k: v for k, v in os.environ.items() if k not in ("MAKEFLAGS", "PYTHON")}
        subprocess.run(
            ["make", ".venv/pyvenv.cfg", *variables], cwd=tmp_path, env=plain, check=True
        )
        return settings.read_text("utf-8"), settings.stat().st_mtime_ns

    assert make()[0] == ""
    made = make(f"PYTHON={sys.executable}")
    assert "home" in made[0] and make(f"PYTHON={sys.executable}") == made
    assert len(list(tmp_path.glob(".venv-earlier-*/bin/python"))) == 1
