"""Figure 1: spectra against their laws."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from rmtspca.benchmark.results.tables import Tables
from rmtspca.figures import style
from rmtspca.figures.catalogue import figure
from rmtspca.linalg.matrices import Array
from rmtspca.rmt import marchenko_pastur

SCALINGS = {
    "gene_z": ("gene z-score", style.GREEN),
    "gene_z_cell_z": ("gene z-score, cell z-score", style.SKY),
    "gene_z_cell_l2": ("gene z-score, cell L2 norm", style.ORANGE),
    "biwhitening": ("biwhitening", style.RED),
}


@figure(
    track="paper",
    tables=["spectrum", "detail/eigenvalues", "detail/separable_density", "detail/spectrum_gaps"],
    opening=3,
)
def fig1_spectrum(tables: Tables) -> Figure:
    """Figure 1. Does the noise follow the law?

    (a) The eigenvalues of the log-normalised data, with the density that the separable model predicts from the
    fitted cell and gene scales. (b) The same after biwhitening, with the Marchenko–Pastur law; the inset shows the
    outliers. (c) The KS distance from that law after four scalings. Lower is better.
    """
    figure = style.new_figure(12.5, 4.3)
    before, after, distances = figure.subplots(1, 3)
    fits = tables.select("spectrum", "spectrum", values="log_normalised")
    gaps, available = (
        tables.select("detail/spectrum_gaps", "spectrum"),
        list(tables.select("detail/eigenvalues", "spectrum")["dataset"].unique()),
    )
    if available:
        dataset = (
            tables.setting("spectrum_dataset")
            if tables.setting("spectrum_dataset") in available
            else available[0]
        )
        eigenvalues = tables.select("detail/eigenvalues", "spectrum", dataset=dataset)
        fit = tables.select(
            "spectrum",
            "spectrum",
            dataset=dataset,
            replicate=1,
            method="biwhitening",
            values="log_normalised",
        )
        _before(
            before,
            eigenvalues["unscaled"].to_numpy(),
            tables.select("detail/separable_density", "spectrum", dataset=dataset),
        )
        _after(after, eigenvalues, fit.iloc[0])
        for axes, stage in ((before, "before"), (after, "after")):
            axes.set_title(
                f"{style.dataset_title(tables, dataset, with_technology=False)}, {stage} biwhitening"
            )
    else:
        style.mark_empty(before, gaps)
        style.mark_empty(after, gaps)
    ks_bars(distances, tables, fits, SCALINGS)
    for axes, text in zip((before, after, distances), "abc", strict=True):
        style.letter(axes, text)
    notes = (
        style.size_note(tables, "spectrum"),
        style.spread_note(fits, ["dataset", "method"], "error bars"),
    )
    style.footnote(figure, *notes, style.failure_note(tables, gaps))
    return figure


def _histogram(
    axes: Axes, values: Array, bins: Array, total: int, color: str = style.BLUE, label: str = ""
) -> Array:
    heights = np.histogram(values, bins)[0] / total / np.diff(bins)
    axes.stairs(heights, bins, fill=True, color=color, label=label)
    return heights


def _before(axes: Axes, eigenvalues: Array, theory: pd.DataFrame) -> None:
    points, density = theory["eigenvalue"].to_numpy(), theory["density"].to_numpy()
    inset = axes.inset_axes((0.64, 0.66, 0.35, 0.32))
    for panel, start, count in ((axes, points[0], 70), (inset, np.quantile(eigenvalues, 0.95), 45)):
        bins = np.geomspace(start, 1.1 * eigenvalues.max(), count)
        heights = _histogram(panel, eigenvalues, bins, eigenvalues.size, label="data")
        panel.plot(
            points, np.maximum(density, 1e-12), "--", color=style.RED, label="separable model"
        )
        panel.set(
            xscale="log",
            yscale="log",
            xlim=bins[[0, -1]],
            ylim=(heights[heights > 0].min() / 3, 3 * heights.max()),
        )
    bottom, top = axes.get_ylim()
    axes.set(xlabel="eigenvalue", ylabel="density", ylim=(bottom, top * (top / bottom) ** 0.35))
    axes.legend(loc="upper left")
    _small_ticks(inset)


def _after(axes: Axes, table: pd.DataFrame, fit: pd.Series) -> None:
    eigenvalues, outlier, q = (
        table["biwhitened"].to_numpy(),
        table["outlier"].to_numpy(),
        fit["n_genes"] / fit["n_cells"],
    )
    lower, edge = marchenko_pastur.edges(q)
    points = np.linspace(lower, edge, 800)
    heights = _histogram(
        axes, eigenvalues, np.linspace(lower, 1.1 * edge, 60), eigenvalues.size, label="data"
    )
    axes.plot(
        points, marchenko_pastur.density(points, q), "--", color=style.RED, label="Marchenko–Pastur"
    )
    axes.set(
        xlabel="eigenvalue",
        ylabel="density",
        xlim=(-0.02 * edge, 1.1 * edge),
        ylim=(0, 1.5 * heights.max()),
    )
    axes.legend(
        loc="upper left",
        bbox_to_anchor=(0.03, 1),
        title=f"KS = {fit['ks_distance']:.4f}, p = {fit['ks_pvalue']:.2f}",
        alignment="left",
    )
    axes.annotate(
        "λ₊",
        (edge, 0),
        xytext=(0, 22),
        textcoords="offset points",
        ha="center",
        arrowprops={"arrowstyle": "-", "lw": 0.6},
    )

    inset, bins = (
        axes.inset_axes((0.64, 0.56, 0.35, 0.42)),
        np.geomspace(0.75 * edge, 1.2 * max(eigenvalues.max(), edge), 60),
    )
    _histogram(inset, eigenvalues[~outlier], bins, eigenvalues.size)
    _histogram(inset, eigenvalues[outlier], bins, eigenvalues.size, color=style.PURPLE)
    inset.plot(
        points, np.maximum(marchenko_pastur.density(points, q), 1e-12), "--", color=style.RED
    )
    inset.set(
        xscale="log",
        yscale="log",
        xlim=bins[[0, -1]],
        ylim=(0.3 / eigenvalues.size / np.diff(bins)[-1], 0.5),
    )
    inset.text(
        0.97,
        0.85,
        f"{outlier.sum()} outliers",
        ha="right",
        color=style.PURPLE,
        transform=inset.transAxes,
    )
    _small_ticks(inset)


def _small_ticks(axes: Axes) -> None:
    low, high = axes.get_xlim()
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high / low < 40 else (1,)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.tick_params(labelsize=7)


def ks_bars(
    axes: Axes, tables: Tables, fits: pd.DataFrame, bars: dict[str, tuple[str, str]]
) -> None:
    style.grouped_bars(axes, tables, fits, "ks_distance", bars)
    if len(fits):
        low, high = fits["ks_distance"].min() / 2, fits["ks_distance"].max()
        axes.set(yscale="log", ylim=(low, high * (high / low) ** (0.12 * len(bars))))
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set(major_formatter="{x:g}", minor_formatter=NullFormatter())
    axes.set_ylabel("KS distance")
    axes.legend(loc="upper left", fontsize=8)
