"""Figures of several datasets, drawn from the committed scores."""

import shutil

import pandas as pd
import pytest

from rmtspca.benchmark.results.tables import Tables
from rmtspca.figures.cell_series import cell_series
from rmtspca.figures.classification import fig3_classification
from support.runs import ROOT


def tables_of(folder, count):
    shutil.copytree(ROOT / "results/snapshot/open", folder, dirs_exist_ok=True)
    lines = (folder / "datasets.tsv").read_text().splitlines(keepends=True)
    (folder / "datasets.tsv").write_text("".join(lines[: 1 + count]))
    return Tables(folder)


def shown(figure):
    return [axes.get_title().partition("\n")[0] for axes in figure.axes]


@pytest.mark.parametrize(("count", "grid"), [(4, (1, 4)), (5, (2, 3)), (6, (2, 3))])
def test_figure_3_wraps_and_has_no_empty_panel(tmp_path, count, grid):
    tables = tables_of(tmp_path, count)
    figure = fig3_classification(tables)
    assert shown(figure) == list(tables["datasets"]["title"])
    assert figure.axes[0].get_gridspec().get_geometry() == grid
    names = [
        [label.get_text() for label in axes.get_yticklabels()] for axes in figure.axes[:: grid[1]]
    ]
    assert all("MAGIC" in row for row in names)


def test_a_skipped_dataset_has_a_line_in_the_cell_series_and_no_panel(tmp_path):
    tables = tables_of(tmp_path, 2)
    steps = {
        "dataset": ["kang_ifnb", "baron"],
        "status": ["ok", "skipped"],
        "reason": ["", "It is too small."],
    }
    pd.DataFrame(steps | {"step": "cell_series", "method": ""}).to_csv(
        tmp_path / "steps.tsv", sep="\t", index=False
    )
    figure = cell_series(tables)
    assert shown(figure) == ["kang_ifnb"]
    assert "baron is skipped: It is too small." in " ".join(figure.get_supxlabel().split())
