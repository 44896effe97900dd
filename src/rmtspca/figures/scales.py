"""Figure S6: biwhitening beside another method's scales of the counts.

The `rival` is that method's row of methods.tsv. One `job` may give several rows, and the tables of
scales name the job in their column `method`. KS is the Kolmogorov–Smirnov distance.
"""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rmtspca.benchmark.results.tables import Tables
from rmtspca.figures import marks, notes, style
from rmtspca.figures.catalogue import NotRun, figure
from rmtspca.figures.spectrum import SCALING_COLOURS, SCALING_LABELS, draw_ks_bars

ROLE_OF_PART = {"a": "spectrum", "b": "wide"}  # its gene set, by the key in the config
SIDES = ("cell", "gene")
BARS_WIDTH = 4.8  # inches
SCATTER_SIZE = 2.0  # inches


@figure(
    track="paper", tables=["spectrum", "detail/spectrum_gaps", "scalings", "detail/scales", "runs"]
)
def figS6_bipca(tables: Tables) -> Figure:
    """Figure S6. Biwhitening and BiPCA on counts.

    KS distances, and the two methods' cell and gene scales against each other, each divided by its
    median, (a) on the gene set of Figure 1 and (b) on the wide one. All are of the first replicate.
    """
    rivals = tables.select("methods", scaling=True)
    if rivals.empty:
        raise NotRun("`methods` has none that gives scales, such as bipca.")
    rival = rivals.iloc[0]
    rival_label = style.plain(rival["label"].partition(" (")[0])  # "BiPCA" of "BiPCA (shrunk)"
    labels = SCALING_LABELS | {rival["job"]: rival_label}
    colours = SCALING_COLOURS | {rival["job"]: style.BLUE}
    datasets = list(tables["datasets"]["dataset"])
    in_run = set(tables["gene_sets"]["role"])
    roles = {letter: role for letter, role in ROLE_OF_PART.items() if role in in_run}

    widths = [BARS_WIDTH] + [SCATTER_SIZE] * len(datasets)
    drawn = style.new_figure(sum(widths), len(roles) * len(SIDES) * SCATTER_SIZE)
    grid = drawn.add_gridspec(len(SIDES) * len(roles), len(widths), width_ratios=widths)
    for part, (letter, role) in enumerate(roles.items()):
        top = len(SIDES) * part
        bar_panel = drawn.add_subplot(grid[top : top + len(SIDES), 0])
        draw_ks_bars(bar_panel, tables, _ks_on_counts(tables, role, rival), labels, colours)
        style.letter(bar_panel, letter)
        for column, dataset in enumerate(datasets, start=1):
            cell_panel = drawn.add_subplot(grid[top, column])
            gene_panel = drawn.add_subplot(grid[top + 1, column])
            for axes, side in zip((cell_panel, gene_panel), SIDES, strict=True):
                _draw_scales(axes, tables, role, dataset, side, rival)
                if column == 1:
                    axes.set_ylabel(f"{side} scale: biwhitening", size=8)
            cell_panel.set_title(style.dataset_title(tables, dataset, width=20))
            gene_panel.set_xlabel(rival_label, size=8)
        drawn.add_notes(f"({letter}) {notes.sizes(tables, role)}")

    if "b" not in roles:
        drawn.add_notes("Panel b was not run: `gene_sets.wide` is null.")
    gaps = [tables["detail/spectrum_gaps"], tables.select("runs", method=rival["method"])]
    drawn.add_notes(notes.failures(tables, pd.concat(gaps)))
    return drawn


def _ks_on_counts(tables: Tables, role: str, rival: pd.Series) -> pd.DataFrame:
    """Return the KS distances of our scalings of the counts, and of the rival's."""
    columns = ["dataset", "method", "ks_distance"]
    ours = tables.select("spectrum", role, values="counts", replicate=1)
    theirs = tables.select("scalings", role, method=rival["job"], replicate=1)
    return pd.concat([ours[columns], theirs[columns]])


def _draw_scales(
    axes: Axes, tables: Tables, role: str, dataset: str, side: str, rival: pd.Series
) -> None:
    """Draw the scales of the cells or of the genes by the two methods, with their correlation.

    `side` is `cell` or `gene`. Without scales, the panel gives the status of the rival's job.
    """
    first = {"dataset": dataset, "replicate": 1}
    pairs = tables.select("detail/scales", role, method=rival["job"], side=side, **first)
    if pairs.empty:
        statuses = tables.select("runs", role, method=rival["method"], **first)["status"]
        status = "not run" if statuses.empty else statuses.iloc[0]
        marks.write_in_empty(axes, status.capitalize())
        return
    summary = tables.select("scalings", role, method=rival["job"], **first).iloc[0]
    axes.scatter(pairs["rival"], pairs["biwhitening"], s=3, color=style.BLUE, rasterized=True)
    axes.text(0.05, 0.9, f"r = {summary[f'{side}_correlation']:.3f}", transform=axes.transAxes)
    axes.tick_params(labelsize=7)
