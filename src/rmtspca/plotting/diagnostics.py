"""The plot that shows whether a fit can be trusted."""

import anndata
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rmtspca.embedding.fitted import Findings
from rmtspca.embedding.integration import Integration
from rmtspca.io.stored_fit import fitted_recipe
from rmtspca.rmt import marchenko_pastur

BLUE, RED, PURPLE = "#0072B2", "#D55E00", "#CC79A7"
MOST_NAMED = 20  # batches


def plot_diagnostics(adata: anndata.AnnData, *, key: str | None = None) -> Figure:
    """After `embed` or `spca`: the spectrum against the law, how a penalty was chosen, and how batches mixed."""
    recipe = fitted_recipe(adata, key=key)
    figure = Figure(figsize=(11, 3.6), layout="constrained")
    integration = recipe.study and recipe.study.integration
    panels = [_draw_bulk, _draw_leading, *[_draw_criterion] * bool(recipe.findings.criterion.any())]
    all_axes = figure.subplots(1, len(panels) + bool(integration))
    for draw, axes in zip(panels, all_axes, strict=False):
        draw(axes, recipe.findings)
    if integration:
        _draw_mixing(all_axes[-1], integration)
    if recipe.check:
        figure.suptitle(str(recipe.check), size=10)
    return figure


def _draw_bulk(axes: Axes, found: Findings) -> None:
    eigenvalues, q = found.eigenvalues, found.aspect_ratio
    lower, upper = marchenko_pastur.edges(q)
    bins = np.linspace(0.9 * lower, 1.1 * upper, min(60, 10 + eigenvalues.size // 10))
    heights = np.histogram(eigenvalues, bins)[0] / eigenvalues.size / np.diff(bins)
    points = np.linspace(bins[0], bins[-1], 500)
    axes.stairs(heights, bins, fill=True, color=BLUE, label="data")
    axes.plot(
        points, marchenko_pastur.density(points, q), "--", color=RED, label="Marchenko–Pastur law"
    )
    axes.set(
        title=f"Noise: KS distance {found.ks_distance:.3f}", xlabel="eigenvalue", ylabel="density"
    )
    axes.set_ylim(0, 1.3 * max(heights.max(), 1e-3))
    axes.legend(frameon=False)


def _draw_leading(axes: Axes, found: Findings) -> None:
    rank = found.rank
    shown = found.eigenvalues[: rank + 15]
    order = np.arange(shown.size) + 1
    axes.plot(order[:rank], shown[:rank], "o", color=PURPLE, label="outliers")
    axes.plot(order[rank:], shown[rank:], ".", color=BLUE, label="noise")
    axes.axhline(
        marchenko_pastur.edges(found.aspect_ratio)[1], ls="--", color=RED, label="edge of the law"
    )
    axes.set(
        title=f"Signal: {rank} outlier(s)", xlabel="component", ylabel="eigenvalue", yscale="log"
    )
    axes.legend(frameon=False)


def _draw_criterion(axes: Axes, found: Findings) -> None:
    axes.plot(*np.transpose(found.criterion), "o-", color=BLUE, markersize=4, label="fits")
    axes.axhline(found.target_distance, ls="--", color=RED, label="predicted by theory")
    axes.axvline(
        found.critical_penalty, ls=":", color="black", label=f"γ* = {found.critical_penalty:.3g}"
    )
    axes.axvline(found.penalty, color=PURPLE, label=f"chosen: {found.penalty:.3g}")
    axes.set(title="Penalty", xlabel="penalty γ", ylabel="d² from the outlier eigenspace")
    axes.legend(loc="lower right", framealpha=0.9, edgecolor="none", fontsize=9)


def _draw_mixing(axes: Axes, batches: Integration) -> None:
    order, places = np.argsort(-batches.mixing_after), np.arange(batches.names.size)
    before, after = batches.mixing_before[order], batches.mixing_after[order]
    size = 6 if places.size <= MOST_NAMED else 2
    axes.hlines(places, before, after, color="#CCCCCC", lw=1)
    axes.plot(
        before, places, "o", color=RED, markerfacecolor="white", markersize=size, label="before"
    )
    axes.plot(after, places, "o", color=BLUE, markersize=size, label="after")
    axes.axvline(1, ls="--", color="black", lw=0.8)
    names = [str(name)[:24] for name in batches.names[order]] if places.size <= MOST_NAMED else []
    axes.set_yticks(places[: len(names)], names, size=8, parse_math=False)
    axes.set(
        title="Mixing of batches: {:.2f} to {:.2f}".format(*batches.mixing),
        xlabel="neighbours from other batches / chance",
        ylabel="" if names else f"{places.size:,} batches",
        xlim=(-0.05, max(1.1, 1.05 * after.max())),
        ylim=(1.05 * places.size - 0.5, -0.7 - 0.18 * places.size),
    )
    axes.legend(loc="upper left", ncols=2, frameon=False)
