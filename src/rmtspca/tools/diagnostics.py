"""The plot that shows whether a fit can be trusted."""

from typing import Any

import anndata
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rmtspca.model.check import Benefit
from rmtspca.rmt import marchenko_pastur
from rmtspca.tools.stored import stored_summary

BLUE, RED, PURPLE = "#0072B2", "#D55E00", "#CC79A7"


def plot_diagnostics(adata: anndata.AnnData, *, key: str | None = None) -> Figure:
    """After `embed` or `spca`: the spectrum against the law and, if the fit has a penalty, how that was chosen."""
    summary = stored_summary(adata, key)
    figure = Figure(figsize=(11, 3.6), layout="constrained")
    panels = [_draw_bulk, _draw_leading, *[_draw_criterion] * bool(len(summary["criterion"]))]
    for draw, axes in zip(panels, figure.subplots(1, len(panels)), strict=True):
        draw(axes, summary)
    if "check" in summary:
        figure.suptitle(str(Benefit.from_stored(summary["check"])), size=10)
    return figure


def _draw_bulk(axes: Axes, summary: dict[str, Any]) -> None:
    eigenvalues, q = summary["eigenvalues"], summary["aspect_ratio"]
    lower, upper = marchenko_pastur.edges(q)
    bins = np.linspace(0.9 * lower, 1.1 * upper, min(60, 10 + eigenvalues.size // 10))
    heights = np.histogram(eigenvalues, bins)[0] / eigenvalues.size / np.diff(bins)
    points = np.linspace(bins[0], bins[-1], 500)
    axes.stairs(heights, bins, fill=True, color=BLUE, label="data")
    axes.plot(points, marchenko_pastur.density(points, q), "--", color=RED, label="Marchenko–Pastur law")
    axes.set(title=f"Noise: KS distance {summary['ks_distance']:.3f}", xlabel="eigenvalue", ylabel="density")
    axes.set_ylim(0, 1.3 * max(heights.max(), 1e-3))
    axes.legend(frameon=False)


def _draw_leading(axes: Axes, summary: dict[str, Any]) -> None:
    rank = summary["rank"]
    shown = summary["eigenvalues"][: rank + 15]
    order = np.arange(shown.size) + 1
    axes.plot(order[:rank], shown[:rank], "o", color=PURPLE, label="outliers")
    axes.plot(order[rank:], shown[rank:], ".", color=BLUE, label="noise")
    axes.axhline(marchenko_pastur.edges(summary["aspect_ratio"])[1], ls="--", color=RED, label="edge of the law")
    axes.set(title=f"Signal: {rank} outlier(s)", xlabel="component", ylabel="eigenvalue", yscale="log")
    axes.legend(frameon=False)


def _draw_criterion(axes: Axes, summary: dict[str, Any]) -> None:
    axes.plot(*np.transpose(summary["criterion"]), "o-", color=BLUE, markersize=4, label="fits")
    axes.axhline(summary["target_distance"], ls="--", color=RED, label="predicted by theory")
    axes.axvline(summary["critical_penalty"], ls=":", color="black", label=f"γ* = {summary['critical_penalty']:.3g}")
    axes.axvline(summary["penalty"], color=PURPLE, label=f"chosen: {summary['penalty']:.3g}")
    axes.set(title="Penalty", xlabel="penalty γ", ylabel="d² from the outlier eigenspace")
    axes.legend(loc="lower right", framealpha=0.9, edgecolor="none", fontsize=9)
