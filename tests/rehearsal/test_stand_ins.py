"""The stand-ins have the real files' shapes, and hold exactly the simulated cells."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from rehearsal import stand_ins
from rehearsal.cells import PROFILES
from rehearsal.layouts import WRITERS, table_lines
from rmtspca.benchmark.data.counts import read_dataset
from rmtspca.benchmark.planning.config import file_sources, resolve_config
from rmtspca.benchmark.planning.plan import Plan
from rmtspca.benchmark.results.collect import _dataset_row

SCALE = 0.002
ADDRESS = "http://127.0.0.1:8735"


@pytest.fixture(scope="module")
def entries():
    given = stand_ins.rehearsal_config(list(WRITERS), SCALE, ADDRESS)
    config = resolve_config(given, True, stand_ins.ROOT)
    return {entry["name"]: entry for entry in config["datasets"]}


@pytest.mark.filterwarnings("ignore:Kept the 13,431 genes", "ignore:.*cells have no label")
@pytest.mark.parametrize("name", WRITERS)
def test_the_workflow_reads_back_the_simulated_cells(entries, tmp_path, name):
    stand_ins.make(name, SCALE, tmp_path)
    entry = entries[name]
    keys = ("reader", "labels", "batch", "parts", "simulate", "expected")
    settings = {key: entry.get(key, {}) for key in keys}
    settings |= {"dataset": name, "labelled": "labels" in entry}
    files = {role: str(tmp_path / name / file) for role, file in stand_ins.file_names(name).items()}
    adata, labels = read_dataset(settings, files)

    cells = stand_ins.simulate(name, SCALE)
    assert adata.n_vars == stand_ins.CATALOGUE[name]["expected"]["genes"]
    assert (cells.counts != adata.X).nnz == 0
    n_labelled = {"Zheng2017": 137, "Luecken2021": 138, "Stuart2019": 61}.get(name, 0)
    assert list(labels.values()) == cells.labels[:n_labelled]
    assert np.median(adata.X.getnnz(axis=1)) == pytest.approx(PROFILES[name].detected_genes, 0.2)


def test_every_file_comes_from_loopback_and_is_called_simulated(entries):
    for entry in entries.values():
        assert entry["technology"] == "simulated"
        assert entry["credit"].startswith("Simulated")
        assert all(source["url"].startswith(ADDRESS) for source in file_sources(entry).values())


def test_the_tables_never_take_a_stand_in_for_the_papers_own_cells():
    given = stand_ins.rehearsal_config(list(WRITERS), SCALE, ADDRESS)
    plan = Plan(resolve_config(given, True, stand_ins.ROOT), methods={}, metrics={})
    row = _dataset_row(plan, "Zheng2017")
    assert row["simulated"]
    assert row["title"] == "Zheng2017 (simulated)"


def test_a_table_has_numbers_of_any_length():
    counts = np.array([[0, 7, 10], [12345, 0, 99], [100, 0, 3]])
    lines = table_lines(sparse.csr_matrix(counts), ["gene", *"abc"], list("xyz"), ",")
    table = pd.read_csv(io.BytesIO(b"".join(lines)), index_col="gene")
    assert np.array_equal(table.T, counts)


def test_a_stand_in_appears_only_whole_and_is_made_once(tmp_path, monkeypatch):
    def interrupted(cells, paths, scratch):
        paths["counts0"].write_text("half")
        raise KeyboardInterrupt

    monkeypatch.setitem(WRITERS, "Zheng2017", interrupted)
    with pytest.raises(KeyboardInterrupt):
        stand_ins.make("Zheng2017", SCALE, tmp_path)
    assert not any(tmp_path.iterdir())

    (tmp_path / "Zheng2017").mkdir()
    stand_ins.make("Zheng2017", SCALE, tmp_path)
    assert not any((tmp_path / "Zheng2017").iterdir())
