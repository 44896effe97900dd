"""Classify the same cells after fits on more and more cells, for each method that declares `cell_series`.

Only the fit grows. A classifier gets better with more cells of its own, which would hide what the fit adds.
"""

import runpy
import warnings
from pathlib import Path

import numpy as np

from rmtspca.benchmark.data.protocol import matched_full_set
from rmtspca.benchmark.data.stored import CellSet, load_labels
from rmtspca.benchmark.freshness.digests import located
from rmtspca.benchmark.outcomes import Skip
from rmtspca.benchmark.recording import Record, recorded
from rmtspca.benchmark.scores.cell_types import classification_rows
from rmtspca.benchmark.seeds import seed_of
from rmtspca.common.errors import RMTWarning
from rmtspca.decomposition.biwhitening import MIN_CELLS
from rmtspca.decomposition.problem import USUAL_WEAK, Problem

params, files, seed = snakemake.params, snakemake.input, seed_of(snakemake, "cell series")


@recorded(snakemake, "cell_series")
def main(record: Record, earlier: dict[str, Record]) -> None:
    full, drawn = (
        matched_full_set(Path(files.full_set).parent, Path(files.cells).parent),
        CellSet.load(files.cells).cells,
    )
    order, known = (
        np.random.default_rng(seed).permutation(full.cells.size),
        load_labels(files.labels),
    )
    order = order[
        np.argsort(~np.isin(full.cells[order], drawn), kind="stable")
    ]  # the subsample's cells first
    if (n_scored := min(drawn.size, full.cells.size // max(params.multiples))) < MIN_CELLS:
        raise Skip(
            f"The full set has too few cells for a fit on {max(params.multiples)} times those scored."
        )
    labels = np.array([known[cell] for cell in full.cells[order[:n_scored]]])
    warnings.simplefilter("ignore", RMTWarning)  # fewer cells leave rare genes empty
    for multiple in sorted(params.multiples):
        X = full.subset(order[: multiple * n_scored]).log_normalised()
        if (problem := Problem.of(X, params.outlier_margin, USUAL_WEAK)).rank == 0:
            raise Skip(f"{X.shape[0]} cells give no outlier.")
        for name, script in params.scripts.items():
            embedding = runpy.run_path(str(located(script)))["embed"](
                problem, X, params.methods[name], seed
            )
            keys = {
                "method": name,
                "fitted_cells": X.shape[0],
                "scored_cells": n_scored,
                "multiple": multiple,
            }
            errors = classification_rows(embedding[:n_scored], labels, params.classifiers, seed)
            record.add_rows("cell_series", *(keys | error for error in errors))
