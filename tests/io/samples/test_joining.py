"""Several files or folders, joined into one study."""

import numpy as np
import pandas as pd
import pytest

from rmtspca import RMTWarning, read_counts
from rmtspca.common.errors import InputError
from support import writers
from support.planted import typed_counts

FRAME = typed_counts(60, 40)[0]
FIRST = FRAME.iloc[:25]
SECOND = FRAME.iloc[25:]


@pytest.fixture
def h5ad(tmp_path):
    """Return a function that writes a frame or an AnnData as NAME.h5ad."""

    def write(name, cells):
        """Write the cells, and return the path."""
        adata = writers.as_anndata(cells) if isinstance(cells, pd.DataFrame) else cells
        adata.write_h5ad(tmp_path / f"{name}.h5ad")
        return tmp_path / f"{name}.h5ad"

    return write


def test_folders_with_the_same_barcodes_are_joined(tmp_path):
    frames = {"s1": FIRST, "s2": SECOND.iloc[:25].set_axis(FIRST.index)}
    folders = [
        writers.write_files(
            tmp_path / name / "outs/filtered_feature_bc_matrix", writers.tenx_files(frame)
        )
        for name, frame in frames.items()
    ]
    with pytest.warns(RMTWarning, match="each now ends in its sample's name"):
        study = read_counts(folders)
    assert np.array_equal(study.X.toarray(), FRAME.iloc[:50])
    assert list(study.obs["sample"]) == ["s1"] * 25 + ["s2"] * 25
    assert list(study.obs_names) == [f"{cell}-{name}" for name in frames for cell in FIRST.index]
    assert list(study.var) == ["gene_ids"]
    assert study.uns["values"] == "counts"


@pytest.mark.filterwarnings("error")
def test_distinct_cell_names_stay_and_a_mapping_names_the_samples(h5ad):
    study = read_counts({"ill": h5ad("a", FIRST), "well": h5ad("b", SECOND.iloc[:, ::-1])})
    assert study.to_df().equals(FRAME.astype(np.float32))
    assert list(study.obs["sample"].cat.categories) == ["ill", "well"]


def test_a_list_of_one_has_a_sample_column_too(h5ad):
    study = read_counts([h5ad("a", FIRST)])
    assert study.to_df().equals(FIRST.astype(np.float32))
    assert set(study.obs["sample"]) == {"a"}


def test_different_gene_lists_are_joined_on_the_shared_genes(h5ad):
    paths = [h5ad("a", FIRST.iloc[:, :35]), h5ad("b", SECOND.iloc[:, 3:])]
    with pytest.warns(RMTWarning, match="32 genes that they share.*3 of a, such as 'GENE0'; 5 of"):
        study = read_counts(paths)
    assert study.to_df().equals(FRAME.iloc[:, 3:35].astype(np.float32))


@pytest.mark.filterwarnings("ignore:.*repeated gene")
def test_genes_of_one_symbol_are_matched_by_their_ids(h5ad):
    adata = writers.as_anndata(FRAME)
    adata.var["gene_ids"] = [f"ENSG{number:011}" for number in range(40)]
    adata.var_names = ["TBCE", "TBCE", *FRAME.columns[2:]]
    with pytest.warns(UserWarning, match="not unique"):
        paths = [h5ad("a", adata[:25].copy()), h5ad("b", adata[25:, ::-1].copy())]
    study = read_counts(paths)
    assert np.array_equal(study.X.toarray(), FRAME)
    assert list(study.var_names[:2]) == ["TBCE", "TBCE-1"]


def test_no_column_is_lost(h5ad, tmp_path):
    first = writers.as_anndata(FIRST, sample="mouse 1", kind="T", passed=True)
    second = writers.as_anndata(SECOND, depth=np.arange(35))
    first.var["n_cells"] = 1
    second.var["n_cells"] = 2
    with pytest.warns(RMTWarning, match=r"in a is kept as obs\['original_sample'\]"):
        study = read_counts([h5ad("a", first), h5ad("b", second)])
    assert study.obs.iloc[0].dropna().to_dict() == {
        "original_sample": "mouse 1",
        "kind": "T",
        "passed": True,
        "sample": "a",
    }
    assert study.obs.iloc[-1].dropna().to_dict() == {"depth": 34, "sample": "b"}
    assert study.var.iloc[0].to_dict() == {"n_cells-a": 1, "n_cells-b": 2}
    study.write_h5ad(tmp_path / "study.h5ad")


def test_a_warning_names_its_sample(h5ad):
    with pytest.warns(RMTWarning, match="^b: Kept the 40 genes"):
        read_counts([h5ad("a", FIRST), h5ad("b", SECOND.assign(HTO_1=3))])


def test_what_cannot_be_joined_is_refused(h5ad, tmp_path):
    first = h5ad("a", FIRST)
    (tmp_path / "link.h5ad").symlink_to(first)
    logs = np.log1p(SECOND.div(SECOND.sum(axis=1), axis=0) * 1e4)
    refused = {
        "given twice": [first, tmp_path / "link.h5ad"],
        "is empty": [],
        "share only 0 gene": [first, h5ad("b", SECOND.rename(columns=str.lower))],
        "absent.h5ad: No such file": [first, tmp_path / "absent.h5ad"],
    }
    for cause, paths in refused.items():
        with pytest.raises(InputError, match=cause):
            read_counts(paths)
    with pytest.raises(InputError, match="c holds log-normalised"), pytest.warns(RMTWarning):
        read_counts([first, h5ad("c", logs)])


def test_cells_in_two_samples_are_noticed_whatever_the_order_of_their_genes(h5ad):
    frame = typed_counts(60, 900)[0]
    again = frame.iloc[:20, ::-1].rename(index="again {}".format)
    with pytest.warns(RMTWarning, match="^20 cell.* exact copies"):
        read_counts([h5ad("a", frame), h5ad("b", again)])
