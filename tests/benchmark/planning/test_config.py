import re

import pytest

from rmtspca.benchmark.planning.config import read_yaml, resolve_config
from rmtspca.benchmark.planning.plan import Plan
from rmtspca.benchmark.planning.resources import JobNeeds
from rmtspca.benchmark.records import FORMAT, Record
from rmtspca.cli.workflow import workflow_root
from rmtspca.common.errors import InputError
from support.writers import RESAVED

ROOT = workflow_root()


def resolve(**given):
    return resolve_config({"datasets": ["baron"]} | given, True, ROOT)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"replicate": 3}, "Did you mean 'replicates'"),
        ({"tuning": {"trails": 3}}, "in `tuning`: Unknown key 'trails'. Did you mean 'trials'"),
        ({"datasets": ["Baron2016"]}, "Did you mean 'baron'"),
        ({"datasets": [{"name": "baron", "qc": {"min_gene": 3}}]}, "Did you mean 'min_genes'"),
        ({"datasets": [{"name": "mine", "path": "absent.csv"}]}, "needs absent.csv"),
        ({"datasets": []}, "`datasets` is empty"),
        ({"gene_sets": {"main": {"flavor": "seuratv3"}}}, "Did you mean 'seurat_v3'"),
        ({"cells": "many"}, "or `all`"),
        ({"datasets": [{"name": "baron", "title": "=1+1"}]}, "'=1+1' is not allowed"),
        *(
            ({"datasets": [name]}, f"{name!r} is not allowed")
            for name in ("my cells", "a'b", "$x", "<b>", "=a", "../up")
        ),
    ],
)
def test_a_bad_config_names_the_fault(given, message):
    with pytest.raises(InputError, match=re.escape(message)):
        resolve(**given)


@pytest.mark.filterwarnings("ignore:.*is not UTF-8")
@pytest.mark.parametrize("way", [*RESAVED, "quotes, a title and 3.0"])
def test_a_config_saved_again(tmp_path, way):
    clean = "name: run\ncells: 300\ndatasets:\n  - name: baron\n    title: Pancréas\n"
    retyped = "# My run\n" + clean.replace("300", "300.0").replace("baron", '"baron"')
    (tmp_path / "clean.yaml").write_text(clean)
    (tmp_path / "saved.yaml").write_bytes(
        RESAVED[way](clean) if way in RESAVED else retyped.encode()
    )
    saved, expected = (
        resolve_config({"config_file": str(tmp_path / name)}, False, ROOT)
        for name in ("saved.yaml", "clean.yaml")
    )
    assert repr(saved) == repr(expected)


def test_an_entry_with_its_own_file_takes_nothing_from_an_open_set_of_that_name(tmp_path):
    for name in ("mine.h5ad", "GxC1.npz"):
        (tmp_path / name).touch()
    own, copy = (
        resolve(datasets=[{"name": "mop_snareseq", "path": str(tmp_path / name)}])["datasets"][0]
        for name in ("mine.h5ad", "GxC1.npz")
    )
    assert set(own) == {"name", "path"}
    assert copy["expected"]["cells"] == 10309


def test_the_demo_is_loaded_only_without_a_config(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert resolve_config({}, False, ROOT)["name"] == "demo"
    assert "glmpca" in resolve_config({}, False, ROOT)["methods"]["all_but"]
    assert resolve()["tuning"] == {"trials": 50, "epochs": 800}


def test_resources_grow_with_the_input_and_on_a_retry():
    small, large = (JobNeeds(Plan(resolve(cells=cells), {}, {})) for cells in (300, 3000))
    wildcards = {"dataset": "baron", "genes": "seurat_2000", "replicate": "1"}
    for resource in ("mem_mb", "runtime"):
        first, second = (large.of("method")[resource](wildcards, attempt) for attempt in (1, 2))
        assert small.of("method")[resource](wildcards, 1) < first < second


def test_a_record_of_a_newer_format_is_refused(tmp_path):
    Record("method", format=FORMAT + 1).write(tmp_path / "record.json")
    with pytest.raises(InputError, match="newer rmtspca"):
        Record.read(tmp_path)


def test_every_config_key_is_documented():
    page = (ROOT / "docs/config.md").read_text()
    assert [key for key in read_yaml(ROOT / "config/defaults.yaml") if f"`{key}" not in page] == []
