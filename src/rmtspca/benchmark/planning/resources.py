"""Memory and run time for each job, from the size of its input. Each leaves room above what was measured."""

from collections.abc import Callable
from math import ceil
from pathlib import Path
from typing import Any, NamedTuple

from rmtspca.benchmark.planning.config import file_sources
from rmtspca.benchmark.planning.plan import Plan, Unit
from rmtspca.benchmark.planning.registry import Method, Resource

REPORTING_MB, REPORTING_MINUTES = 300, 5  # for the last attempt, which only writes a failed record
GROUP_SIZE = 20  # the profiles submit this many tiny jobs as one, which asks for the sum of their times
USUAL_FILTERED_GENES = 15_000
MINUTES_IN = {"m": 1, "h": 60, "d": 1440}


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
    "umaps": lambda size: (1500, 20),
    "score": lambda size: (800 + 30 * size.subsample, 3 + size.subsample / 20),
}


class JobNeeds:
    def __init__(self, plan: Plan) -> None:
        self.plan, self._attempts, self.most_mb = plan, plan.config["attempts"], plan.config["max_mem_mb"]
        limit = plan.config["max_runtime"]
        self.most_minutes: int = limit if isinstance(limit, int) else int(limit[:-1]) * MINUTES_IN[limit[-1]]

    def of(self, step: str, method: Method | None = None) -> dict[str, Callable[..., int]]:
        """A rule's resources. `attempt` is among them, as that is the one way to tell a script which it is."""
        is_grouped = step == "score" or bool(method and method.quick)
        most_minutes = self.most_minutes // GROUP_SIZE if is_grouped else self.most_minutes
        last_attempt = self._attempts + (self.further_jobs(method) if method else 0)

        def request(needed: float, attempt: int, for_reporting: int) -> int:
            return for_reporting if attempt > last_attempt else ceil(needed * 2 ** (min(attempt, self._attempts) - 1))

        def mem_mb(wildcards: Any, attempt: int) -> int:
            return min(request(self.megabytes(step, wildcards, method), attempt, REPORTING_MB), self.most_mb)

        def runtime(wildcards: Any, attempt: int) -> int:
            return min(request(self.minutes(step, wildcards, method), attempt, REPORTING_MINUTES), most_minutes)

        return {"mem_mb": mem_mb, "runtime": runtime, "attempt": lambda wildcards, attempt: attempt}

    def further_jobs(self, method: Method) -> int:
        """Those that give a resumable method the time that `max_runtime` took from its attempts."""
        units = [unit for unit, name in self.plan.fits if method.resumable and name == method.name]
        longest = max((self.minutes("method", unit.job(method.rule).keys, method) for unit in units), default=0)
        return max(ceil(longest * (2**self._attempts - 1) / self.most_minutes) - self._attempts, 0)

    def small(self, mem_mb: int = 600) -> dict[str, int]:
        """For the jobs that make tables and figures, which grow with the number of fits."""
        return {"mem_mb": min(mem_mb + len(self.plan.fits) // 5, self.most_mb), "runtime": 10}

    def megabytes(self, step: str, wildcards: Any, method: Method | None = None) -> float:
        own = self._needed(step, wildcards, method.mem_mb if method else None, 0)
        return own + (self._needed("reference", wildcards, None, 0) if method and method.full_set else 0)

    def minutes(self, step: str, wildcards: Any, method: Method | None = None) -> float:
        return self._needed(step, wildcards, method.runtime if method else None, 1)

    def _needed(self, step: str, wildcards: Any, declared: Resource | None, which: int) -> float:
        if declared is None:
            return ESTIMATES[step](self.size(wildcards))[which]
        return declared(*self._shape(wildcards)[1:]) if callable(declared) else declared

    def size(self, wildcards: Any) -> Size:
        entry, (full_cells, cells, genes) = self.plan.datasets.get(wildcards.get("dataset"), {}), self._shape(wildcards)
        shape = entry.get("expected") or entry.get("simulate") or {}
        entries = (shape.get("cells") or 0) * (shape.get("genes") or 0) or _guess_entries(entry)
        counts = (entries, full_cells * genes, cells * genes, min(cells, genes) ** 2, min(full_cells, genes) ** 2)
        return Size(*(count / 1e6 for count in counts))

    def _shape(self, wildcards: Any) -> tuple[int, int, int]:
        """The cells of the full set, and the cells and genes of the subsample."""
        entry = self.plan.datasets.get(wildcards.get("dataset"), {})
        shape, most = entry.get("expected") or entry.get("simulate") or {}, self.plan.config["full_set_cells"]
        full_cells, cells = min(shape.get("cells") or most, most), self.plan.cells(entry["name"]) if entry else 0
        genes = Unit.of(wildcards).n_genes if wildcards.get("genes") else 0
        if genes is None:
            genes = min(shape.get("genes_after_qc") or USUAL_FILTERED_GENES, shape.get("genes") or USUAL_FILTERED_GENES)
        return full_cells, int(full_cells if cells == "all" else cells), genes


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
