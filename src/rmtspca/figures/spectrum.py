"""Figure 1: spectra against their laws.

A *KS test* is a row of spectrum.tsv: the Kolmogorov–Smirnov distance of one scaling's eigenvalues
from the Marchenko–Pastur law, whose upper edge is λ₊. The figure's gene set is the config's
`gene_sets.spectrum`.
"""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import ConnectionPatch, Patch
from matplotlib.ticker import LogLocator, NullFormatter

from rmtspca.benchmark.results.tables import Tables
from rmtspca.figures import marks, notes, style
from rmtspca.figures.catalogue import figure
from rmtspca.linalg.matrices import Array
from rmtspca.rmt import marchenko_pastur

SCALING_LABELS = {
    "gene_z": "gene z-score",
    "gene_z_cell_z": "gene z-score, cell z-score",
    "gene_z_cell_l2": "gene z-score, cell L2 norm",
    "biwhitening": "biwhitening",
}
SCALING_COLOURS = {
    "gene_z": style.GREEN,
    "gene_z_cell_z": style.SKY,
    "gene_z_cell_l2": style.ORANGE,
    "biwhitening": style.RED,
}
THEORY: style.Look = {"ls": "--", "color": style.RED}
LEAST_DENSITY = 1e-12  # stands for zero on a logarithmic axis, so that the curve drops out of it
TAIL_QUANTILE = 0.95  # of the eigenvalues, from which the inset of panel a begins
EDGE_SHARE = 0.75  # of λ₊, from which the inset of panel b begins
END_MARGIN = 1.1  # the factor by which an axis of eigenvalues reaches beyond what it shows


@figure(
    track="paper",
    tables=["spectrum", "detail/eigenvalues", "detail/separable_density", "detail/spectrum_gaps"],
    opening=4,
)
def fig1_spectrum(tables: Tables) -> Figure:
    """Figure 1. Does the noise follow the law?

    (a) The eigenvalues of the log-normalised data, with the density that the separable model
    predicts from the fitted cell and gene scales. (b) The same after biwhitening, with the
    Marchenko–Pastur law, whose upper edge is λ₊. The insets show the largest eigenvalues.
    (c) The KS distance from that law after four scalings. Lower is better.
    """
    drawn = style.new_figure(12.5, 4)
    before, after, distances = drawn.subplots(1, 3)
    ks_tests = tables.select("spectrum", role="spectrum", values="log_normalised")
    gaps = tables.select("detail/spectrum_gaps", role="spectrum")
    available = list(tables.select("detail/eigenvalues", role="spectrum")["dataset"].unique())
    if available:
        wanted = tables.setting("spectrum_dataset")
        _draw_spectra(before, after, tables, wanted if wanted in available else available[0])
    else:
        marks.explain_empty(before, gaps)
        marks.explain_empty(after, gaps)
    draw_ks_bars(distances, tables, ks_tests, SCALING_LABELS, SCALING_COLOURS)
    for axes, letter in zip((before, after, distances), "abc", strict=True):
        style.letter(axes, letter)
    counts = notes.replicate_counts(ks_tests)
    drawn.add_notes(
        notes.spread(counts, "error bars", notes.TWO_STANDARD_ERRORS),
        notes.dots(counts),
        notes.sizes(tables, "spectrum"),
        notes.failures(tables, gaps),
    )
    return drawn


def _draw_spectra(before: Axes, after: Axes, tables: Tables, dataset: str) -> None:
    """Draw panels a and b, for the first replicate of one dataset."""
    eigenvalues = tables.select("detail/eigenvalues", role="spectrum", dataset=dataset)
    theory = tables.select("detail/separable_density", role="spectrum", dataset=dataset)
    ks_tests = tables.select("spectrum", role="spectrum", dataset=dataset, values="log_normalised")
    ks_test = ks_tests.query("replicate == 1 and method == 'biwhitening'").iloc[0]
    _draw_unscaled(before, eigenvalues["unscaled"].to_numpy(), theory)
    _draw_biwhitened(after, eigenvalues, ks_test)
    title = style.dataset_title(tables, dataset, width=28)
    before.set_title(f"{title}, before biwhitening")
    after.set_title(f"{title}, after biwhitening")


def _draw_unscaled(axes: Axes, eigenvalues: Array, theory: pd.DataFrame) -> None:
    """Draw the spectrum on logarithmic axes, with an inset of its tail.

    `theory` has the separable model's `density` at each `eigenvalue`, in ascending order.
    """
    inset = axes.inset_axes((0.64, 0.66, 0.35, 0.32))
    end = END_MARGIN * eigenvalues.max()
    tail_start = np.quantile(eigenvalues, TAIL_QUANTILE)
    bins_by_panel = {
        axes: np.geomspace(theory["eigenvalue"].iloc[0], end, 70),
        inset: np.geomspace(tail_start, end, 45),
    }
    for panel, bins in bins_by_panel.items():
        heights = _draw_histogram(panel, eigenvalues, bins, eigenvalues.size, label="data")
        density = theory["density"].clip(lower=LEAST_DENSITY)
        panel.plot(theory["eigenvalue"], density, label="separable model", **THEORY)
        panel.set(xscale="log", yscale="log", xlim=(bins[0], end))
        panel.set_ylim(heights[heights > 0].min() / 3, 3 * heights.max())
    bottom, top = axes.get_ylim()
    axes.set_ylim(bottom, top * (top / bottom) ** 0.35)  # room for the legend and the inset
    axes.set(xlabel="eigenvalue", ylabel="density")
    axes.legend(loc="upper left")
    _finish_inset(axes, inset, tail_start, end)


def _draw_biwhitened(axes: Axes, table: pd.DataFrame, ks_test: pd.Series) -> None:
    """Draw the bulk of the spectrum on linear axes, with an inset of its edge and outliers.

    `table` has the replicate's rows of detail/eigenvalues.tsv.
    """
    eigenvalues = table["biwhitened"].to_numpy()
    is_outlier = table["outlier"].to_numpy()
    aspect_ratio = ks_test["n_genes"] / ks_test["n_cells"]
    lower_edge, edge = marchenko_pastur.edges(aspect_ratio)
    points = np.linspace(lower_edge, edge, 800)
    density = marchenko_pastur.density(points, aspect_ratio)

    end = END_MARGIN * edge
    bins = np.linspace(lower_edge, end, 60)
    heights = _draw_histogram(axes, eigenvalues, bins, eigenvalues.size, label="data")
    axes.plot(points, density, label="Marchenko–Pastur", **THEORY)
    axes.set(xlabel="eigenvalue", ylabel="density")
    axes.set(xlim=(-0.02 * edge, end), ylim=(0, 1.5 * heights.max()))  # room for the legend
    axes.legend(
        loc="upper left",
        bbox_to_anchor=(0.03, 1),
        title=f"KS = {ks_test['ks_distance']:.4f}, p = {ks_test['ks_pvalue']:.2f}",
        alignment="left",
    )
    _mark_edge(axes, edge)

    inset = axes.inset_axes((0.64, 0.56, 0.35, 0.42))
    bins = np.geomspace(EDGE_SHARE * edge, END_MARGIN * max(eigenvalues.max(), edge), 60)
    _draw_histogram(inset, eigenvalues[~is_outlier], bins, eigenvalues.size)
    _draw_histogram(inset, eigenvalues[is_outlier], bins, eigenvalues.size, color=style.PURPLE)
    inset.plot(points, np.maximum(density, LEAST_DENSITY), **THEORY)
    least_height = 1 / eigenvalues.size / np.diff(bins)[-1]  # of one eigenvalue in the widest bin
    inset.set(xscale="log", yscale="log", xlim=(bins[0], bins[-1]), ylim=(least_height / 3, 0.5))
    count = f"{is_outlier.sum()} outliers"
    inset.text(0.97, 0.87, count, ha="right", color=style.PURPLE, transform=inset.transAxes)
    inset.axvline(edge, color=style.BLACK, lw=0.6)
    inset.text(edge, 0.72, " λ₊", transform=inset.get_xaxis_transform())
    _finish_inset(axes, inset, bins[0], end)


def _draw_histogram(
    axes: Axes, values: Array, bins: Array, total: int, color: str = style.BLUE, **look: Any
) -> Array:
    """Draw some of `total` eigenvalues as a density, and return the heights of its bins.

    A height is count / (total · width), so that any part is on the scale of the whole spectrum.
    """
    counts, _ = np.histogram(values, bins)
    heights = counts / total / np.diff(bins)
    axes.stairs(heights, bins, fill=True, color=color, **look)
    return heights


def _mark_edge(axes: Axes, edge: float) -> None:
    """Point at λ₊ on the x axis, from just above it."""
    axes.annotate(
        "λ₊",
        (edge, 0),
        xytext=(0, 14),
        textcoords="offset points",
        ha="center",
        arrowprops={"arrowstyle": "-", "lw": 0.6},
    )


def _finish_inset(axes: Axes, inset: Axes, start: float, end: float) -> None:
    """Give an inset small ticks, and lines down to where `start` and `end` lie in its panel."""
    low, high = inset.get_xlim()
    is_short = high / low < 40  # so that ticks at 2 and 5 have room
    inset.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if is_short else (1,)))
    inset.xaxis.set_major_formatter("{x:g}")
    inset.xaxis.set_minor_formatter(NullFormatter())
    inset.yaxis.set_minor_formatter(NullFormatter())
    inset.tick_params(labelsize=7)
    for eigenvalue in (start, end):
        connector = ConnectionPatch(
            xyA=(eigenvalue, 0),
            coordsA=inset.get_xaxis_transform(),
            xyB=(eigenvalue, 0),
            coordsB=axes.get_xaxis_transform(),
            color="#AAAAAA",
            lw=0.7,
            in_layout=False,
        )
        axes.add_artist(connector)


def draw_ks_bars(
    axes: Axes,
    tables: Tables,
    ks_tests: pd.DataFrame,
    labels: dict[str, str],
    colours: dict[str, str],
) -> None:
    """Draw the KS distance of each scaling on each dataset, on a logarithmic axis.

    `labels` and `colours` are by scaling, which the rows have in their column `method`.
    """
    marks.grouped_bars(axes, tables, ks_tests, "ks_distance", colours)
    if not ks_tests.empty:
        low = ks_tests["ks_distance"].min() / 2
        high = ks_tests["ks_distance"].max()
        # Each line of the legend takes about an eighth of the bars' range on this axis.
        room_for_legend = (high / low) ** (0.12 * len(colours))
        axes.set(yscale="log", ylim=(low, high * room_for_legend))
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set(major_formatter="{x:g}", minor_formatter=NullFormatter())
    axes.set_ylabel("KS distance")
    handles = [Patch(color=colour, label=labels[name]) for name, colour in colours.items()]
    axes.legend(handles=handles, loc="upper left", fontsize=8)
