"""Compression that the standard library did not always have."""

import gzip

import pytest

from rmtspca import read_counts
from rmtspca.common.errors import InputError
from rmtspca.io.containers import zstd
from support import writers
from support.planted import typed_counts
from support.reading import holds

pytestmark = pytest.mark.filterwarnings("ignore::rmtspca.RMTWarning")
FRAME = typed_counts(60, 40)[0]


def test_zstd_is_read_and_its_damage_is_named(tmp_path):
    packed = zstd().compress(gzip.decompress(writers.rds(writers.r_sparse(FRAME))))
    (tmp_path / "a.rds").write_bytes(packed)
    assert holds(read_counts(tmp_path / "a.rds"), FRAME)
    (tmp_path / "a.rds").write_bytes(packed[:-200])
    with pytest.raises(InputError, match="truncated or damaged"):
        read_counts(tmp_path / "a.rds")
