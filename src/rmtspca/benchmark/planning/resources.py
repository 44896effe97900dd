"""Memory and run time for each job, from the size of its input. Each leaves room above what was measured."""

from collections.abc import Callable
from math import ceil
from pathlib import Path
from typing import Any, NamedTuple

from rmtspca.benchmark.planning.config import file_sources
from rmtspca.benchmark.planning.plan import Plan, Unit
from rmtspca.benchmark.planning.registry import Method, Resource

REPORTING_MB, REPORTING_MINUTES = 300, 5  # for the last attempt, which only writes a failed record


class Size(NamedTuple):
    """In millions of entries, zeros included."""

    dataset: float
    full_set: float  # on the selected genes
    subsample: float
    gram: float  # the subsample's smaller Gram matrix
    full_gram: float


# Each gives (megabytes, minutes on one core).
ESTIMATES: dict[str, Callable[[Size], tuple[float, float]]] = {
    "download": lambda size: (500, 30 + size.dataset / 10),
    "environment": lambda size: (2000, 60),
    "counts": lambda size: (1500 + 4 * size.dataset, 10 + size.dataset / 80),
    "full_set": lambda size: (1000 + 4 * size.dataset, 5 + size.dataset / 300),
    "subsample": lambda size: (1200 + 2 * size.dataset + 40 * size.subsample, 5 + size.subsample / 10),
    "reference": lambda size: (
        800 + 2 * size.dataset + 15 * size.full_set + 25 * size.full_gram,
        5 + size.full_gram / 4,
    ),
    "spectrum": lambda size: (600 + 70 * size.subsample, 5 + size.subsample / 5),
    "check": lambda size: (800 + 60 * size.subsample, 10 + 2 * size.subsample),
    "cell_series": lambda size: (1000 + 2 * size.dataset + 15 * size.full_set, 10 + size.full_set / 4),
    "replicate_files": lambda size: (800 + 60 * size.subsample, 5 + size.subsample / 10),
    "method": lambda size: (800 + 60 * size.subsample, 10 + size.subsample),
    "score": lambda size: (800 + 30 * size.subsample, 3 + size.subsample / 20),
}


class JobNeeds:
    def __init__(self, plan: Plan) -> None:
        self.plan, self._attempts = plan, plan.config["attempts"]

    def of(self, step: str, method: Method | None = None) -> dict[str, Callable[..., int]]:
        """A rule's resources. `attempt` is among them, as that is the one way to tell a script which it is."""

        def mem_mb(wildcards: Any, attempt: int) -> int:
            needed = self._needed(step, wildcards, method.mem_mb if method else None, 0)
            if method and method.full_set:
                needed += self._needed("reference", wildcards, None, 0)
            return self._grown(needed, attempt, REPORTING_MB)

        def runtime(wildcards: Any, attempt: int) -> int:
            needed = self._needed(step, wildcards, method.runtime if method else None, 1)
            return self._grown(needed, attempt, REPORTING_MINUTES)

        return {"mem_mb": mem_mb, "runtime": runtime, "attempt": lambda wildcards, attempt: attempt}

    def small(self) -> dict[str, int]:
        """For the jobs that turn records into tables and figures, which grow with the number of fits."""
        return {"mem_mb": 600 + len(self.plan.fits) // 5, "runtime": 10}

    def _grown(self, needed: float, attempt: int, for_reporting: int) -> int:
        return for_reporting if attempt > self._attempts else ceil(needed * 2 ** (attempt - 1))

    def _needed(self, step: str, wildcards: Any, declared: Resource | None, which: int) -> float:
        entry = self.plan.datasets.get(wildcards.get("dataset"), {})
        genes = Unit.of(wildcards).n_genes if wildcards.get("genes") else 0
        shape = entry.get("expected") or entry.get("simulate") or {}
        full_cells = min(shape.get("cells") or float("inf"), self.plan.config["full_set_cells"])
        cells = self.plan.cells(entry["name"]) if entry else 0
        cells = int(full_cells if cells == "all" else cells)
        if declared is not None:
            return declared(cells, genes) if callable(declared) else declared
        entries = (
            shape["cells"] * shape["genes"] if shape.get("cells") and shape.get("genes") else _guess_entries(entry)
        )
        counts = (
            entries,
            full_cells * genes,
            cells * genes,
            min(cells, genes) ** 2,
            min(full_cells, genes) ** 2,
        )
        return ESTIMATES[step](Size(*(count / 1e6 for count in counts)))[which]


def _guess_entries(entry: dict[str, Any]) -> float:
    """Compressed counts take about a byte per ten entries. A file not yet downloaded is taken to be large."""
    total = 0.0
    for role, source in file_sources(entry).items():
        if role.startswith("counts") and "path" in source:
            path = Path(source["path"]).expanduser()
            total += 10 * sum(file.stat().st_size for file in (path.rglob("*") if path.is_dir() else [path]))
        elif role.startswith("counts"):
            total += 10 * source.get("size", 1e8)
    return min(total, 4e9)
