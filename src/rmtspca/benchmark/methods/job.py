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
from rmtspca.benchmark.outcomes import Skip
from rmtspca.common.errors import RMTWarning
from rmtspca.linalg.matrices import Array, Matrix

if TYPE_CHECKING:
    from anndata import AnnData

    from rmtspca.decomposition.problem import Problem


@dataclass
class Job:
    """One method on one replicate. No label of a cell that is scored can be reached from here."""

    name: str
    input: str  # what `X` holds: "counts" or "log_normalised"
    rank: int  # the number of components that biwhitening finds
    seed: int
    threads: int
    gpu: bool
    settings: dict[str, Any]
    grid: list[float]  # the multiples of γ* at which a curve is wanted, if one is
    outputs: list[str]  # the names of the rule's output files
    out: Path  # their folder
    state: Path  # a folder that outlives a killed attempt
    subsample_folder: Path
    full_set_folder: Path | None = None
    facts: dict[str, Any] = field(default_factory=dict)  # these reach tables/fits.tsv
    used_biwhitening: bool = False

    @property
    def rows(self) -> list[str]:
        """What `save` takes as its `row`, for each of the rule's outputs that it can write."""
        results = [name for name in self.outputs if name.endswith("result.npz")]
        return [name.removesuffix(".result.npz") for name in results]

    @cached_property
    def subsample(self) -> CellSet:
        """The replicate's counts, ids and size factors."""
        return CellSet.load(self.subsample_folder / CELLS_FILE)

    @cached_property
    def full_set(self) -> CellSet:
        """The cells that the replicate was drawn from, on its genes."""
        from rmtspca.benchmark.data.protocol import matched_full_set

        if self.full_set_folder is None:
            raise AttributeError('The full set needs the input replicate_input("full_set.npz").')
        return matched_full_set(self.full_set_folder, self.subsample_folder)

    @cached_property
    def X(self) -> Matrix:
        """Cells × genes, sparse: counts or log-normalised values, as the rule's `input` says."""
        return self.subsample.counts if self.input == "counts" else self.subsample.log_normalised()

    def anndata(self) -> "AnnData":
        """Return a copy of `X` with its ids, and `obs["batch"]` if the replicate has batches."""
        from anndata import AnnData

        adata = AnnData(self.X.copy())
        adata.obs_names = self.subsample.cells.tolist()
        adata.var_names = self.subsample.genes.tolist()
        if self.subsample.batches.size:
            adata.obs["batch"] = self.subsample.batches
            adata.obs["batch"] = adata.obs["batch"].astype("category")
        return adata

    def cases(self) -> Iterator[tuple["AnnData", "AnnData"]]:
        """Yield each query of label transfer, and its reference with `obs["label"]`.

        A query that was measured on a panel has fewer genes than its reference.
        """
        adata = self.anndata()
        for case in json.loads((self.subsample_folder / "cases.json").read_text()):
            query = adata[case["cells"], case.get("genes", adata.var_names)].copy()
            reference = adata[list(case["reference"])].copy()
            reference.obs["label"] = reference.obs_names.map(case["reference"]).astype("category")
            yield query, reference

    def biwhitened(self) -> "Problem":
        """Return the log-normalised replicate after biwhitening, which all methods share."""
        from rmtspca.decomposition.problem import Problem

        self.used_biwhitening = True
        decomposition = load_decomposition(self.subsample_folder / DECOMPOSITION_FILE)
        return Problem.given(self.subsample.log_normalised(), decomposition)

    def save(
        self, embedding: Array, loadings: Array | None = None, *, row: str | None = None
    ) -> None:
        """Hand in cells × components, and optionally genes × components, in the order of `X`.

        They go to the output `<row>.result.npz`, or else to the rule's first `result.npz`.
        """
        results = [name for name in self.outputs if name.endswith("result.npz")]
        if not results:
            raise ValueError('`job.save` needs the output method_output(..., "result.npz").')
        name = f"{row}.result.npz" if f"{row}.result.npz" in results else results[0]
        arrays: dict[str, Any] = {"embedding": embedding}
        if loadings is not None:
            arrays["loadings"] = loadings
        np.savez(self.out / name, **arrays)

    def save_denoised(self, expected: Array) -> None:
        """Hand in cells × genes, in the order of `X`. Each cell may have any scale."""
        np.savez(self.out / "denoised.npz", denoised=np.asarray(expected, np.float32))

    def save_labels(self, answers: list[tuple[Any, Any]]) -> None:
        """Hand in, for each of the `cases`, a series of labels by cell id, and their novelty."""
        with (self.out / "labels.tsv").open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, delimiter="\t")
            for number, (labels, novelty) in enumerate(answers):
                texts = labels.astype(str).where(labels.notna(), "")
                for cell, label, score in zip(labels.index, texts, novelty, strict=True):
                    writer.writerow([number, cell, label, score])

    def save_curve(self, unpenalised: Array, loadings: dict[float, Array]) -> None:
        """Hand in the loadings without a penalty, and at each multiple of γ* in `grid`."""
        np.savez(
            self.out / "curve.npz",
            unpenalised=unpenalised,
            scales=list(loadings),
            loadings=np.array(list(loadings.values()), np.float32),
            grid=self.grid,
        )

    def save_scaling(self, cell_scale: Array, gene_scale: Array) -> None:
        """Hand in scales of the counts, to be compared with biwhitening in Figure S6."""
        np.savez(self.out / "scaling.npz", cell_scale=cell_scale, gene_scale=gene_scale)


@contextmanager
def current_job() -> Iterator[Job]:
    """Give a method's script the job that the workflow started it for.

    Within the block, this package's warnings become the job's notes, and raising `Skip` records
    it as skipped.

    Yields
    ------
    Job
        The replicate, the settings, and the functions that hand results in.

    Examples
    --------
    >>> with current_job() as job:  # doctest: +SKIP
    ...     job.save(my_embedding(job.X, job.rank))
    """
    fields = json.loads(os.environ["RMTSPCA_JOB"])
    for name in {"out", "state", "subsample_folder", "full_set_folder"} & fields.keys():
        fields[name] = Path(fields[name])
    job = Job(**fields)

    report: dict[str, Any] = {"notes": []}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RMTWarning)
        try:
            yield job
        except Skip as skip:
            report["skipped"] = str(skip)
    for warning in caught:
        print(f"{warning.category.__name__}: {warning.message}")
        if issubclass(warning.category, RMTWarning):
            report["notes"].append(str(warning.message))

    report |= {"facts": job.facts, "used_biwhitening": job.used_biwhitening}
    text = json.dumps(report, default=lambda numpy_value: numpy_value.tolist())
    Path(os.environ["RMTSPCA_REPORTS"], "report.json").write_text(text)
