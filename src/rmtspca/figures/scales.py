"""Figure S6: biwhitening beside another method's scales of the counts."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rmtspca.benchmark.results.tables import Tables
from rmtspca.figures import style
from rmtspca.figures.catalogue import NotRun, figure
from rmtspca.figures.spectrum import SCALINGS, ks_bars


@figure(
    track="paper", tables=["spectrum", "detail/spectrum_gaps", "scalings", "detail/scales", "runs"]
)
def figS6_bipca(tables: Tables) -> Figure:
    """Figure S6. Biwhitening and BiPCA on counts.

    KS distances, and the two methods' cell and gene scales against each other, each divided by its median, (a) on
    the gene set of Figure 1 and (b) on the wide one.
    """
    rivals = tables.select("methods", scaling=True)
    if rivals.empty:
        raise NotRun("`methods` has none that gives scales, such as bipca.")
    rival, datasets = rivals.iloc[0], list(tables["datasets"]["dataset"])
    label = style.plain(rival["label"].partition(" (")[0])
    roles = [role for role in ("spectrum", "wide") if role in set(tables["gene_sets"]["role"])]
    figure = style.new_figure(6 + 1.8 * len(datasets), 0.4 + 4.1 * len(roles))
    grid = figure.add_gridspec(
        2 * len(roles), len(datasets) + 1, width_ratios=[3, *[1] * len(datasets)]
    )
    for top, role, text in zip((0, 2), roles, "ab", strict=False):
        theirs = tables.select("scalings", role, method=rival["job"])
        ours = tables.select("spectrum", role, values="counts")
        axes = figure.add_subplot(grid[top : top + 2, 0])
        fits = pd.concat([rows for rows in (ours, theirs) if len(rows)] or [theirs])
        ks_bars(axes, tables, fits, SCALINGS | {rival["job"]: (label, style.BLUE)})
        style.letter(axes, text)
        for column, dataset in enumerate(datasets, 1):
            for row, side in enumerate(("cell", "gene"), top):
                axes = figure.add_subplot(grid[row, column])
                _scales(axes, tables, role, dataset, side, rival)
                axes.set_title(
                    style.dataset_title(tables, dataset, 20, False) if side == "cell" else ""
                )
                axes.set_ylabel(f"{side} scale: biwhitening" if column == 1 else "", size=8)
                axes.set_xlabel(label if side == "gene" else "", size=8)
    gaps = pd.concat(
        [tables["detail/spectrum_gaps"], tables.select("runs", method=rival["method"])]
    )
    notes = [
        f"{text}: {style.size_note(tables, role)}" for role, text in zip(roles, "ab", strict=False)
    ]
    notes += [] if "wide" in roles else ["Panel b was not run: `gene_sets.wide` is null."]
    style.footnote(figure, *notes, style.failure_note(tables, gaps))
    return figure


def _scales(
    axes: Axes, tables: Tables, role: str, dataset: str, side: str, rival: pd.Series
) -> None:
    pairs = tables.select(
        "detail/scales", role, dataset=dataset, method=rival["job"], side=side, replicate=1
    )
    if pairs.empty:
        runs = tables.select("runs", role, dataset=dataset, method=rival["method"], replicate=1)
        style.mark_empty(
            axes, runs[:0], runs["status"].iloc[0].capitalize() if len(runs) else "Not run"
        )
        return
    correlation = tables.select("scalings", role, dataset=dataset, method=rival["job"])[
        f"{side}_correlation"
    ].iloc[0]
    axes.scatter(pairs["rival"], pairs["biwhitening"], s=3, color=style.BLUE, rasterized=True)
    axes.text(0.05, 0.9, f"r = {correlation:.3f}", transform=axes.transAxes)
    axes.tick_params(labelsize=7)
