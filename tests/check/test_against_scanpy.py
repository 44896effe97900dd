"""The metric that needs no labels, and the check that rests on it, on simulated counts."""

import anndata
import numpy as np
import pytest
from scipy import optimize, sparse

from rmtspca import RMTWarning, check_benefit, spca
from rmtspca.benchmark.data.simulate import simulate_counts
from rmtspca.benchmark.scores.knn import left_out_votes
from rmtspca.check.against_scanpy import against_scanpy
from rmtspca.check.benefit import Benefit
from rmtspca.check.halves import half_of, neighbour_agreement
from rmtspca.check.scanpy_recipe import scanpy_embedding
from rmtspca.common.errors import InputError
from rmtspca.preprocessing.preparation import log_normalised


@pytest.fixture(scope="module")
def cells():
    return simulate_counts(500, 400, depth=300)


@pytest.fixture(scope="module")
def counts(cells):
    return cells.X


def logged(counts):
    adata = anndata.AnnData(
        log_normalised(counts, np.ones(counts.shape[1])), layers={"counts": counts}
    )
    adata.var["highly_variable"] = np.arange(adata.n_vars) % 10 > 0
    return adata


def plain_agreement(embedding, counts):
    seen = (counts.toarray() > 0).astype(float)
    n_cells = len(seen)

    def chances(logs):
        return 1 - np.exp(-np.exp(logs[:n_cells, None] + logs[n_cells:]))

    def misfit(logs):
        return np.concatenate(
            [(chances(logs) - seen).sum(axis=1), (chances(logs) - seen).sum(axis=0)]
        )

    expected = chances(optimize.least_squares(misfit, np.zeros(sum(seen.shape))).x)
    usual = expected.mean(axis=0)
    residuals = (seen - expected) / np.sqrt(usual * (1 - usual))
    residuals /= np.linalg.norm(residuals, axis=1, keepdims=True)
    nearest = np.argsort(np.linalg.norm(embedding[:, None] - embedding, axis=2))[:, 1:26]
    return np.array(
        [np.mean(residuals[nearest[cell]] @ residuals[cell]) for cell in range(n_cells)]
    )


def test_agreement_equals_a_plain_transcription():
    rng = np.random.default_rng(0)
    types = np.arange(90) % 3
    held_out = sparse.csr_matrix(
        rng.poisson(rng.gamma(1, 0.6, (3, 70))[types] * rng.uniform(0.5, 1.5, (90, 1)))
    )
    embedding = np.eye(3)[types] + rng.normal(0, 0.3, (90, 3))
    assert neighbour_agreement(embedding, held_out) == pytest.approx(
        plain_agreement(embedding, held_out), abs=1e-3
    )


def test_sorting_cells_by_depth_earns_nothing():
    rng = np.random.default_rng(0)
    depths = rng.lognormal(0, 0.7, (600, 1))
    types = np.arange(600) % 2
    held_out = sparse.csr_matrix(rng.poisson(depths * rng.gamma(4, 0.1, (2, 500))[types]))
    by_type = neighbour_agreement(types[:, None] + rng.normal(0, 0.01, (600, 1)), held_out).mean()
    assert abs(neighbour_agreement(depths, held_out).mean()) < by_type / 10


def test_the_halves_of_poisson_counts_are_independent():
    whole = sparse.csr_matrix(np.random.default_rng(0).poisson(3, (200, 200)))
    first = half_of(whole, seed=0).toarray().ravel()
    second = whole.toarray().ravel() - first
    assert second.min() == 0
    assert (first.mean(), first.var()) == pytest.approx((1.5, 1.5), abs=0.05)
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.02


def test_noise_loses_to_scanpy_and_scanpy_ties_with_itself(counts):
    def noise(half):
        return np.random.default_rng(0).normal(size=(half.shape[0], 5))

    def scanpy(half):
        return scanpy_embedding(half[:, half.getnnz(axis=0) > 0])

    assert against_scanpy(counts, noise, seed=0).gain == pytest.approx(-1, abs=0.3)
    assert against_scanpy(counts, scanpy, seed=0).gain == 0


def test_a_fit_that_loses_to_scanpy_is_told_so_and_its_gain_over_pca_stays(cells, counts, tmp_path):
    """So few genes leave two outliers for eight cell types."""
    adata = logged(counts)
    spca(adata, solver="bayes", check=True)
    without = anndata.AnnData(adata.X, var=adata.var)
    spca(without, solver="bayes", check=True)
    types = cells.obs["cell_type"].cat.codes.to_numpy()
    ours = left_out_votes(adata.obsm["X_spca"], types, 25)
    theirs = left_out_votes(scanpy_embedding(counts), types, 25)
    assert np.mean(ours == types) < np.mean(theirs == types)
    adata.write_h5ad(tmp_path / "a.h5ad")
    stored = anndata.read_h5ad(tmp_path / "a.h5ad").uns
    assert "less than after scanpy's recipe" in str(Benefit.from_stored(stored["spca"]["check"]))
    del stored["spca"]["check"]["against_scanpy"]
    assert stored["spca"]["check"] == without.uns["spca"]["check"]


def test_counts_that_cannot_be_split_or_matched_leave_the_field_out(counts):
    X = logged(counts).X
    assert check_benefit(X, counts=counts * 0.3).against_scanpy is None
    with pytest.warns(RMTWarning, match="not log1p of the scaled counts"):
        assert check_benefit(X, counts=counts[::-1]).against_scanpy is None
    with pytest.raises(InputError, match="mask_var"):
        check_benefit(X[:, :100], counts=counts)
