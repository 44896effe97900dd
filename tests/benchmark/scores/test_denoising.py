"""The scores of denoising, against their definitions."""

from itertools import combinations
from types import SimpleNamespace

import numpy as np
import pytest
import scanpy
from scipy import sparse, stats
from sklearn.metrics import mean_squared_error

from rmtspca.benchmark.data.studies import NULL_PREFIX
from rmtspca.benchmark.scores import denoising
from support.scored import TYPES, by_metric, measured

RNG = np.random.default_rng(0)
RATES = RNG.gamma(1, 2, (4, 40))[TYPES] * RNG.uniform(0.5, 2, (300, 1))
GIVEN = RNG.poisson(0.9 * RATES).astype(float)
HELD_OUT = RNG.poisson(0.1 * RATES).astype(float)
HELD_OUT[0] = 0
GENE_FACTORS = RNG.uniform(0.3, 3, 40)


def open_problems_error(denoised, held_out):
    """By the steps of openproblems-bio/task_denoising, src/metrics/mse, at commit 176bca1."""
    logs = []
    for values in (held_out, denoised):
        adata = scanpy.AnnData(values.copy())
        scanpy.pp.normalize_total(adata, target_sum=10_000)
        scanpy.pp.log1p(adata)
        logs.append(adata.X)
    return mean_squared_error(*logs)


def scores_of(denoised):
    """Score a prediction as the workflow does, with five more genes that have no signal."""
    null_counts = np.random.default_rng(1).poisson(2, (300, 5))
    genes = [f"gene{n}" for n in range(40)] + [f"{NULL_PREFIX}{n}" for n in range(5)]
    counts = sparse.csr_matrix(np.hstack([GIVEN, null_counts]))
    rows = measured(
        "denoising",
        "denoising",
        denoised=np.hstack([denoised, null_counts]),
        subsample=SimpleNamespace(counts=counts, genes=np.array(genes)),
        held_out_counts=sparse.csr_matrix(HELD_OUT),
    )
    return by_metric(rows)


@pytest.mark.filterwarnings("ignore:Some cells have zero counts")
@pytest.mark.parametrize(
    "denoised", [RATES, GIVEN, RATES * GENE_FACTORS], ids=["truth", "counts", "genes rescaled"]
)
def test_the_squared_error_in_the_tables_is_that_of_open_problems(denoised):
    expected = open_problems_error(denoised, HELD_OUT)
    assert scores_of(denoised)["squared_error"] == pytest.approx(expected, rel=1e-6)


def test_the_gain_is_that_of_the_multinomial_likelihood():
    shares = denoising.calibrated_shares(RATES, GIVEN)
    gene_totals = GIVEN.sum(axis=0) + 0.5
    mean_shares = gene_totals / gene_totals.sum()
    gains = [
        stats.multinomial.logpmf(cell, cell.sum(), 0.99 * own_shares + 0.01 * mean_shares)
        - stats.multinomial.logpmf(cell, cell.sum(), mean_shares)
        for cell, own_shares in zip(HELD_OUT, shares, strict=True)
    ]
    assert sum(gains) > 0
    assert scores_of(RATES)["likelihood_gain"] == pytest.approx(sum(gains) / HELD_OUT.sum())


def test_no_method_loses_likelihood_by_the_scale_of_its_cells_or_genes():
    rescaled = RATES * np.linspace(0.1, 10, 300)[:, None] * GENE_FACTORS
    expected = denoising.calibrated_shares(RATES, GIVEN)
    assert denoising.calibrated_shares(rescaled, GIVEN) == pytest.approx(expected, rel=0.01)


def test_false_correlations_pair_by_pair():
    varying = RATES[:, :8]
    nearly_flat = 1 + 0.01 * RATES[:, :1]  # it follows the first gene, but does not count
    n_strong = sum(abs(stats.pearsonr(a, b)[0]) > 0.3 for a, b in combinations(varying.T, 2))
    assert n_strong > 0
    share = denoising.false_correlations(np.hstack([varying, nearly_flat]))
    assert share == pytest.approx(n_strong / 36)
