"""Figures of several datasets, drawn from the committed scores."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.collections import LineCollection, PolyCollection

from rmtspca.benchmark.results.tables import Tables
from rmtspca.figures.cell_series import cell_series
from rmtspca.figures.classification import fig3_classification, ranked_methods
from rmtspca.figures.flow_charts import figS3_design
from rmtspca.figures.noise_reduction import FLOOR, figS9_amanpg_ridge
from rmtspca.figures.overview import overview_integration, overview_paper, overview_unselected
from support.legible import unreadable_text
from support.scored import SNAPSHOTS, EditedSnapshot

PBMC = Tables(SNAPSHOTS / "pbmc")


def first_datasets(folder, count):
    run = EditedSnapshot("tissues", folder)
    run.keep("dataset", Tables(folder)["datasets"]["dataset"][:count])
    return Tables(folder)


def titles(figure):
    return [axes.get_title().partition("\n")[0] for axes in figure.axes]


def row_labels(axes):
    return [label.get_text() for label in axes.get_yticklabels()]


@pytest.mark.parametrize(("count", "grid"), [(4, (1, 4)), (5, (2, 3))])
def test_figure_3_wraps_and_has_no_empty_panel(tmp_path, count, grid):
    tables = first_datasets(tmp_path, count)
    figure = fig3_classification(tables)
    assert titles(figure) == list(tables["datasets"]["title"])
    assert figure.axes[0].get_gridspec().get_geometry() == grid
    assert all("SPCA (dictionary)" in row_labels(axes) for axes in figure.axes[:: grid[1]])


def test_figure_3_shows_two_standard_errors_and_none_for_two_replicates(tmp_path):
    EditedSnapshot("pbmc", tmp_path).fail("pbmc_sorted", "magic", replicate=3)
    tables = Tables(tmp_path)
    bars = fig3_classification(tables).axes[0].findobj(LineCollection)
    methods = ranked_methods(tables, "main")
    widths = {}
    for (left, height), (right, _) in (bar.get_segments()[0] for bar in bars):
        widths[methods[int(height)]] = right - left
    rows = tables.select("classification", "main", dataset="pbmc_sorted", weights="distance")
    gains = rows[rows["method"].isin(methods)].query("neighbours == 25").groupby("method")["gain"]
    assert set(gains.count()) == {2, 3}
    assert widths == pytest.approx(dict(2 * 2 * 100 * gains.sem()[gains.count() == 3]))


def test_no_band_is_clipped_above_the_floor():
    for axes in figS9_amanpg_ridge(PBMC).axes:
        bands = [band.get_paths()[0].vertices for band in axes.findobj(PolyCollection)]
        heights = np.concatenate(bands)[:, 1]
        bottom, top = axes.get_ylim()
        assert top >= heights.max()
        assert bottom <= max(heights.min(), FLOOR)


def test_a_skipped_dataset_has_a_note_in_the_cell_series_and_no_panel(tmp_path):
    run = EditedSnapshot("pbmc", tmp_path)
    run.edit(
        lambda name, rows: rows.query("dataset == 'kang_ifnb'") if name == "cell_series" else rows
    )
    steps = {
        "dataset": ["kang_ifnb", "pbmc_sorted"],
        "status": ["ok", "skipped"],
        "reason": ["", "It is too small."],
        "step": "cell_series",
        "method": "",
    }
    pd.DataFrame(steps).to_csv(tmp_path / "steps.tsv", sep="\t", index=False)
    figure = cell_series(Tables(tmp_path))
    assert titles(figure) == ["kang_ifnb"]
    assert "pbmc_sorted is skipped: It is too small." in figure.notes


@pytest.mark.parametrize(
    ("snapshot", "overview", "table"),
    [
        ("pbmc", overview_paper, "leaderboard"),
        ("samples", overview_unselected, "leaderboard_unselected"),
        ("studies", overview_integration, "leaderboard_integration"),
    ],
)
def test_an_overview_has_the_leaderboards_order_and_values_and_is_legible(
    snapshot, overview, table
):
    tables = Tables(SNAPSHOTS / snapshot)
    board = tables.select(table, dataset="(all)").dropna(subset="overall_rank")
    figure = overview(tables)
    assert row_labels(figure.axes[0]) == list(board["label"])
    assert [text.get_text() for text in figure.axes[0].texts] == [
        f"{rank:.1f}" for rank in board["overall_rank"]
    ]
    assert unreadable_text(lambda: overview(tables)) == []


def test_the_design_has_each_methods_steps_in_its_row_and_the_branch_of_the_full_set(tmp_path):
    steps = {"magic": "logs > diffuse > PCA", "w_full": "logs > PCA of all"}
    run = EditedSnapshot("pbmc", tmp_path)
    run.keep("method", [*steps, "sclens"])
    run.edit(
        lambda name, rows: (
            rows.assign(steps=rows["method"].map(steps)) if name == "methods" else rows
        )
    )
    PBMC["stages"].to_csv(tmp_path / "detail/reference_sizes.tsv", sep="\t", index=False)
    texts = figS3_design(Tables(tmp_path), "kang_ifnb").axes[0].texts

    def row_of(label):
        (height,) = [text.get_position()[1] for text in texts if text.get_text() == label]
        return [
            text.get_text()
            for text in texts
            if text.get_position()[1] == height and text.get_text()
        ]

    assert row_of("MAGIC") == ["logs", "diffuse", "PCA", "MAGIC"]
    assert row_of("scLENS (reimplementation)")[:-1] == ["the method"]
    assert row_of("PCA of the full set (W_full)")[:-1] == ["logs", "PCA of all"]
    assert "the subsample's variable genes" in [text.get_text() for text in texts]
