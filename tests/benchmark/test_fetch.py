import hashlib
import os

import pytest

from rmtspca import RMTWarning
from rmtspca.benchmark.data.fetch import Source, fetch
from rmtspca.common.errors import InputError
from support.server import serving

CONTENT = bytes(range(256)) * 400
FILES, SHA256 = {"a.bin": CONTENT}, hashlib.sha256(CONTENT).hexdigest()


def get(server, folder, sha256=SHA256, mirror=None):
    return fetch(Source(f"{server.url}/a.bin", sha256=sha256), folder, mirror, tries=3, first_wait=0.01)


@pytest.mark.parametrize(
    ("faults", "starts"),
    [([429, 503], [0, 0, 0]), (["cut", "cut"], [0, 51200, 76800]), (["cut", "no resume"], [0, 51200])],
)
def test_passing_faults_are_retried_and_resumed(tmp_path, faults, starts):
    with serving(FILES, faults) as server:
        assert get(server, tmp_path).read_bytes() == CONTENT
    assert [start for _, start in server.requests] == starts


@pytest.mark.parametrize(
    ("faults", "sha256", "cause", "requests"),
    [
        ([404], SHA256, "HTTP 404", 1),
        ([503] * 9, SHA256, "HTTP 503", 3),
        (["page"], None, "web page", 1),
        ([], "0" * 64, "its sha256 is", 1),
    ],
)
def test_lasting_faults_say_where_to_put_the_file(tmp_path, faults, sha256, cause, requests):
    with serving(FILES, faults) as server, pytest.raises(InputError, match=cause) as raised:
        get(server, tmp_path, sha256)
    assert server.url in str(raised.value)
    assert f"Put the file at {tmp_path / 'a.bin'}" in str(raised.value)
    assert len(server.requests) == requests
    assert not (tmp_path / "a.bin").exists()


def test_a_file_put_in_place_is_accepted_and_its_first_checksum_is_kept(tmp_path):
    (tmp_path / "a.bin").write_bytes(CONTENT)
    with serving({}) as server:
        assert get(server, tmp_path, None).read_bytes() == CONTENT
        (tmp_path / "a.bin").write_bytes(b"changed")
        with pytest.raises(InputError, match=f"not {SHA256}"):
            get(server, tmp_path, None)
    assert not server.requests


def test_a_mirror_is_tried_first(tmp_path):
    (tmp_path / "a.bin").write_bytes(CONTENT)
    with serving(FILES) as origin, serving(FILES) as mirror:
        assert get(origin, tmp_path / "1", mirror=os.fspath(tmp_path)).read_bytes() == CONTENT
        assert get(origin, tmp_path / "2", mirror=mirror.url).read_bytes() == CONTENT
        assert not origin.requests
        with pytest.warns(RMTWarning, match="mirror was passed over"):
            assert get(origin, tmp_path / "3", mirror=os.fspath(tmp_path / "empty")).read_bytes() == CONTENT
