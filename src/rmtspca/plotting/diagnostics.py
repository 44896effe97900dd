"""The plot that shows whether a fit can be trusted."""

from collections.abc import Callable
from functools import partial

import anndata
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rmtspca.embedding.fitted import Findings
from rmtspca.embedding.integration import Integration
from rmtspca.io.stored_fit import fitted_recipe
from rmtspca.plotting.style import (
    BLUE,
    LIGHT_GREY,
    MAX_NAME_LENGTH,
    MAX_NAMED_GROUPS,
    PURPLE,
    RED,
)
from rmtspca.rmt import marchenko_pastur

_MAX_BINS = 60  # of the histogram, which otherwise has about ten eigenvalues in each
_NOISE_SHOWN = 15  # eigenvalues after the outliers, enough to show the gap between the two


def plot_diagnostics(adata: anndata.AnnData, *, key: str | None = None) -> Figure:
    """Plot the evidence for a fit of `embed` or `spca`.

    The first panel compares the eigenvalues with the Marchenko–Pastur law, which pure noise
    follows, and the second shows the outliers above the law's edge. Further panels show how a
    penalty was chosen, if one was, and how well the batches mixed, if there were several.

    Parameters
    ----------
    adata
        An AnnData after `embed` or `spca`.
    key
        The `key_added` of the fit.

    Returns
    -------
    matplotlib.figure.Figure
        Two to four panels. After ``check=True``, its title is the result of the check.

    Examples
    --------
    >>> from rmtspca import embed
    >>> rng = np.random.default_rng(0)
    >>> rates = rng.gamma(2, size=(3, 200))[np.arange(300) % 3]  # three simulated cell types
    >>> adata = embed(anndata.AnnData(rng.poisson(rates)), copy=True)
    >>> figure = plot_diagnostics(adata)
    >>> len(figure.axes)
    2
    """
    recipe = fitted_recipe(adata, key=key)
    findings = recipe.findings
    panels: list[Callable[[Axes], None]] = [
        partial(_draw_noise, findings),
        partial(_draw_outliers, findings),
    ]
    if findings.criterion.any():  # a fit that searched for no penalty is stored with a row of zeros
        panels.append(partial(_draw_penalty_search, findings))
    if recipe.study and recipe.study.integration:
        panels.append(partial(_draw_mixing, recipe.study.integration))

    figure = Figure(figsize=(11, 3.6), layout="constrained")
    for draw, axes in zip(panels, figure.subplots(1, len(panels)), strict=True):
        draw(axes)
    if recipe.check:
        figure.suptitle(str(recipe.check), size=10)
    return figure


def _draw_noise(findings: Findings, axes: Axes) -> None:
    """Draw the histogram of the eigenvalues around the law's support, and the law's density."""
    eigenvalues = findings.eigenvalues
    lower_edge, upper_edge = marchenko_pastur.edges(findings.aspect_ratio)
    n_bins = min(_MAX_BINS, 10 + eigenvalues.size // 10)
    bins = np.linspace(0.9 * lower_edge, 1.1 * upper_edge, n_bins)
    in_each_bin, _ = np.histogram(eigenvalues, bins)
    # As a share of all eigenvalues, also those beyond the bins, as the law's density is.
    heights = in_each_bin / eigenvalues.size / np.diff(bins)
    axes.stairs(heights, bins, fill=True, color=BLUE, label="data")

    points = np.linspace(bins[0], bins[-1], 500)
    density = marchenko_pastur.density(points, findings.aspect_ratio)
    axes.plot(points, density, "--", color=RED, label="Marchenko–Pastur law")
    axes.set(
        title=f"Noise: KS distance {findings.ks_distance:.3f}",
        xlabel="eigenvalue",
        ylabel="density",
        ylim=(0, 1.3 * max(heights.max(), 1e-3)),  # with room for the legend
    )
    axes.legend(frameon=False)


def _draw_outliers(findings: Findings, axes: Axes) -> None:
    """Draw the largest eigenvalues in order, and the edge that parts signal from noise."""
    rank = findings.rank
    largest = findings.eigenvalues[: rank + _NOISE_SHOWN]
    components = np.arange(1, largest.size + 1)
    _, upper_edge = marchenko_pastur.edges(findings.aspect_ratio)
    axes.plot(components[:rank], largest[:rank], "o", color=PURPLE, label="outliers")
    axes.plot(components[rank:], largest[rank:], ".", color=BLUE, label="noise")
    axes.axhline(upper_edge, linestyle="--", color=RED, label="edge of the law")
    axes.set(
        title=f"Signal: {rank} outlier(s)", xlabel="component", ylabel="eigenvalue", yscale="log"
    )
    axes.legend(frameon=False)


def _draw_penalty_search(findings: Findings, axes: Axes) -> None:
    """Draw how far each penalty moved the loadings, against the distance that theory predicts."""
    penalties, distances = np.transpose(findings.criterion)
    critical = findings.critical_penalty
    axes.plot(penalties, distances, "o-", color=BLUE, markersize=4, label="fits")
    axes.axhline(findings.target_distance, linestyle="--", color=RED, label="predicted by theory")
    axes.axvline(critical, linestyle=":", color="black", label=f"γ* = {critical:.3g}")
    axes.axvline(findings.penalty, color=PURPLE, label=f"chosen: {findings.penalty:.3g}")
    axes.set(title="Penalty", xlabel="penalty γ", ylabel="d² from the outlier eigenspace")
    axes.legend(loc="lower right", framealpha=0.9, edgecolor="none", fontsize=9)


def _draw_mixing(integration: Integration, axes: Axes) -> None:
    """Draw each batch's mixing before and after the correction, with the best mixed on top.

    The mixing is the share of neighbours from other batches, over what chance would give.
    """
    n_batches = integration.names.size
    are_named = n_batches <= MAX_NAMED_GROUPS
    rows = np.arange(n_batches)
    order = np.argsort(-integration.mixing_after)
    before = integration.mixing_before[order]
    after = integration.mixing_after[order]

    size = 6 if are_named else 2
    axes.hlines(rows, before, after, color=LIGHT_GREY, linewidth=1)
    axes.plot(before, rows, "o", color=RED, mfc="white", markersize=size, label="before")
    axes.plot(after, rows, "o", color=BLUE, markersize=size, label="after")
    axes.axvline(1, linestyle="--", color="black", linewidth=0.8)  # full mixing
    if are_named:
        names = [str(name)[:MAX_NAME_LENGTH] for name in integration.names[order]]
        axes.set_yticks(rows, names, size=8, parse_math=False)
    else:
        axes.set(yticks=[], ylabel=f"{n_batches:,} batches")

    overall_before, overall_after = integration.mixing
    room_for_legend = 0.2 + 0.18 * n_batches  # in rows
    axes.set(
        title=f"Mixing of batches: {overall_before:.2f} to {overall_after:.2f}",
        xlabel="neighbours from other batches / chance",
        xlim=(-0.05, max(1.1, 1.05 * after.max())),
        ylim=(1.05 * n_batches - 0.5, -0.5 - room_for_legend),
    )
    axes.legend(loc="upper left", ncols=2, frameon=False)
