import numpy as np
import pytest
from scipy import sparse
from sklearn.decomposition import PCA
from sklearn.preprocessing import scale

from rmtspca.benchmark.methods.dyson import dyson_scales
from rmtspca.benchmark.methods.pca import principal_scores
from support.planted import spiked


@pytest.mark.parametrize("shape", [(200, 100), (100, 200)])
def test_pca_equals_scikit_learns(shape):
    X = np.maximum(spiked(*shape)[0], 0)
    expected = PCA(3, svd_solver="full").fit_transform(scale(X))
    assert np.abs(principal_scores(sparse.csr_matrix(X), 3)) == pytest.approx(
        np.abs(expected), abs=2e-3
    )


@pytest.mark.parametrize("shape", [(500, 300), (300, 500)])
def test_the_dyson_equalizer_evens_out_noise_under_a_strong_signal(shape):
    rng = np.random.default_rng(0)
    spread = np.outer(*(np.exp(rng.normal(0, 0.5, size)) for size in shape))
    Y = spread * rng.normal(size=shape) + 3 * np.outer(*(rng.normal(size=size) for size in shape))
    variances = (spread * np.outer(*dyson_scales(Y))) ** 2
    assert np.median(variances) == pytest.approx(1, abs=0.1)
    assert np.log(variances).std() < 0.25 < 1 < np.log(spread**2).std()
