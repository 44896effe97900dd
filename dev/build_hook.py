"""Hatch runs this when it builds a wheel, so that an installed rmtspca knows its commit."""

import subprocess
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class CommitHook(BuildHookInterface):
    """Adds rmtspca/commit.txt to a wheel that is built from a checkout."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        """Write the file, and have Hatch include it."""
        self._folder = tempfile.TemporaryDirectory()
        if version == "editable" or not Path(self.root, ".git").exists():
            return
        command = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
        try:
            commit = subprocess.check_output(command, cwd=self.root, text=True)
        except (OSError, subprocess.CalledProcessError):
            return  # the results will say that the commit is unknown
        file = Path(self._folder.name, "commit.txt")
        file.write_text(commit)
        build_data["force_include"][str(file)] = "rmtspca/commit.txt"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        """Delete the file, now that the wheel holds it."""
        self._folder.cleanup()
