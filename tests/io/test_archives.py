"""Archives: their members, and those that must not be unpacked."""

import zipfile

import pytest

from rmtspca import read_counts
from rmtspca.common.errors import InputError
from support import writers
from support.reading import FRAME, assert_reads

pytestmark = pytest.mark.filterwarnings("ignore::rmtspca.RMTWarning", "ignore:.*zarr")


@pytest.mark.parametrize(
    "member", ["../escaped.csv", "a/../../escaped.csv", "{folder}/escaped.csv"]
)
def test_an_archive_member_outside_its_folder_is_refused(tmp_path, member):
    member = member.format(folder=tmp_path)
    (tmp_path / "a.tar.gz").write_bytes(writers.tar_gz({member: b"x"}))
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr(member, "x")
    for name in ("a.tar.gz", "a.zip"):
        with pytest.raises(InputError, match="points outside"):
            read_counts(tmp_path / name)
    assert not (tmp_path / "escaped.csv").exists()


def test_a_member_of_an_archive_within_an_archive(tmp_path):
    with zipfile.ZipFile(tmp_path / "inner.zip", "w") as inner:
        inner.writestr("other.csv", "not it")
        inner.writestr("counts.csv", FRAME.to_csv())
    with zipfile.ZipFile(tmp_path / "outer.zip", "w") as outer:
        outer.write(tmp_path / "inner.zip", "data/inner.zip")
    assert_reads(tmp_path / "outer.zip", member="data/inner.zip/counts.csv")
