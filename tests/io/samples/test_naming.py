"""The names of samples."""

import pytest

from rmtspca.io.samples.naming import name_samples


@pytest.mark.parametrize(
    ("paths", "names"),
    [
        ("s1/outs/filtered_feature_bc_matrix s2/outs/filtered_feature_bc_matrix", "s1 s2"),
        ("s1/outs/filtered_feature_bc_matrix.h5 s2/outs s3.h5ad.gz", "s1 s2 s3"),
        ("GSM1_a_matrix.mtx.gz GSM2_b_raw_feature_bc_matrix.h5", "GSM1_a GSM2_b"),
        ("a/Solo.out/Gene/filtered b/Solo.out/Gene/filtered", "a b"),
        ("a/counts.csv b/counts.csv", "a b"),
        ("ill/day.1 ill/day.2 well/day.1", "ill_day.1 ill_day.2 well_day.1"),
        ("a.csv a.h5ad", "a.csv a.h5ad"),
        ("s1/outs/filtered_feature_bc_matrix", "s1"),
    ],
)
def test_a_sample_is_named_by_what_tells_its_path_apart(paths, names):
    assert list(name_samples(paths.split())) == names.split()
