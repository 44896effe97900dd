"""Rows whose names show that they are no genes."""

import pytest

from rmtspca import RMTWarning
from support.reading import FRAME, assert_reads
from support.writers import as_anndata, tenx_files, write_files


@pytest.mark.parametrize(
    "names",
    [
        ["X__no_feature", "X__ambiguous"],
        ["no_feature", "ambiguous"],
        ["Unassigned_NoFeatures", "N_noFeature"],
        ["CD3_TotalSeqB", "ADT-CD4", "CD8 (Ab)", "HTO_1"],
        ["ERCC-00002", "chr1:100-200"],
    ],
)
def test_rows_that_are_no_genes_in_any_format(tmp_path, names):
    frame = FRAME.assign(**dict.fromkeys(names, 200))
    as_anndata(frame).write_h5ad(tmp_path / "a.h5ad")
    frame.T.to_csv(tmp_path / "a.tsv", sep="\t")
    for path in (
        tmp_path / "a.h5ad",
        tmp_path / "a.tsv",
        write_files(tmp_path / "folder", tenx_files(frame)),
    ):
        with pytest.warns(RMTWarning, match="left out the other features"):
            assert_reads(path)
