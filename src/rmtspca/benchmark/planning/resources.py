"""Memory and run time for each job, from the size of its input.

A job is stopped at its run time, so each estimate leaves room for a machine several times slower.
"""

from collections.abc import Callable
from math import ceil
from pathlib import Path
from typing import Any, NamedTuple

from rmtspca.benchmark.outcomes import RESUMES
from rmtspca.benchmark.planning.config import file_sources
from rmtspca.benchmark.planning.plan import Plan
from rmtspca.benchmark.units import Unit

GROUP_SIZE = 20  # the profiles submit this many tiny jobs as one, which asks for all their time
LEAST_MINUTES = 20  # of a method or a step on a replicate, most of which take seconds
USUAL_FILTERED_GENES = 15_000  # where a dataset does not say how many pass QC
ENTRIES_PER_BYTE = 10  # of a compressed count matrix, zeros included
UNKNOWN_FILE_BYTES = 1e8  # a file that is not downloaded yet is taken to be large
MOST_GUESSED_ENTRIES = 4e9  # about those of the paper's largest dataset
MINUTES_IN = {"m": 1, "h": 60, "d": 1440}

Resource = float | Callable[[int, int], float] | None  # a number, or a function of cells and genes


class Request(NamedTuple):
    """What a job asks for."""

    megabytes: float
    minutes: float


class Shape(NamedTuple):
    """The expected numbers of cells and genes of a job. Those that it lacks are 0."""

    full_set_cells: int
    cells: int
    genes: int


class Size(NamedTuple):
    """The entries of a job's matrices in millions, zeros included."""

    dataset: float
    full_draw: float  # the full set's cells, on all genes
    full_set: float  # on the selected genes
    subsample: float
    full_gram: float  # the full set's smaller Gram matrix


class Need(NamedTuple):
    """What a rule says of its jobs."""

    step: str = "method"  # its estimate serves where `mem_mb` or `runtime` is not given
    mem_mb: Resource = None
    runtime: Resource = None
    quick: bool = False  # submitted in a group
    resumable: bool = False
    gpu: bool = False


REPORTING = Request(megabytes=300, minutes=5)  # the last attempt only writes a failed record

# Each is a fixed part, and parts for a million entries. The steps up to "subsample" ask for about
# three times the memory that they took in `make rehearse`, as other data may be that much denser.
ESTIMATES: dict[str, Callable[[Size], Request]] = {
    "download": lambda size: Request(500, 60 + size.dataset / 10),
    "environment": lambda size: Request(2000, 120),
    "counts": lambda size: Request(1500 + 4 * size.dataset, LEAST_MINUTES + size.dataset / 80),
    "full_set": lambda size: Request(1000 + 4 * size.dataset, LEAST_MINUTES + size.dataset / 300),
    "subsample": lambda size: Request(
        800 + 2 * size.full_draw + 20 * size.subsample, LEAST_MINUTES + size.subsample / 10
    ),
    "reference": lambda size: Request(
        800 + 2 * size.full_draw + 15 * size.full_set + 25 * size.full_gram,
        LEAST_MINUTES + size.full_gram / 4,
    ),
    "full_set_pca": lambda size: Request(
        800 + 2 * size.full_draw + 8 * size.full_set + 6 * size.full_gram,
        LEAST_MINUTES + size.full_set / 30,
    ),
    "spectrum": lambda size: Request(600 + 70 * size.subsample, LEAST_MINUTES + size.subsample / 5),
    "check": lambda size: Request(800 + 60 * size.subsample, LEAST_MINUTES + 2 * size.subsample),
    "cell_series": lambda size: Request(
        1000 + 2 * size.full_draw + 15 * size.full_set, LEAST_MINUTES + size.full_set / 4
    ),
    "replicate_files": lambda size: Request(
        800 + 60 * size.subsample, LEAST_MINUTES + size.subsample / 10
    ),
    "method": lambda size: Request(800 + 60 * size.subsample, LEAST_MINUTES + size.subsample),
    "umaps": lambda size: Request(1500, 60),
    "score": lambda size: Request(800 + 30 * size.subsample, 10 + size.subsample / 20),
}


def linear_mb(least: float, entries_per_mb: float) -> Resource:
    """Return a request for memory that grows with the entries of the matrix."""
    return lambda cells, genes: least + cells * genes / entries_per_mb


def linear_minutes(entries_per_minute: float, gene_cap: int | None = None) -> Resource:
    """Return a request for time that grows with the entries of the matrix, up to a cap on genes."""

    def minutes(cells: int, genes: int) -> float:
        return LEAST_MINUTES + cells * min(genes, gene_cap or genes) / entries_per_minute

    return minutes


def cubic_minutes(products_per_minute: float) -> Resource:
    """Return a request for time that grows as the cost of a full SVD does."""

    def minutes(cells: int, genes: int) -> float:
        return LEAST_MINUTES + cells * genes * min(cells, genes) / products_per_minute

    return minutes


class JobNeeds:
    """Gives each rule its `resources:`, and remembers them for the estimate of a run's cost."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._attempts = plan.config["attempts"]
        self.most_mb: int = plan.config["max_mem_mb"]
        self.most_minutes = _in_minutes(plan.config["max_runtime"])
        self.declared: dict[str, Need] = {}

    def of(self, name: str, **declared: Any) -> dict[str, Any]:
        """Return the resources of a step or a rule. The keywords are the fields of `Need`."""
        declared.setdefault("step", name if name in ESTIMATES else "method")
        need = Need(**declared)
        self.declared[name] = need
        resources = {
            "mem_mb": lambda wildcards, attempt: self.request(need, wildcards, attempt).megabytes,
            "runtime": lambda wildcards, attempt: self.request(need, wildcards, attempt).minutes,
            "attempt": lambda wildcards, attempt: attempt,  # the one way to tell a script
            "turn": 1 if need.quick else 0,  # a group has one, so its jobs run one by one
        }
        return resources | {"gpu": 1} if need.gpu else resources

    def small(self, mem_mb: int = 600) -> dict[str, int]:
        """Return the resources of a job that makes tables or figures. It has no second attempt."""
        megabytes = mem_mb + len(self._plan.fits) // 5
        return {"mem_mb": min(megabytes, self.most_mb), "runtime": min(120, self.most_minutes)}

    def request(self, need: Need, wildcards: Any, attempt: int = 1) -> Request:
        """Return what one attempt asks for: twice as much as the last, within the config's caps."""
        last_attempt = self._attempts + RESUMES if need.resumable else self._attempts
        if attempt > last_attempt:
            wanted = REPORTING
        else:
            first = self.needed(need, wildcards)
            growth = 2 ** (min(attempt, self._attempts) - 1)
            wanted = Request(growth * first.megabytes, growth * first.minutes)
        most_minutes = self.most_minutes // GROUP_SIZE if need.quick else self.most_minutes
        return Request(
            megabytes=min(ceil(wanted.megabytes), self.most_mb),
            minutes=min(ceil(wanted.minutes), most_minutes),
        )

    def needed(self, need: Need, wildcards: Any) -> Request:
        """Return what a job's first attempt would ask for, were there no caps."""
        shape = self.shape(wildcards)
        usual = ESTIMATES[need.step](self.size(wildcards))
        megabytes = _evaluated(need.mem_mb, shape, usual.megabytes)
        return Request(megabytes, _evaluated(need.runtime, shape, usual.minutes))

    def size(self, wildcards: Any) -> Size:
        """Return the expected size of a job's matrices."""
        entry = self._plan.datasets.get(wildcards.get("dataset"), {})
        stated = _stated_shape(entry)
        entries = stated.get("cells", 0) * stated.get("genes", 0) or _guess_entries(entry)
        shape = self.shape(wildcards)
        drawn_share = shape.full_set_cells / stated.get("cells", shape.full_set_cells)
        return Size(
            dataset=entries / 1e6,
            full_draw=drawn_share * entries / 1e6,
            full_set=shape.full_set_cells * shape.genes / 1e6,
            subsample=shape.cells * shape.genes / 1e6,
            full_gram=min(shape.full_set_cells, shape.genes) ** 2 / 1e6,
        )

    def shape(self, wildcards: Any) -> Shape:
        """Return the expected numbers of a job's cells and genes."""
        stated = _stated_shape(self._plan.datasets.get(wildcards.get("dataset"), {}))
        most_cells = self._plan.config["full_set_cells"]
        full_set_cells = min(stated.get("cells", most_cells), most_cells)
        if not wildcards.get("genes"):
            return Shape(full_set_cells, cells=0, genes=0)

        unit = Unit.of(wildcards)
        cells = self._plan.cells(unit.dataset, unit.track)
        filtered_genes = min(
            stated.get("genes_after_qc", USUAL_FILTERED_GENES),
            stated.get("genes", USUAL_FILTERED_GENES),
        )
        return Shape(
            full_set_cells,
            cells=full_set_cells if cells == "all" else int(cells),
            genes=unit.n_genes or filtered_genes,
        )


def _in_minutes(limit: int | str) -> int:
    """Convert a limit such as 90, "90m" or "24h"."""
    return limit if isinstance(limit, int) else int(limit[:-1]) * MINUTES_IN[limit[-1]]


def _evaluated(resource: Resource, shape: Shape, default: float) -> float:
    if resource is None:
        return default
    return resource(shape.cells, shape.genes) if callable(resource) else resource


def _stated_shape(entry: dict[str, Any]) -> dict[str, Any]:
    """Return the numbers of cells and genes that a dataset's entry gives, if any."""
    stated = entry.get("expected") or entry.get("simulate") or {}
    return {key: value for key, value in stated.items() if value}


def _guess_entries(entry: dict[str, Any]) -> float:
    """Return a guess at the entries of a dataset's matrix, from the size of its files."""
    total_bytes = 0.0
    for role, source in file_sources(entry).items():
        if not role.startswith("counts"):
            continue
        if "path" in source:
            path = Path(source["path"]).expanduser()
            files = path.rglob("*") if path.is_dir() else [path]
            total_bytes += sum(file.stat().st_size for file in files)
        else:
            total_bytes += source.get("size", UNKNOWN_FILE_BYTES)
    return min(ENTRIES_PER_BYTE * total_bytes, MOST_GUESSED_ENTRIES)
