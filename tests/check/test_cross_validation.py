"""The check of a solver against PCA, on simulated loadings."""

import pytest

from rmtspca import RMTSparsePCA, check_benefit
from support.planted import spiked

X = spiked()[0]


@pytest.mark.parametrize(
    ("options", "verdict"),
    [
        ({}, "yes"),
        ({"solver": "bayes"}, "yes"),
        ({"penalty_scale": 3}, "no"),
        ({"solver": "pca"}, "unclear"),
    ],
)
def test_the_check_tells_help_from_harm(options, verdict):
    assert check_benefit(X, RMTSparsePCA(**options)).verdict == verdict


def test_the_check_says_no_when_a_penalty_meets_dense_loadings():
    assert check_benefit(spiked(support=1)[0]).verdict == "no"
