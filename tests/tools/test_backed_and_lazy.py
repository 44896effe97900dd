"""AnnData objects that anndata has left on disk."""

import anndata
import numpy as np
import pytest
from scipy import sparse

from rmtspca import embed, spca
from rmtspca.linalg.on_disk import as_chunks
from support.sample_cells import COUNTS, LOGS, cells_with

pytestmark = pytest.mark.filterwarnings("ignore::rmtspca.RMTWarning")


@pytest.mark.parametrize("function", [embed, spca])
def test_a_view_of_a_backed_file_takes_the_result(tmp_path, function):
    adata = cells_with(COUNTS if function is embed else LOGS)
    (adata).write_h5ad(tmp_path / "a.h5ad")
    backed = anndata.read_h5ad(tmp_path / "a.h5ad", backed="r")
    expected = function(adata[:100].copy(), copy=True)
    copied = function(backed[:100], copy=True)
    view = backed[:100]
    function(view)
    for found in (view, copied):
        assert found.obsm["X_spca"] == pytest.approx(expected.obsm["X_spca"], abs=1e-3)
    assert not backed.obsm
    assert backed.X[:].sum() == pytest.approx(adata.X.sum())


def test_a_lazy_matrix_by_gene_is_cut_by_cell(tmp_path, monkeypatch):
    monkeypatch.setattr("rmtspca.linalg.on_disk.CHUNK_VALUES", 50_000)
    X = sparse.random(400, 2500, 0.1, "csc", np.float32, random_state=0)
    anndata.AnnData(X).write_h5ad(tmp_path / "a.h5ad")
    chunks = as_chunks(anndata.experimental.read_lazy(tmp_path / "a.h5ad").X)
    assert max(chunk.nnz for chunk in chunks) < 55_000
    assert (chunks.load() != X).nnz == 0


def test_a_stored_fit_has_no_empty_array_which_anndata_0_12_0_cannot_open_lazily():
    def sizes(stored):
        """Return the size of each array in nested dictionaries."""
        return [
            size
            for value in stored.values()
            for size in (sizes(value) if isinstance(value, dict) else [np.size(value)])
        ]

    assert min(sizes(embed(cells_with(), copy=True).uns["spca"])) > 0
