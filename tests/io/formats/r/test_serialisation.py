"""The parser, on the files that R itself wrote for the tests of the package rdata."""

import numpy as np
import pytest

from rmtspca.io.containers import decompressed
from rmtspca.io.formats.r.serialisation import parse

WRITTEN_BY_R = pytest.importorskip("rdata").TESTDATA_PATH / "generated"


def parse_whole(path):
    """Return the object in a file, and check that no byte is left over."""
    with decompressed(path) as stream:
        node = parse(stream)
        assert stream.read() == b"", path.name
    return node


def test_functions_environments_and_all_else_are_read_to_their_last_byte():
    files = sorted(WRITTEN_BY_R.glob("*.rd[as]"))
    assert any("function" in file.name for file in files)
    for file in files:
        parse_whole(file)


@pytest.mark.parametrize("form", ["xdr", "ascii", "binary"])
@pytest.mark.parametrize(
    "name", ["compact_intseq", "compact_realseq_asymmetric", "wrap_logical", "wrap_string"]
)
def test_a_short_form_equals_the_vector_that_version_2_spells_out(name, form):
    spelt_out = parse_whole(WRITTEN_BY_R / f"test_altrep_{name}__xdr__version_2.rds")
    short = parse_whole(WRITTEN_BY_R / f"test_altrep_{name}__{form}__version_3.rds")
    assert short.kind == spelt_out.kind
    assert len(short.value) > 0
    assert np.array_equal(short.value, spelt_out.value)
