"""Classify the same cells after fits on more and more cells, for each method with `cell_series`.

Only the fit grows. A classifier gets better with more cells of its own, which would hide what the
fit adds.
"""

import warnings
from pathlib import Path

import numpy as np

from rmtspca.benchmark.data.protocol import matched_full_set
from rmtspca.benchmark.data.stored import CellSet, load_labels
from rmtspca.benchmark.freshness.digests import located
from rmtspca.benchmark.outcomes import Skip
from rmtspca.benchmark.planning.declarations import import_file
from rmtspca.benchmark.recording import Record, recorded
from rmtspca.benchmark.scores.cell_types import classification_rows
from rmtspca.benchmark.seeds import seed_of
from rmtspca.common.errors import RMTWarning
from rmtspca.decomposition.biwhitening import MIN_CELLS
from rmtspca.decomposition.problem import USUAL_WEAK, Problem

params = snakemake.params
files = snakemake.input
seed = seed_of(snakemake, "cell series")


@recorded(snakemake, "cell_series")
def main(record: Record, earlier: dict[str, Record]) -> None:
    """Add the k-NN errors of each method at each number of fitted cells."""
    full = matched_full_set(Path(files.full_set).parent, Path(files.cells).parent)
    drawn = CellSet.load(files.cells).cells
    shuffled = np.random.default_rng(seed).permutation(full.cells.size)
    is_drawn = np.isin(full.cells[shuffled], drawn)
    order = np.concatenate([shuffled[is_drawn], shuffled[~is_drawn]])

    largest = max(params.multiples)
    n_scored = min(drawn.size, full.cells.size // largest)
    if n_scored < MIN_CELLS:
        raise Skip(f"The full set has too few cells for a fit on {largest} times those scored.")
    label_of = load_labels(files.labels)
    labels = np.array([label_of[cell] for cell in full.cells[order[:n_scored]]])

    warnings.simplefilter("ignore", RMTWarning)  # fewer cells leave rare genes empty
    for multiple in sorted(params.multiples):
        n_fitted = multiple * n_scored
        X = full.subset(order[:n_fitted]).log_normalised()
        problem = Problem.of(X, params.outlier_margin, USUAL_WEAK)
        if problem.rank == 0:
            raise Skip(f"{n_fitted} cells give no outlier.")
        sizes = {"fitted_cells": n_fitted, "scored_cells": n_scored, "multiple": multiple}
        for name, script in params.scripts.items():
            embedding = import_file(located(script)).embed(problem, X, params.settings[name], seed)
            for row in classification_rows(embedding[:n_scored], labels, params.classifiers, seed):
                record.add_rows("cell_series", {"method": name} | sizes | row)
