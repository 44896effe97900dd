"""The comparisons. Each gives rows of the speed table."""

import multiprocessing
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from rmtspca.benchmark.data.simulate import simulate_counts
from rmtspca.benchmark.scores.knn import WEIGHTINGS, out_of_bag_errors
from rmtspca.benchmark.usage import peak_memory_mb
from rmtspca.linalg.matrices import Matrix, scaled
from rmtspca.linalg.subspaces import squared_distance
from rmtspca.model.estimator import RMTSparsePCA
from rmtspca.model.genes import TARGET_TOTAL, seen_enough, variable_genes
from rmtspca.model.problem import Decomposition, Problem, zscore_genes
from rmtspca.solvers.amanpg import Amanpg
from rmtspca.solvers.base import Solution, Solver
from rmtspca.solvers.dictionary import Dictionary
from rmtspca.solvers.search import PenaltyPath
from rmtspca.speed import peers

Row = dict[str, Any]
SCALING_CELLS = (3_000, 10_000, 30_000, 100_000, 300_000)


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The least time of `repeats` calls, and the result."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - started)
    return min(times), result


def row(
    work: str, peer: str, ours: float, theirs: float, at_most: float, agreement: str = "", agrees: bool = True
) -> Row:
    times = {"seconds": ours, "peer_seconds": theirs, "ratio": ours / theirs, "target_ratio": at_most}
    return {
        "work": work,
        "peer": peer,
        **times,
        "agreement": agreement,
        "met": ours / theirs <= at_most and agrees,
    }


def simulated(cells: int, genes: int, selected: int | None = None, **options: Any) -> Matrix:
    counts = simulate_counts(cells, genes, **options).X
    X = scaled(counts, TARGET_TOTAL / np.maximum(counts @ np.ones(genes), 1), np.ones(genes)).log1p().astype(np.float32)
    if selected is None:
        return X
    X = X[:, seen_enough(X, 0.7)]
    return X[:, variable_genes(X, selected)]


def on_given_data(X: Matrix) -> Iterator[Row]:
    yield against_scanpy(X, 3)
    yield from solvers(X)
    yield classifiers(X)


def against_scanpy(X: Matrix, at_most: float) -> Row:
    import anndata
    import scanpy

    adata = anndata.AnnData(zscore_genes(X)[0].astype(np.float32))
    ours, theirs = timed(lambda: RMTSparsePCA().fit(X), 3)[0], timed(lambda: scanpy.pp.pca(adata, 50), 3)[0]
    return row("fit, {:,} × {:,}".format(*X.shape), "scanpy.pp.pca", ours, theirs, at_most)


def solvers(X: Matrix) -> Iterator[Row]:
    bayes, fista = (timed(lambda name=name: RMTSparsePCA(name).fit(X), 3)[0] for name in ("bayes", "fista"))  # type: ignore[misc]
    yield row("Bayes fit", "FISTA fit", bayes, fista, 1.5)
    decomposition = Decomposition.by_biwhitening(X)

    def search_and_fit(solver: Solver) -> Solution:
        path = PenaltyPath(Problem(X, decomposition), solver)
        return path.at(0.6 * path.critical_penalty)

    (ours, fit), (theirs, peer_fit) = (
        timed(lambda: search_and_fit(Dictionary()), 3),
        timed(lambda: search_and_fit(peers.SklearnDictionary())),
    )
    distance = squared_distance(fit.basis, peer_fit.basis)
    yield row(
        "dictionary: γ* and fit",
        "scikit-learn SparsePCA",
        ours,
        theirs,
        0.1,
        f"d² = {distance:.1g}",
        distance < 0.01,
    )

    problem, amanpg = Problem(X, decomposition), Amanpg()
    penalty = 0.6 * PenaltyPath(problem, amanpg).critical_penalty
    ours, fit = timed(lambda: amanpg.solve(Problem(X, decomposition), penalty), 3)
    theirs, (_, peer_objective) = timed(lambda: peers.sparsepca_fit(problem, penalty, amanpg.ridge))
    excess = (amanpg.objective(problem, penalty, fit.state) - peer_objective) / abs(peer_objective)
    yield row("AManPG: one fit", "sparsepca", ours, theirs, 0.1, f"relative objective {excess:+.0e}", excess <= 0)


def classifiers(X: Matrix) -> Row:
    from sklearn.cluster import KMeans

    embedding = RMTSparsePCA("pca").fit_transform(X)
    # Timing needs classes that overlap, not true ones.
    labels = KMeans(8, random_state=0).fit_predict(embedding + np.random.default_rng(0).normal(size=embedding.shape))
    keys = [(weighting, k) for weighting in WEIGHTINGS for k in (10, 25, 45)]
    theirs, models = timed(lambda: [peers.sklearn_bagging(embedding, labels, *key) for key in keys])
    bootstraps = np.array(models[0].estimators_samples_)
    ours, errors = timed(lambda: out_of_bag_errors(embedding, labels, bootstraps), 3)
    gap = max(abs(errors[key] - (1 - model.oob_score_)) for key, model in zip(keys, models, strict=True))
    agreement = "same errors" if gap < 1e-12 else f"errors differ by up to {gap:.1g}"
    return row(
        "nine bagged k-NN errors",
        "scikit-learn BaggingClassifier",
        ours,
        theirs,
        0.05,
        agreement,
        gap < 1e-12,
    )


def scaling() -> list[Row]:
    """Fits on more and more simulated cells, each in a new process so that its peak memory is its own."""
    X, rows = simulated(max(SCALING_CELLS), 2000, depth=250), []
    with tempfile.TemporaryDirectory() as folder:
        for cells in SCALING_CELLS:
            sparse.save_npz(path := Path(folder, "X.npz"), X[:cells], compressed=False)
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                rows.append(process.submit(_fit_file, path).result())
    return rows


def _fit_file(path: Path) -> Row:
    X = sparse.load_npz(path)
    RMTSparsePCA().fit(X[:1000])  # loads the compiled code
    seconds, model = timed(lambda: RMTSparsePCA().fit(X))
    size = (X.data.nbytes + X.indices.nbytes + X.indptr.nbytes) / 2**20
    return {
        "cells": X.shape[0],
        "rank": model.rank_,
        "seconds": seconds,
        "input_mb": size,
        "peak_memory_mb": peak_memory_mb(),
    }


def scaling_row(rows: list[Row]) -> Row:
    small, large = (next(found for found in rows if found["cells"] == cells) for cells in (30_000, 300_000))
    limit = 3 * large["input_mb"] + 1000
    memory = f"peak {large['peak_memory_mb']:,} MB, limit {limit:,.0f} MB"
    return row(
        "fit, 300,000 × 2,000",
        "itself at 30,000 cells",
        large["seconds"],
        small["seconds"],
        12,
        memory,
        large["peak_memory_mb"] < limit,
    )
