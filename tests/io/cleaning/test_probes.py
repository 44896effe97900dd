"""Matrices with a column for each probe."""

import h5py
import numpy as np
import pandas as pd
import pytest

from rmtspca import RMTWarning, read_counts
from support import writers
from support.planted import typed_counts
from support.reading import holds

pytestmark = pytest.mark.filterwarnings("ignore::rmtspca.RMTWarning")
FRAME = typed_counts(60, 40)[0]


@pytest.mark.parametrize("described", [True, False])
def test_probes_are_added_up_to_genes(tmp_path, described):
    parts = [FRAME // 2, FRAME - FRAME // 2]
    if described:
        parts.append(FRAME + 1)  # probes that the vendor filters out
    probes = pd.concat(
        [part.add_suffix(f"|{number:07x}") for number, part in enumerate(parts)], axis=1
    )
    path = tmp_path / "a.h5"
    writers.write_tenx_h5(path, probes, 3)
    with h5py.File(path, "r+") as file:
        if described:
            for key in ("gene_id", "gene_name"):
                file["matrix/features"][key] = np.tile(FRAME.columns, 3).astype("S")
            file["matrix/features/filtered_probes"] = np.arange(120) < 80
    with pytest.warns(RMTWarning, match="80 probes were added up into 40 genes"):
        assert holds(read_counts(path), FRAME)
