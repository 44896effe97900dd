"""Seurat's assays, and the parts of their layers."""

import numpy as np
import pytest

from rmtspca import read_counts
from support import writers
from support.sample_cells import FRAME, has_the_counts

pytestmark = pytest.mark.filterwarnings("ignore::rmtspca.RMTWarning")
ALL = slice(None)
FIRST = slice(60)
SECOND = slice(60, None)


@pytest.mark.parametrize(
    "layers",
    [
        {"counts": slice(40), "counts.a": slice(40, 80), "counts.b": slice(80, None)},
        {"counts.a": FIRST, "counts": ALL, "counts.b": SECOND},
        {"counts.one": (ALL, FIRST), "counts.two": (ALL, SECOND)},
    ],
)
@pytest.mark.parametrize("assay", ["RNA", None])
def test_every_part_of_a_seurat_assay_counts_once(tmp_path, layers, assay):
    (tmp_path / "a.rds").write_bytes(writers.rds(writers.r_seurat_5(FRAME, assay, **layers)))
    assert has_the_counts(read_counts(tmp_path / "a.rds"))


def test_a_seurat_layer_of_antibodies_is_left_out_unless_it_is_named(tmp_path):
    layers = {
        "counts.Gene Expression": (ALL, slice(100)),
        "counts.Antibody Capture": (ALL, slice(100, None)),
    }
    (tmp_path / "a.rds").write_bytes(
        writers.rds(writers.r_seurat_5(FRAME.assign(CD3=9, CD19=7), **layers))
    )
    assert has_the_counts(read_counts(tmp_path / "a.rds"))
    assert list(read_counts(tmp_path / "a.rds", layer="counts.Antibody Capture").var_names) == [
        "CD3",
        "CD19",
    ]


def test_a_bare_assay_of_seurat_3(tmp_path):
    assay = writers.r_object(
        "Assay", {"counts": writers.r_sparse(FRAME), "data": writers.r_sparse(np.log1p(FRAME))}
    )
    (tmp_path / "a.rds").write_bytes(writers.rds(assay))
    assert has_the_counts(read_counts(tmp_path / "a.rds"))
