import hashlib
import os

import pytest

from rmtspca import RMTWarning
from rmtspca.benchmark.data.counts import read_dataset
from rmtspca.benchmark.data.fetch import Source, confirm, fetch
from rmtspca.common.errors import InputError
from support.planted import typed_counts
from support.server import serving

CONTENT = bytes(range(256)) * 400
FILES = {"a.bin": CONTENT}
SHA256 = hashlib.sha256(CONTENT).hexdigest()


def get(server, folder, sha256=SHA256, mirror=None):
    return fetch(
        Source(f"{server.url}/a.bin", sha256=sha256), folder, mirror, tries=3, first_wait=0.01
    )


@pytest.mark.parametrize(
    ("faults", "starts"),
    [
        ([429, 503], [0, 0, 0]),
        (["cut", "cut"], [0, 51200, 76800]),
        (["cut", "no resume"], [0, 51200]),
    ],
)
def test_passing_faults_are_retried_and_resumed(tmp_path, faults, starts):
    with serving(FILES, faults) as server:
        assert get(server, tmp_path).read_bytes() == CONTENT
    assert [start for _, start in server.requests] == starts


@pytest.mark.parametrize(
    ("faults", "sha256", "cause", "requests"),
    [
        ([404], SHA256, "HTTP 404", 1),
        ([500] * 9, SHA256, "HTTP 500", 6),
        ([403] * 9, SHA256, "HTTP 403", 6),
        (["xml"], None, "web page", 1),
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
        confirm(tmp_path / "a.bin")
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
            assert (
                get(origin, tmp_path / "3", mirror=os.fspath(tmp_path / "empty")).read_bytes()
                == CONTENT
            )


def test_a_server_that_throttles_gets_minutes_and_a_mirror_does_not(tmp_path, monkeypatch):
    pauses = []
    monkeypatch.setattr("time.sleep", pauses.append)
    with (
        serving(FILES, [403] * 7) as origin,
        serving({}, [403] * 9) as mirror,
        pytest.warns(RMTWarning),
    ):
        assert fetch(Source(f"{origin.url}/a.bin"), tmp_path, mirror.url).read_bytes() == CONTENT
    assert sum(pauses[:3]) < 20
    assert sum(pauses[3:]) > 480


def test_a_first_checksum_is_recorded_only_after_the_file_has_been_read(tmp_path):
    content = typed_counts(30, 20)[0].to_csv().encode()
    settings = {"dataset": "a", "simulate": {}, "reader": {}, "labels": {}, "labelled": False}
    settings["expected"] = dict.fromkeys(("cells", "genes", "spot_check"))
    with serving({"a.csv": content}, ["json"]) as server:
        path = fetch(Source(f"{server.url}/a.csv"), tmp_path)
        with pytest.raises(InputError, match=f"delete {path} and run again"):
            read_dataset(settings, {"counts0": str(path)})
        path.unlink()
        fetch(Source(f"{server.url}/a.csv"), tmp_path)
    assert not (tmp_path / "a.csv.sha256").exists()
    read_dataset(settings, {"counts0": str(path)})
    assert (tmp_path / "a.csv.sha256").read_text().strip() == hashlib.sha256(content).hexdigest()
