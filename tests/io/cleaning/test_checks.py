"""The checks that every matrix goes through."""

import numpy as np
import pytest

from rmtspca import RMTWarning, read_counts
from rmtspca.common.errors import InputError
from support import writers
from support.planted import typed_counts
from support.reading import FRAME, assert_reads


def test_other_features_are_left_out_with_a_notice(tmp_path):
    types = ["Gene Expression"] * 17 + ["Antibody Capture", "Peaks", "Peaks"]
    writers.write_tenx_h5(tmp_path / "a.h5", FRAME, 3, types)
    writers.write_files(tmp_path / "folder", writers.tenx_files(FRAME, columns=3, types=types))
    for path in ("a.h5", "folder"):
        with pytest.warns(RMTWarning, match="2 Peaks, 1 Antibody Capture"):
            assert_reads(tmp_path / path, FRAME.iloc[:, :17])


@pytest.mark.parametrize(
    ("value", "cause"), [(np.nan, "not a finite"), (np.inf, "not a finite"), (-1, "negative")]
)
def test_a_bad_value_is_named_with_its_place(tmp_path, value, cause):
    frame = FRAME.astype(float)
    frame.iloc[4, 2] = value
    writers.as_anndata(frame).write_h5ad(tmp_path / "bad.h5ad")
    with pytest.raises(
        InputError, match=rf"bad\.h5ad: cell '{frame.index[4]}', gene 'GENE2': .*{cause}"
    ):
        read_counts(tmp_path / "bad.h5ad")


def test_what_the_values_are_is_noticed(tmp_path):
    counts = typed_counts()[0]
    normalised = counts.div(counts.sum(axis=1), axis=0) * 1e4
    split_reads = counts + (counts == 2) * np.random.default_rng(0).random(counts.shape)
    for kind, frame in {
        "fractional": split_reads,
        "normalised": normalised,
        "log_normalised": np.log1p(normalised),
    }.items():
        frame.to_csv(tmp_path / "a.csv")
        with pytest.warns(RMTWarning, match="not whole counts"):
            assert read_counts(tmp_path / "a.csv").uns["values"] == kind
