"""The map of the cells on the diagnostic page."""

import numpy as np
import pytest

from rmtspca.plotting.cell_map import plot_cells


def test_the_panels_are_the_depth_the_batches_and_the_labels(fitted):
    fitted.obsm["X_umap"] = fitted.obsm["X_spca"][:, :2]
    fitted.obs["cell_type"] = ["_$a^$", "b", None, "b"] * 50
    figure = plot_cells(fitted, np.arange(200), batch_key=("batch",))
    figure.draw_without_rendering()
    depth, batches, labels, _ = figure.axes

    assert [axes.get_title() for axes in (depth, batches, labels)] == [
        "depth",
        "batch",
        "cell_type",
    ]
    assert [text.get_text().strip() for text in labels.get_legend().get_texts()] == ["_$a^$", "b"]
    (dots,) = depth.collections
    cell_of_dot = dots.get_array().astype(int)  # since each cell's depth is its position
    assert dots.get_offsets().data == pytest.approx(fitted.obsm["X_umap"][cell_of_dot])
    colours = labels.collections[0].get_facecolors()
    is_grey = np.ptp(colours[:, :3], axis=1) == 0
    assert np.array_equal(is_grey, cell_of_dot % 4 == 2)
