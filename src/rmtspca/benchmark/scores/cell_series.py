"""How the error on the same cells falls as the fit sees more cells.

Only the fit grows. A classifier gets better with more cells of its own, which would hide what the fit adds.
"""

import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from rmtspca.benchmark.data.protocol import Row
from rmtspca.benchmark.data.stored import CellSet
from rmtspca.benchmark.outcomes import Skip
from rmtspca.benchmark.scores.cell_types import classification_rows
from rmtspca.common.errors import RMTWarning
from rmtspca.linalg.matrices import Array, Matrix
from rmtspca.model.biwhitening import MIN_CELLS
from rmtspca.model.problem import USUAL_WEAK, Problem

Embed = Callable[[Problem, Matrix, dict[str, Any], int], Array]  # also takes the method's settings and a seed


def cell_series(
    full: CellSet, drawn: Array, known: dict[str, str], methods: dict[str, Embed], settings: dict[str, Any]
) -> Iterator[Row]:
    """Each fit has the rank that its own cells give."""
    seed, largest = settings["seed"], max(settings["multiples"])
    order = np.random.default_rng(seed).permutation(full.cells.size)
    order = order[np.argsort(~np.isin(full.cells[order], drawn), kind="stable")]  # the subsample's cells first
    n_scored = min(drawn.size, full.cells.size // largest)
    if n_scored < MIN_CELLS:
        raise Skip(f"The full set has too few cells for a fit on {largest} times those scored.")
    labels = np.array([known[cell] for cell in full.cells[order[:n_scored]]])
    for multiple in sorted(settings["multiples"]):
        X = full.subset(order[: multiple * n_scored]).log_normalised()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RMTWarning)  # fewer cells leave rare genes empty
            problem = Problem.of(X, settings["outlier_margin"], USUAL_WEAK)
            if problem.rank == 0:
                raise Skip(f"{X.shape[0]} cells give no outlier.")
            embeddings = {name: embed(problem, X, settings["methods"][name], seed) for name, embed in methods.items()}
        for method, embedding in embeddings.items():
            keys = {"method": method, "fitted_cells": X.shape[0], "scored_cells": n_scored, "multiple": multiple}
            for error in classification_rows(embedding[:n_scored], labels, settings["classifiers"], seed):
                yield keys | error
