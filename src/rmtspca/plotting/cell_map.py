"""A picture of the cells of a fit, for the page of `rmtspca embed --report`."""

import re

import anndata
import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from sklearn.manifold import TSNE

from rmtspca.io.anndata_parts import batches_in
from rmtspca.io.stored_fit import StoredFit
from rmtspca.linalg.matrices import Array
from rmtspca.plotting.style import LIGHT_GREY, MAX_NAME_LENGTH, MAX_NAMED_GROUPS

_MAX_CELLS_SHOWN = 50_000  # more would only cover one another
_MAX_CELLS_IN_TSNE = 2000  # which take a few seconds
_MAX_GROUPS = 60  # a column with more values holds no batches or cell types that colours could show
# Searched for in the headings of obs, to find a column to colour by: "orig.ident", "cell_type".
_WORD_FOR_BATCH = re.compile(r"batch|sample|donor|orig.ident|stim|condition", re.IGNORECASE)
_WORD_FOR_LABEL = re.compile(r"type|label|annotation|cluster|leiden|louvain", re.IGNORECASE)
# tab20 alternates strong and pale shades. Here the strong ones come first.
_GROUP_COLOURS = colormaps["tab20"]([*range(0, 20, 2), *range(1, 20, 2)])


def plot_cells(adata: anndata.AnnData, genes_detected: Array, batch_key: tuple[str, ...]) -> Figure:
    """Plot a map of the cells, coloured by their depth, and by their batch and label if known.

    The map is the UMAP if there is one, and otherwise a t-SNE of a sample of the embedding.
    """
    shuffled = np.random.default_rng(0).permutation(adata.n_obs)  # so that no group lies on top
    if "X_umap" in adata.obsm:
        method = "UMAP"
        shown = shuffled[:_MAX_CELLS_SHOWN]
        points = adata.obsm["X_umap"][shown]
    else:
        method = "t-SNE"
        shown = shuffled[:_MAX_CELLS_IN_TSNE]
        points = _lay_out(StoredFit.of(adata, key=None).embedding(check_with=None)[shown])
    dot_size = float(np.clip(12_000 / shown.size, 0.5, 16))  # about the same ink for any number

    groupings = _find_groupings(adata, batch_key)
    figure = Figure(figsize=(4.4 + 4.6 * len(groupings), 3.9), layout="constrained")
    panels = figure.subplots(1, 1 + len(groupings), squeeze=False).ravel()
    for axes in panels:
        axes.set(xticks=[], yticks=[], xlabel=f"{method} of {shown.size:,} cells")

    depth_panel, *group_panels = panels
    dots = depth_panel.scatter(
        points[:, 0],
        points[:, 1],
        c=genes_detected[shown],
        s=dot_size,
        vmax=np.quantile(genes_detected, 0.99),  # so that a few deep cells do not set the scale
        linewidths=0,
    )
    figure.colorbar(dots, ax=depth_panel, label="genes detected", shrink=0.8)
    depth_panel.set_title("depth")
    for axes, (title, groups) in zip(group_panels, groupings.items(), strict=True):
        _draw_groups(axes, points, groups[shown], dot_size)
        axes.set_title(title, parse_math=False)
    return figure


def _lay_out(embedding: Array) -> Array:
    """Return two coordinates for each cell: by t-SNE, unless the embedding has two at most."""
    n_cells, n_components = embedding.shape
    if n_components == 1:  # spread at random across, so that the cells can be seen
        return np.column_stack([embedding, np.random.default_rng(0).random(n_cells)])
    if n_components == 2:
        return embedding
    # 30 is scikit-learn's default, and a perplexity must be less than the number of cells.
    tsne = TSNE(perplexity=min(30, n_cells // 4), max_iter=500, random_state=0)
    return tsne.fit_transform(embedding)


def _find_groupings(
    adata: anndata.AnnData, batch_key: tuple[str, ...]
) -> dict[str, pd.Categorical]:
    """Return the batches and the labels under their titles, as far as `obs` seems to have them."""
    groupings = {}
    if batch_key:
        batches = batches_in(adata, batch_key)
        groupings[" / ".join(batch_key)] = pd.Categorical(batches.names[batches.codes])
    patterns = [_WORD_FOR_LABEL] if batch_key else [_WORD_FOR_BATCH, _WORD_FOR_LABEL]
    for pattern in patterns:
        for heading in filter(pattern.search, adata.obs.columns):
            if heading not in groupings and 1 < adata.obs[heading].nunique() <= _MAX_GROUPS:
                groupings[heading] = pd.Categorical(adata.obs[heading])
                break
    return groupings


def _draw_groups(axes: Axes, points: Array, groups: pd.Categorical, dot_size: float) -> None:
    """Draw each cell in its group's colour, or else in grey, with a legend if they are few."""
    colours = _GROUP_COLOURS[groups.codes % len(_GROUP_COLOURS)]
    colours[groups.isna()] = to_rgba(LIGHT_GREY)
    axes.scatter(points[:, 0], points[:, 1], c=colours, s=dot_size, linewidths=0)
    if len(groups.categories) > MAX_NAMED_GROUPS:
        return
    marks = [
        Line2D([], [], marker="o", linestyle="", color=colour)
        for colour in _GROUP_COLOURS[: len(groups.categories)]
    ]
    # Each begins with a space, since matplotlib hides an entry that begins with an underscore.
    names = [f" {str(name)[:MAX_NAME_LENGTH]}" for name in groups.categories]
    legend = axes.legend(
        marks, names, loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize=7
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
