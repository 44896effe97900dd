"""Run a method's Python script as `script:` would: `python run_script.py JOB_FILE SCRIPT`.

Snakemake's own object `snakemake` can only be unpickled where Snakemake is installed. This builds
one with the same fields, in any environment, from the standard library of Python 3.8.
"""

from __future__ import annotations

import gc
import pickle
import runpy
import sys
from pathlib import Path
from types import SimpleNamespace
from typing import Any


class NamedList(list):
    """A rule's input, output or params. An item can be reached by its position or by its name."""

    def __init__(self, values: list[Any], by_name: dict[str, Any]) -> None:
        super().__init__(values)
        self.get = by_name.get
        self.keys = by_name.keys
        self.items = by_name.items
        self._by_name = by_name
        vars(self).update(by_name)

    def __getitem__(self, key: Any) -> Any:
        """Return an item by its name or by its position."""
        return self._by_name[key] if isinstance(key, str) else super().__getitem__(key)

    def __str__(self) -> str:
        """Return the items with spaces between, as in a shell command."""
        return " ".join(map(str, self))


def main(job_file: str, script: str) -> None:
    """Run the script, with its own folder first on the path."""
    named_lists, plain_fields = pickle.loads(Path(job_file).read_bytes())
    fields = {name: NamedList(*content) for name, content in named_lists.items()}
    snakemake = SimpleNamespace(**fields, **plain_fields)
    sys.path[0] = str(Path(script).parent)
    # Imports make many objects and free none, so frequent collections would only slow them.
    gc.set_threshold(200_000)
    runpy.run_path(script, {"snakemake": snakemake}, "__main__")


if __name__ == "__main__":
    main(*sys.argv[1:])
