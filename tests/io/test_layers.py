"""Choosing the counts among several matrices."""

import numpy as np
import pytest
import scipy.io
from scipy import sparse

from rmtspca import RMTWarning, embed, read_counts
from rmtspca.common.errors import InputError
from support.sample_cells import COUNTS, FRAME, LOGS, cells_with, has_the_counts

pytestmark = pytest.mark.filterwarnings("ignore::rmtspca.RMTWarning")


def thirds():
    """Return the counts split into kb-python's three layers."""
    third = sparse.csr_matrix(FRAME.to_numpy(np.float32) // 3)
    return {"mature": third, "nascent": COUNTS - 2 * third, "ambiguous": third}


def test_the_parts_of_a_nac_file_are_added_up(read_back, tmp_path):
    with pytest.warns(RMTWarning, match="mature, nascent, ambiguous were added up"):
        assert has_the_counts(read_back(cells_with(thirds()["mature"], layers=thirds())))
    assert (
        read_back(cells_with(layers=thirds()), layer="mature").X.sum() == thirds()["mature"].sum()
    )
    folder = tmp_path / "kb"
    (folder).mkdir()
    for name, part in thirds().items():
        scipy.io.mmwrite(folder / f"cells_x_genes.{name}.mtx", part)
    for name, names in (("barcodes", FRAME.index), ("genes", FRAME.columns)):
        (folder / f"cells_x_genes.{name}.txt").write_text("\n".join(names))
    assert has_the_counts(read_counts(folder))


def test_other_counts_are_named_and_those_in_obsm_are_found(read_back):
    with pytest.warns(RMTWarning, match="X was read, but the counts in unspliced differ"):
        assert has_the_counts(
            read_back(cells_with(layers={"spliced": COUNTS, "unspliced": 2 * COUNTS}))
        )
    for name in ("counts", "original"):
        with pytest.warns(RMTWarning, match=f"'obsm/{name}' was read"):
            assert has_the_counts(
                read_back(cells_with(LOGS, obsm={name: COUNTS, "X_pca": np.ones((120, 5))}))
            )
    with pytest.warns(RMTWarning, match="obsm/raw_counts may hold counts too"):
        read_back(cells_with(LOGS, obsm={"raw_counts": COUNTS[:, :70]}))
    with pytest.raises(InputError, match=r"obsm\['counts'\]"):
        embed(cells_with(LOGS, obsm={"counts": COUNTS}))


def test_normalised_values_are_not_the_counts_whatever_their_name(read_back):
    assert has_the_counts(
        read_back(cells_with(LOGS, layers={"counts": LOGS.expm1(), "original": COUNTS}))
    )
