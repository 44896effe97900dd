"""Parity with what the authors' own code gives on real cells."""

import anndata
import numpy as np
import pytest

from rmtspca import RMTSparsePCA
from rmtspca.benchmark.scores.reference import noise_reduction
from rmtspca.linalg.subspaces import squared_distance


@pytest.fixture(scope="module")
def reference(shared_data):
    return anndata.read_h5ad(shared_data / "reference/pbmc_3000x2000.h5ad")


@pytest.fixture(scope="module")
def unpenalised(reference):
    return RMTSparsePCA("pca").fit(reference.X)


def test_scales_spectrum_and_target(reference, unpenalised):
    assert unpenalised.cell_scale_ == pytest.approx(
        reference.obs["cell_scale"].to_numpy(), rel=0.002
    )
    assert unpenalised.gene_scale_ == pytest.approx(
        reference.var["gene_scale"].to_numpy(), rel=0.002
    )
    assert unpenalised.eigenvalues_ == pytest.approx(
        np.sort(reference.uns["eigenvalues"])[::-1], rel=0.002
    )
    assert unpenalised.n_components_ == 7
    assert unpenalised.target_distance_ == pytest.approx(1.783, abs=0.02)


@pytest.mark.parametrize(
    ("solver", "stored"),
    [("fista", "fista_lowdin"), ("fista_gs", "fista_gs"), ("dictionary", "sklearn")],
)
def test_critical_penalty_and_loadings(reference, solver, stored):
    model = RMTSparsePCA(solver, step=0.25).fit(reference.X)
    assert model.critical_penalty_ == pytest.approx(
        reference.uns["critical_penalty"][stored], rel=0.03
    )
    assert squared_distance(model.components_.T, reference.varm[stored]) < 0.01


def reduction(reference, unpenalised, model):
    return noise_reduction(
        model.fit(reference.X).components_.T, unpenalised.components_.T, reference.varm["w_full"]
    )


def test_noise_reduction_of_the_defaults(reference, unpenalised):
    assert reduction(reference, unpenalised, RMTSparsePCA()) == pytest.approx(0.200, abs=0.015)


@pytest.mark.parametrize("extra", [0, 8])
def test_noise_reduction_of_bayes(reference, unpenalised, extra):
    assert reduction(reference, unpenalised, RMTSparsePCA("bayes", extra_components=extra)) >= 0.30
