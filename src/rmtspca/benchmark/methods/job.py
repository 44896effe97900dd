"""What a method written in Python sees of the workflow. It needs NumPy and SciPy only."""

import csv
import json
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from rmtspca.benchmark.data.stored import (
    CELLS_FILE,
    DECOMPOSITION_FILE,
    CellSet,
    load_decomposition,
)
from rmtspca.benchmark.methods.startup import warm_seconds
from rmtspca.benchmark.outcomes import Skip
from rmtspca.common.errors import RMTWarning
from rmtspca.linalg.matrices import Array, Matrix

if TYPE_CHECKING:
    from anndata import AnnData

    from rmtspca.decomposition.problem import Problem


@dataclass
class Job:
    """One method on one subsample. No label of a cell that is scored can be reached from here."""

    name: str
    input: str
    rank: int
    seed: int
    threads: int
    gpu: bool
    settings: dict[str, Any]
    grid: list[float]  # the multiples of γ* at which a curve is wanted, if one is
    out: Path
    state: Path  # outlives a killed attempt
    subsample_folder: Path
    full_set_folder: Path | None = None
    facts: dict[str, Any] = field(default_factory=dict)  # these reach tables/fits.tsv
    used_biwhitening: bool = False

    @cached_property
    def subsample(self) -> CellSet:
        return CellSet.load(self.subsample_folder / CELLS_FILE)

    @cached_property
    def full_set(self) -> CellSet:
        from rmtspca.benchmark.data.protocol import matched_full_set

        if self.full_set_folder is None:
            raise AttributeError("Declare the method with `full_set=True` to get the full set.")
        return matched_full_set(self.full_set_folder, self.subsample_folder)

    @cached_property
    def X(self) -> Matrix:
        """Cells × genes, sparse: counts or log-normalised values, as the method declared."""
        return self.values_of(self.subsample)

    def values_of(self, cells: CellSet) -> Matrix:
        return cells.counts if self.input == "counts" else cells.log_normalised()

    def anndata(self) -> "AnnData":
        """A copy of `X` with its ids, and with `obs["batch"]` where the replicate has batches."""
        from anndata import AnnData

        adata, cells = AnnData(self.X.copy()), self.subsample
        adata.obs_names, adata.var_names = cells.cells.tolist(), cells.genes.tolist()
        if cells.batches.size:
            adata.obs["batch"] = cells.batches
            adata.obs["batch"] = adata.obs["batch"].astype("category")
        return adata

    def cases(self) -> Iterator[tuple["AnnData", "AnnData"]]:
        """In the track of label transfer: each query, and its reference with `obs["label"]`."""
        adata = self.anndata()
        for case in json.loads((self.subsample_folder / "cases.json").read_text()):
            reference = adata[list(case["reference"])].copy()
            reference.obs["label"] = reference.obs_names.map(case["reference"]).astype("category")
            yield adata[adata.obs["batch"] == case["query"]].copy(), reference

    def biwhitened(self) -> "Problem":
        """The log-normalised subsample after biwhitening, which is computed once for all methods."""
        from rmtspca.decomposition.problem import (
            Problem,  # most methods can do without SciPy's linear algebra
        )

        self.used_biwhitening = True
        return Problem.given(
            self.subsample.log_normalised(),
            load_decomposition(self.subsample_folder / DECOMPOSITION_FILE),
        )

    def save(
        self, embedding: Array, loadings: Array | None = None, *, row: str | None = None
    ) -> None:
        """Hand in cells × components, and optionally genes × components, in the order of `X`."""
        optional: dict[str, Any] = {} if loadings is None else {"loadings": loadings}
        np.savez(self.out / f"{row or self.name}.result.npz", embedding=embedding, **optional)

    def save_denoised(self, expected: Array) -> None:
        """Hand in cells × genes, in the order of `X`. Each cell may have any scale."""
        np.savez(self.out / "denoised.npz", denoised=np.asarray(expected, np.float32))

    def save_labels(self, found: list[tuple[Any, Any]]) -> None:
        """Hand in, for each of the `cases`, two series by cell id: the labels, and scores of novelty."""
        with (self.out / "labels.tsv").open("w", encoding="utf-8", newline="") as file:
            for number, (labels, novelty) in enumerate(found):
                rows = zip(labels.index, labels, novelty, strict=True)
                csv.writer(file, delimiter="\t").writerows((number, *row) for row in rows)

    def save_curve(self, unpenalised: Array, loadings: dict[float, Array]) -> None:
        """Hand in the loadings without a penalty, and at each multiple of γ* in `grid`."""
        stacked = np.array(list(loadings.values()), np.float32)
        np.savez(
            self.out / "curve.npz",
            unpenalised=unpenalised,
            scales=[*loadings],
            loadings=stacked,
            grid=self.grid,
        )

    def save_scaling(self, cell_scale: Array, gene_scale: Array) -> None:
        """Hand in scales of the counts, to be compared with biwhitening in Figure S6."""
        np.savez(self.out / "scaling.npz", cell_scale=cell_scale, gene_scale=gene_scale)


@contextmanager
def current_job() -> Iterator[Job]:
    """The job that the workflow started this script for.

    This package's warnings become its notes, and raising `Skip` records it as skipped.
    """
    fields = json.loads(os.environ["RMTSPCA_JOB"])
    folders = ("out", "state", "subsample_folder", "full_set_folder")
    job = Job(**fields | {key: Path(fields[key]) for key in folders if fields.get(key)})
    report: dict[str, Any] = {}
    with warnings.catch_warnings(record=True) as caught, warm_seconds(report):
        warnings.simplefilter("always", RMTWarning)
        try:
            yield job
        except Skip as skip:
            report["skipped"] = str(skip)
    print(*(f"{found.category.__name__}: {found.message}" for found in caught), sep="\n")
    report["notes"] = [
        str(found.message) for found in caught if issubclass(found.category, RMTWarning)
    ]
    report |= {"facts": job.facts, "used_biwhitening": job.used_biwhitening}
    (job.out / "report.json").write_text(json.dumps(report, default=lambda value: value.tolist()))
