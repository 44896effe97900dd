"""A zarr store that was not copied whole."""

import anndata
import pytest
from scipy import sparse

from rmtspca import read_counts
from rmtspca.common.errors import InputError
from support.sample_cells import COUNTS, cells_with

pytestmark = pytest.mark.filterwarnings("ignore::rmtspca.RMTWarning")


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("part", ["data", "indices", "indptr", "dense"])
def test_a_missing_chunk_is_an_error_unless_the_matrix_is_dense(tmp_path, version, part):
    import zarr

    X = sparse.vstack([0 * COUNTS[:60], COUNTS[60:]]).tocsr()
    X.eliminate_zeros()
    path = tmp_path / "a.zarr"
    store = zarr.open_group(path, zarr_format=version)
    anndata.io.write_elem(store, "/", cells_with())
    options = {"chunks": (20, 100) if part == "dense" else (50,)}
    anndata.io.write_elem(store, "X", X.toarray() if part == "dense" else X, dataset_kwargs=options)
    assert (
        read_counts(path).X.sum() == X.sum()
    )  # though the chunks of the first cells were never written
    if part != "dense":
        (path / "X" / part / ("2" if version == 2 else "c/2")).unlink()
        with pytest.raises(InputError, match=f"lacks the chunk X/{part}/(c/)?2"):
            read_counts(path)
