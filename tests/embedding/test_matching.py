"""The pieces of the batch correction, on simulated scores."""

import numpy as np
import pandas as pd
import pytest

from rmtspca import InputError
from rmtspca.embedding.correction import COARSE_ROUNDS
from rmtspca.embedding.gene_names import ABSENT, find_genes
from rmtspca.embedding.matching import coarse_gaps, matched_shift, trust_in
from rmtspca.embedding.shift_test import squared_shift

CENTRES = 12 * np.eye(8)[:4]


def cloud(kinds, seed, n_cells=400):
    rng = np.random.default_rng(seed)
    return CENTRES[rng.choice(kinds, n_cells)] + rng.normal(size=(n_cells, 8))


@pytest.mark.parametrize("kinds", [[0, 1, 2], [0], [0, 0, 0, 1]])
def test_the_shift_is_found_whatever_the_batch_is_made_of(kinds):
    shift = np.array([0, 0, 0, 0, 3.0, 0, -2, 0])
    found = matched_shift(cloud(kinds, 0) + shift, cloud([0, 1, 2], 1))
    assert found == pytest.approx(shift, abs=0.4)


def test_a_long_shift_is_trusted_only_between_clouds_of_one_shape():
    shift = 20 * np.eye(8)[7]
    assert trust_in(shift, cloud([0, 1], 0) + shift, cloud([0, 1], 1)) > 0.99
    assert trust_in(shift, cloud([2, 3], 0) + shift, cloud([0, 1], 1)) < 0.01


def test_coarse_clusters_move_each_type_of_a_whole_sample_and_none_of_a_sorted_one():
    pool = cloud([0, 1, 2], 1)
    whole = cloud([0, 1, 2], 0)
    is_first_type = whole[:, 0] > 6
    whole[is_first_type, 7] += 2
    for _ in range(COARSE_ROUNDS):
        whole -= coarse_gaps(whole, whole, pool, np.eye(8))
    assert whole[is_first_type, 7].mean() == pytest.approx(0, abs=0.4)
    assert whole[~is_first_type, 7].mean() == pytest.approx(0, abs=0.2)
    sorted_sample = cloud([0], 0) + 2
    assert not coarse_gaps(sorted_sample, sorted_sample, cloud([1, 2], 1), np.eye(8)).any()


@pytest.mark.parametrize("moved", [0, 2])
def test_a_querys_shift_is_its_squared_distance_in_units_of_the_spread(moved):
    """There are too few landmarks for a second cluster, so theory gives the answer."""
    rng = np.random.default_rng(0)
    spreads = np.array([1, 3, 0.2])
    found = []
    for _ in range(200):
        landmarks = spreads * rng.normal(size=(99, 3))
        found.append(squared_shift(spreads * rng.normal([0, 0, moved], size=(50, 3)), landmarks))
    shifts, errors = np.array(found).T
    assert shifts.mean() == pytest.approx(moved**2, rel=0.1, abs=0.02)
    if not moved:
        assert shifts.std() == pytest.approx(errors.mean(), rel=0.3)


def genes(names, **columns):
    return pd.DataFrame(columns, index=names)


def test_equal_names_win_and_no_gene_is_matched_twice():
    found = find_genes(genes(["Dl", "dl", "Abc", "ABC", "x"]), genes(["dl", "Dl", "abc", "X"]))
    assert list(found) == [1, 0, ABSENT, ABSENT, 3]


def test_a_repeated_name_is_settled_by_ids_or_refused():
    available = genes(["TBCE", "TBCE"], gene_ids=["ENSG2", "ENSG1"])
    assert list(find_genes(genes(["TBCE"], gene_ids=["ENSG1"]), available)) == [1]
    with pytest.raises(InputError, match="repeated name"):
        find_genes(genes(["TBCE"]), available)


def test_other_columns_do_not_match_genes():
    found = find_genes(genes(["a"], genome=["mm10"]), genes(["b"], genome=["mm10"]))
    assert list(found) == [ABSENT]
