"""pip builds fmsg before it installs any library, so here an unsupported system is told so."""

import runpy
import sys
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class RefuseUnsupported(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        environment = runpy.run_path(str(Path(self.root, "tools", "environment.py")))
        if cause := environment["refusal_here"]():
            sys.exit(f"{cause}. See docs/install.md.")
