"""The recipe's direction of depth, and its use of the cells beyond its sample."""

import numpy as np
import pytest
from scipy import sparse

from rmtspca import embed
from rmtspca.embedding.depth import depth_gradient
from rmtspca.solvers.shrinkage import solve_shrunk
from support.planted import alike, study


def test_the_depth_gradient_is_what_thinning_does():
    rng = np.random.default_rng(0)
    counts = np.column_stack([rng.poisson([0.1, 1, 20], (200_000, 3)), np.ones(200_000, dtype=int)])
    lost = (np.sqrt(counts) - np.sqrt(rng.binomial(counts, 0.97))).sum(axis=0) / 0.03
    assert depth_gradient(
        sparse.csr_matrix(counts * 2.5), np.ones(200_000)
    ) / 2.5**0.5 == pytest.approx(lost, rel=0.1)


def test_the_cells_beyond_the_sample_still_sharpen_the_loadings(monkeypatch):
    cells = study([range(8)], 3000, 700, depth=60)
    whole = embed(cells, copy=True)
    monkeypatch.setattr("rmtspca.embedding.selection.MAX_SAMPLED_VALUES", 0)
    monkeypatch.setattr("rmtspca.embedding.selection.LEAST_SAMPLED_CELLS", 700)
    refined = embed(cells, copy=True)
    monkeypatch.setattr(
        "rmtspca.embedding.recipe.solve_shrunk",
        lambda problem, extra, _: solve_shrunk(problem, extra),
    )
    sampled = embed(cells, copy=True)
    best, ours, plain = (
        alike(found.obsm["X_spca"], cells.obs["cell_type"]).mean()
        for found in (whole, refined, sampled)
    )
    assert best - ours < (best - plain) / 2
