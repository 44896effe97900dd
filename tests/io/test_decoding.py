"""Text in each encoding."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rmtspca.common.errors import InputError
from rmtspca.io.decoding import text_lines

pytestmark = pytest.mark.filterwarnings("ignore:.*is not UTF-8")


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("n_plain_lines", [0, 30_000])
def test_an_accent_is_decoded_however_late_it_comes(tmp_path, encoding, n_plain_lines):
    lines = ["cell,label"] + ["AAACCTGA-1,B"] * n_plain_lines + ["a,naïve CD4±", "b,Müller"]
    (tmp_path / "a.csv").write_bytes("\r\n".join(lines).encode(encoding))
    assert list(text_lines(tmp_path / "a.csv")) == lines


@given(st.lists(st.text("ab4 ,éµ±γδ细😀\xa0\u200b", min_size=1), min_size=1, max_size=30))
def test_utf_8_is_never_taken_for_a_code_page(tmp_path_factory, lines):
    path = tmp_path_factory.mktemp("text") / "a.txt"
    path.write_text("\n".join(lines), encoding="utf-8")
    assert list(text_lines(path)) == lines


def test_another_code_page_is_read_when_it_is_named(tmp_path):
    (tmp_path / "a.txt").write_bytes("paměť".encode("cp1250"))
    with pytest.raises(InputError, match="Set `encoding`"):
        list(text_lines(tmp_path / "a.txt"))
    assert list(text_lines(tmp_path / "a.txt", "cp1250")) == ["paměť"]
