"""Fixtures of the readers' tests."""

import pytest

from rmtspca import read_counts


@pytest.fixture
def read_back(tmp_path):
    """Return a function that writes an AnnData as h5ad, and reads its counts."""

    def write_and_read(adata, **options):
        """Write an AnnData, and read its counts."""
        adata.write_h5ad(tmp_path / "a.h5ad")
        return read_counts(tmp_path / "a.h5ad", **options)

    return write_and_read
