"""Our scLENS against what the authors' own code gives on real cells."""

import anndata
import numpy as np

from rmtspca.benchmark.methods.sclens import sclens
from rmtspca.linalg.subspaces import orthonormal_basis


def test_sclens_spans_the_published_embedding(shared_data):
    stored = anndata.read_h5ad(shared_data / "reference/sclens_778x500.h5ad")
    embedding = sclens(stored.X)
    cosines = np.linalg.svd(
        orthonormal_basis(embedding).T @ orthonormal_basis(stored.obsm["sclens"]), compute_uv=False
    )
    assert 11 <= embedding.shape[1] <= 13
    assert np.sum(cosines > 0.99) >= 11
