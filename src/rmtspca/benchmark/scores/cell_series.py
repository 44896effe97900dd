"""The cell-series step: how the error on the same cells falls as the fit sees more cells.

Only the fit grows. A classifier gets better with more cells of its own, which would hide what the fit adds.
"""

import warnings
from collections.abc import Iterator

import numpy as np

from rmtspca.benchmark.data.protocol import matched_full_set
from rmtspca.benchmark.data.stored import CELLS_FILE, CellSet, load_labels
from rmtspca.benchmark.methods.pca import principal_scores
from rmtspca.benchmark.scores.cell_types import classification_rows
from rmtspca.benchmark.step import Skip, Step
from rmtspca.common.errors import RMTWarning
from rmtspca.linalg.matrices import Array, Matrix
from rmtspca.model.biwhitening import MIN_CELLS
from rmtspca.model.components import Components
from rmtspca.model.problem import Decomposition, Problem
from rmtspca.solvers import make_solver
from rmtspca.solvers.bayes import BENCHMARKED_EXTRA, solve_bayes
from rmtspca.solvers.search import PenaltyPath


def run(step: Step) -> None:
    settings, known = step.settings, load_labels(step.inputs["counts"]) or {}
    full = matched_full_set(step.inputs["full_set"], step.inputs["subsample"])
    drawn = CellSet.load(step.inputs["subsample"] / CELLS_FILE).cells
    order = np.random.default_rng(settings["seed"]).permutation(full.cells.size)
    order = order[np.argsort(~np.isin(full.cells[order], drawn), kind="stable")]  # the subsample's cells first
    n_scored = min(drawn.size, full.cells.size // max(settings["multiples"]))
    if n_scored < MIN_CELLS:
        raise Skip(f"The full set has too few cells for a fit on {max(settings['multiples'])} times those scored.")
    labels = np.array([known[cell] for cell in full.cells[order[:n_scored]]])
    for multiple in sorted(settings["multiples"]):
        X = full.subset(order[: multiple * n_scored]).log_normalised()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RMTWarning)  # fewer cells leave rare genes empty
            embeddings = dict(_embeddings(X, step))
        for method, embedding in embeddings.items():
            keys = {
                "method": method,
                "fitted_cells": X.shape[0],
                "scored_cells": n_scored,
                "multiple": multiple,
            }
            errors = classification_rows(embedding[:n_scored], labels, settings["classifiers"], settings["seed"])
            step.add_rows("cell_series", *(keys | error for error in errors))


def _embeddings(X: Matrix, step: Step) -> Iterator[tuple[str, Array]]:
    """Each at the rank that these cells give."""
    problem, seed = (
        Problem(X, Decomposition.by_biwhitening(X, step.settings["outlier_margin"])),
        step.settings["seed"],
    )
    if problem.rank == 0:
        raise Skip(f"{X.shape[0]} cells give no outlier.")
    path = PenaltyPath(problem, make_solver("fista"))
    solutions = {
        "fista": path.at(step.settings["penalty_scale"] * path.critical_penalty),
        "bayes": solve_bayes(problem, 0, seed),
        "bayes_extra": solve_bayes(problem, BENCHMARKED_EXTRA, seed),
    }
    yield "pca", principal_scores(X, problem.rank)
    for method, solution in solutions.items():
        yield method, Components.of(problem, solution).embed(problem, X)
