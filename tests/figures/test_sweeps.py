"""The figure of sweeps, on a snapshot in which four methods are passed off as a sweep's points."""

import json

import pytest

from rmtspca.benchmark.results.tables import Tables
from rmtspca.figures.catalogue import NotRun
from rmtspca.figures.sweeps import sweeps
from support.scored import EditedSnapshot

POINTS = {
    "scanpy_pearson": {"genes": 2000, "loss": "$kl"},
    "scanpy_all_genes": {"genes": 100, "loss": "$kl"},
    "paper_recipe": {"genes": 2000, "loss": None},
    "bayes_all_genes": {"genes": 100, "loss": None},
}
DATASETS = ["baron", "haber"]


def with_points(points, folder):
    def marked(name, rows):
        if name != "methods":
            return rows
        rows["sweep_of"] = ["scanpy" if method in points else "" for method in rows["method"]]
        rows["swept"] = [json.dumps(points.get(method)) for method in rows["method"]]
        return rows

    snapshot = EditedSnapshot("samples", folder)
    snapshot.keep("dataset", [*DATASETS, "(all)"])
    snapshot.edit(marked)
    return Tables(folder)


def test_each_setting_has_panels_with_a_line_for_each_dataset_and_other_value(tmp_path):
    tables = with_points(POINTS, tmp_path)
    by_genes, by_loss = sweeps(tables).subfigs
    panel = next(axes for axes in by_genes.axes if axes.get_title().startswith("k-NN gain"))
    gains = tables["leaderboard_unselected"].set_index(["dataset", "method"])["knn_gain"]
    expected = [
        [100 * gains[dataset, method] for method in line]
        for dataset in DATASETS
        for line in (["scanpy_all_genes", "scanpy_pearson"], ["bayes_all_genes", "paper_recipe"])
    ]
    lines = [bars.lines[0] for bars in panel.containers]
    assert sorted(list(line.get_ydata()) for line in lines) == sorted(expected)
    assert {tuple(line.get_xdata()) for line in lines} == {(100, 2000)}
    assert panel.get_xscale() == "log"
    assert {text.get_text() for text in by_loss.axes[0].get_xticklabels()} == {r"\$kl", "None"}


def test_without_a_sweep_it_names_the_key(tmp_path):
    with pytest.raises(NotRun, match="`sweeps` is empty"):
        sweeps(with_points({}, tmp_path))
