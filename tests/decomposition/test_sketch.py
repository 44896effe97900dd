"""The sketch of a spectrum, beside the whole spectrum."""

import numpy as np
import pytest
from scipy.stats import ks_2samp

from rmtspca.decomposition.problem import Problem
from rmtspca.decomposition.sketch import PROBES, sketch
from rmtspca.linalg.subspaces import squared_distance
from rmtspca.rmt.marchenko_pastur import outlier_threshold
from support.planted import study


@pytest.mark.parametrize("shape", [(2000, 1050), (1200, 1200), (1050, 2500)])
def test_the_sketch_has_the_outliers_and_the_noise_of_the_whole_spectrum(shape):
    X = study([range(8)], *shape).X.sqrt()
    sketched = sketch(X, max_components=100, weak=8)
    exact = Problem.of(X, weak=8)
    ours = sketched.decomposition
    theirs = exact.decomposition
    assert ours.noise_level == pytest.approx(theirs.noise_level, rel=0.01)

    estimated = ours.eigenvalues * ours.noise_level**2
    true = theirs.eigenvalues * theirs.noise_level**2
    assert estimated[:15] == pytest.approx(true[:15], rel=3e-3)
    # The rest are estimates, whose distribution the probes give to this standard error at most.
    standard_error = (2 * true.size * PROBES) ** -0.5
    assert ks_2samp(estimated, true).statistic < 4 * standard_error

    edge = outlier_threshold(*X.shape)  # an error of 1% in the noise level is one of 2% in the edge
    assert ours.rank >= np.sum(theirs.eigenvalues > 1.02 * edge)
    assert ours.rank <= np.sum(theirs.eigenvalues > 0.98 * edge)
    assert ours.ks_distance == pytest.approx(theirs.ks_distance, abs=0.01)
    assert squared_distance(ours.outlier_vectors[:, :7], theirs.outlier_vectors[:, :7]) < 1e-3
    assert sketched.gene_energies == pytest.approx(exact.gene_energies, rel=0.02)
