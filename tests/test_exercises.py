"""A course as docs/teaching.md runs it: one student solves all, and one does nothing."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from nbgrader.api import Gradebook

from fmsg.study.paths import NOTEBOOKS


def test_solutions_score_full_marks_and_blanks_nothing(tmp_path):
    course = tmp_path / "course"
    shutil.copytree(NOTEBOOKS / "exercises" / "source", course / "source")
    shutil.copy(NOTEBOOKS / "exercises" / "nbgrader_config.py", course)
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    settings = {"PATH": path, "JUPYTER_DATA_DIR": str(tmp_path), "FMSG_INSTANCES": ""}

    def nbgrader(*arguments):
        command = [sys.executable, "-m", "nbgrader", *arguments]
        subprocess.run(command, cwd=course, env=os.environ | settings, check=True)

    nbgrader("generate_assignment", "*")
    for copy in course.glob("release/*/*.ipynb"):
        assert b"BEGIN SOLUTION" not in copy.read_bytes()
    shutil.copytree(course / "source", course / "submitted" / "solved")
    shutil.copytree(course / "release", course / "submitted" / "blank")
    nbgrader("autograde", "*")

    with Gradebook(f"sqlite:///{course / 'gradebook.db'}", "fmsg") as book:
        assert len(book.assignments) == 6
        for assignment in book.assignments:
            scores = {entry.student.id: entry.score for entry in assignment.submissions}
            assert scores == {"solved": assignment.max_score, "blank": 0}, assignment.name
            assert assignment.max_score > 0
