"""Memory and run time for each job, from the size of its input. Each leaves room above what was measured."""

from collections.abc import Callable
from math import ceil
from pathlib import Path
from typing import Any, NamedTuple

from rmtspca.benchmark.outcomes import RESUMES
from rmtspca.benchmark.planning.config import file_sources
from rmtspca.benchmark.planning.plan import Plan, Unit

REPORTING_MB, REPORTING_MINUTES = 300, 5  # for the last attempt, which only writes a failed record
GROUP_SIZE = (
    20  # the profiles submit this many tiny jobs as one, which asks for the sum of their times
)
USUAL_FILTERED_GENES = 15_000
MINUTES_IN = {"m": 1, "h": 60, "d": 1440}
Resource = float | Callable[[int, int], float] | None  # a number, or a function of cells and genes


class Size(NamedTuple):
    """In millions of entries, zeros included."""

    dataset: float
    full_set: float  # on the selected genes
    subsample: float
    full_gram: float  # the full set's smaller Gram matrix


# Each gives (megabytes, minutes on one core).
ESTIMATES: dict[str, Callable[[Size], tuple[float, float]]] = {
    "download": lambda size: (500, 30 + size.dataset / 10),
    "environment": lambda size: (2000, 60),
    "counts": lambda size: (1500 + 4 * size.dataset, 10 + size.dataset / 80),
    "full_set": lambda size: (1000 + 4 * size.dataset, 5 + size.dataset / 300),
    "subsample": lambda size: (
        1200 + 2 * size.dataset + 40 * size.subsample,
        5 + size.subsample / 10,
    ),
    "reference": lambda size: (
        800 + 2 * size.dataset + 15 * size.full_set + 25 * size.full_gram,
        5 + size.full_gram / 4,
    ),
    "spectrum": lambda size: (600 + 70 * size.subsample, 5 + size.subsample / 5),
    "check": lambda size: (800 + 60 * size.subsample, 10 + 2 * size.subsample),
    "cell_series": lambda size: (
        1000 + 2 * size.dataset + 15 * size.full_set,
        10 + size.full_set / 4,
    ),
    "replicate_files": lambda size: (800 + 60 * size.subsample, 5 + size.subsample / 10),
    "method": lambda size: (800 + 60 * size.subsample, 10 + size.subsample),
    "umaps": lambda size: (1500, 20),
    "score": lambda size: (800 + 30 * size.subsample, 3 + size.subsample / 20),
}


def linear_mb(least: float, entries_per_mb: float) -> Resource:
    return lambda cells, genes: least + cells * genes / entries_per_mb


def cubic_minutes(per_minute: float) -> Resource:
    return lambda cells, genes: 10 + cells * genes * min(cells, genes) / per_minute


def capped_minutes(cap: int | None) -> Resource:
    return lambda cells, genes: 10 + cells * min(genes, cap or genes) / 1e5


class Need(NamedTuple):
    step: str = "method"  # its estimate serves where nothing is declared
    mem_mb: Resource = None
    runtime: Resource = None
    quick: bool = False  # submitted in a group
    resumable: bool = False
    full_set: bool = False
    gpu: bool = False
    threads: int = 1


class JobNeeds:
    def __init__(self, plan: Plan) -> None:
        self.plan, self._attempts, self.most_mb = (
            plan,
            plan.config["attempts"],
            plan.config["max_mem_mb"],
        )
        limit = plan.config["max_runtime"]
        self.most_minutes: int = (
            limit if isinstance(limit, int) else int(limit[:-1]) * MINUTES_IN[limit[-1]]
        )
        self.declared: dict[str, Need] = {}

    def of(self, name: str, **declared: Any) -> dict[str, Any]:
        """The resources of a step or a method. `attempt` is among them, as that is the one way to tell a script."""
        declared.setdefault("step", name if name in ESTIMATES else "method")
        need = self.declared[name] = Need(**declared)
        return {
            "mem_mb": lambda wildcards, attempt: self.request(need, wildcards, attempt)[0],
            "runtime": lambda wildcards, attempt: self.request(need, wildcards, attempt)[1],
            "attempt": lambda wildcards, attempt: attempt,
            "turn": int(need.quick),
        } | ({"gpu": 1} if need.gpu else {})

    def small(self, mem_mb: int = 600) -> dict[str, int]:
        """For the jobs that make tables and figures, which grow with the number of fits."""
        return {"mem_mb": min(mem_mb + len(self.plan.fits) // 5, self.most_mb), "runtime": 10}

    def request(self, need: Need, wildcards: Any, attempt: int = 1) -> tuple[int, int]:
        """The megabytes and minutes that this attempt asks for."""
        megabytes, minutes = (
            2 ** (min(attempt, self._attempts) - 1) * one for one in self.needed(need, wildcards)
        )
        if attempt > self._attempts + RESUMES * need.resumable:
            megabytes, minutes = REPORTING_MB, REPORTING_MINUTES
        return min(ceil(megabytes), self.most_mb), min(
            ceil(minutes), self.most_minutes // GROUP_SIZE**need.quick
        )

    def needed(self, need: Need, wildcards: Any) -> tuple[float, float]:
        size = self.size(wildcards)
        megabytes, minutes = (
            usual if own is None else own(*self._shape(wildcards)[1:]) if callable(own) else own
            for own, usual in zip(
                (need.mem_mb, need.runtime), ESTIMATES[need.step](size), strict=True
            )
        )
        return megabytes + ESTIMATES["reference"](size)[0] * need.full_set, minutes

    def size(self, wildcards: Any) -> Size:
        entry, (full_cells, cells, genes) = (
            self.plan.datasets.get(wildcards.get("dataset"), {}),
            self._shape(wildcards),
        )
        shape = entry.get("expected") or entry.get("simulate") or {}
        entries = (shape.get("cells") or 0) * (shape.get("genes") or 0) or _guess_entries(entry)
        counts = (entries, full_cells * genes, cells * genes, min(full_cells, genes) ** 2)
        return Size(*(count / 1e6 for count in counts))

    def _shape(self, wildcards: Any) -> tuple[int, int, int]:
        """The cells of the full set, and the cells and genes of the subsample."""
        entry = self.plan.datasets.get(wildcards.get("dataset"), {})
        shape, most = (
            entry.get("expected") or entry.get("simulate") or {},
            self.plan.config["full_set_cells"],
        )
        unit = Unit.of(wildcards) if wildcards.get("genes") else None
        full_cells, genes = min(shape.get("cells") or most, most), unit.n_genes if unit else 0
        cells = self.plan.cells(unit.dataset, unit.track) if unit else 0
        if genes is None:
            genes = min(
                shape.get("genes_after_qc") or USUAL_FILTERED_GENES,
                shape.get("genes") or USUAL_FILTERED_GENES,
            )
        return full_cells, int(full_cells if cells == "all" else cells), genes


def _guess_entries(entry: dict[str, Any]) -> float:
    """Compressed counts take about a byte per ten entries. A file not yet downloaded is taken to be large."""
    total = 0.0
    for role, source in file_sources(entry).items():
        if role.startswith("counts") and "path" in source:
            path = Path(source["path"]).expanduser()
            total += 10 * sum(
                file.stat().st_size for file in (path.rglob("*") if path.is_dir() else [path])
            )
        elif role.startswith("counts"):
            total += 10 * source.get("size", 1e8)
    return min(total, 4e9)
