"""An AnnData that was stored genes × cells."""

import anndata
import pytest

from rmtspca import RMTWarning, embed
from support.sample_cells import COUNTS, cells_with, has_the_counts

pytestmark = pytest.mark.filterwarnings("ignore::rmtspca.RMTWarning")


def test_a_turned_h5ad_is_turned_back(read_back):
    turned = cells_with().T
    with pytest.warns(RMTWarning, match="stored genes × cells"):
        assert has_the_counts(read_back(turned))
    assert read_back(turned, orientation="cells_by_genes").shape == (100, 120)
    assert read_back(anndata.AnnData(COUNTS.T), orientation="genes_by_cells").shape == (120, 100)
    with pytest.warns(RMTWarning, match="the rows are genes"):
        embed(turned)
