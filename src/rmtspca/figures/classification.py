"""Figures 3 and S10–S13: each method's gain over PCA, in a panel for each labelled dataset.

A gain is the improvement on PCA's score, as a share of that score. A `role` names a gene set by its
use, such as `main`: see `Tables.select`. A *look* is the keywords of a mark or a line, for
Matplotlib's `plot`.
"""

from itertools import cycle, product

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from rmtspca.benchmark.results.intervals import LEAST_REPLICATES
from rmtspca.benchmark.results.leaderboards import median_of_fits
from rmtspca.benchmark.results.ranking import complete_methods, overall_ranks
from rmtspca.benchmark.results.tables import FIGURE_3_NEIGHBOURS, Tables
from rmtspca.benchmark.results.tracks import PAPER_TRACK
from rmtspca.figures import boards, marks, notes, style
from rmtspca.figures.axes import method_axis, percent_axis
from rmtspca.figures.catalogue import NotRun, figure
from rmtspca.figures.requirements import labelled_datasets, require_role

FAMILY_COLOURS = {
    "sparse PCA": style.GREEN,
    "PCA": style.ORANGE,
    "diffusion": style.SKY,
    "autoencoder": style.PURPLE,
    "more cells": style.BLACK,
}
OTHER_COLOURS = (style.BLUE, style.RED, style.GREY)  # for the families that users name
REPLICATE_LOOK: style.Look = {"marker": ".", "ls": "", "color": "#AAAAAA", "markersize": 4}
FAMILY_LEGEND_WIDTH = 0.9  # inches
TITLE_AND_AXIS = 1.3  # inches, above and below the rows of a panel
GAIN_TABLES = ["classification", "runs", "fits"]
WEIGHTING_LABELS = {
    "distance": "inverse-distance weights",
    "umap": "UMAP weights",
    "uniform": "uniform weights",
}
EVERY_WEIGHTING = [(weights, FIGURE_3_NEIGHBOURS) for weights in WEIGHTING_LABELS]
FEWER_NEIGHBOURS = 10  # of one classifier in Figure S10


@figure(track="paper", tables=GAIN_TABLES, opening=4)
def fig3_classification(tables: Tables) -> Figure:
    """Figure 3. Do cell types separate better?

    The share of PCA's out-of-bag k-NN error that each method removes, on the same cells and
    bootstraps.
    """
    return _gains_of_classifiers(tables, "main", [("distance", FIGURE_3_NEIGHBOURS)])


@figure(track="paper", tables=GAIN_TABLES)
def figS10_classifiers(tables: Tables) -> Figure:
    """Figure S10. Other classifiers.

    Figure 3 with three other classifiers.
    """
    classifiers = [
        ("umap", FIGURE_3_NEIGHBOURS),
        ("distance", FEWER_NEIGHBOURS),
        ("uniform", FIGURE_3_NEIGHBOURS),
    ]
    return _gains_of_classifiers(tables, "main", classifiers)


@figure(track="paper", tables=["silhouette", *GAIN_TABLES])
def figS11_silhouette(tables: Tables) -> Figure:
    """Figure S11. Silhouettes.

    The silhouette of the cell types, as a change relative to the size of PCA's. Where PCA's is
    near zero, small changes look large.
    """
    return _dot_plots(tables, "main", {"silhouette": tables.select("silhouette", role="main")})


@figure(track="paper", tables=GAIN_TABLES)
def figS12_classification_seurat_v3(tables: Tables) -> Figure:
    """Figure S12. Cell types on other genes.

    Figure 3 on the alternative gene set, with three weightings.
    """
    return _gains_of_classifiers(tables, "alternative", EVERY_WEIGHTING)


@figure(track="paper", tables=GAIN_TABLES)
def figS13_classification_wide(tables: Tables) -> Figure:
    """Figure S13. Cell types on more genes.

    Figure S12 on the wide gene set, on which FISTA, AManPG and sparse PCA of counts are not run.
    """
    return _gains_of_classifiers(tables, "wide", EVERY_WEIGHTING)


def _gains_of_classifiers(tables: Tables, role: str, classifiers: list[tuple[str, int]]) -> Figure:
    """Draw a row of panels for each classifier, given as its weights and its neighbours.

    If the run did not use that number of neighbours, the closest one stands in.
    """
    require_role(tables, role)
    gains_by_title = {}
    for weights, wanted_neighbours in classifiers:
        k = tables.scored_neighbours_near(wanted_neighbours)
        gains = tables.select("classification", role, weights=weights, neighbours=k)
        gains_by_title[f"{k} neighbours, {WEIGHTING_LABELS[weights]}"] = gains
    return _dot_plots(tables, role, gains_by_title)


def ranked_methods(tables: Tables, role: str) -> list[str]:
    """Return the methods of these figures by their mean rank over classifiers and datasets.

    Those with no rank follow: first the complete ones, then those that failed or were skipped.
    """
    runs = tables.select("runs", role)
    runs = runs[runs["dataset"].isin(labelled_datasets(tables))]
    in_paper = tables.select("methods", paper=True, embedding=True)["method"]
    methods = list(in_paper[in_paper.isin(runs["method"]) & (in_paper != PAPER_TRACK.baseline)])

    rows = tables.select("classification", role)
    rows = rows[rows["method"].isin(methods)]
    # Each classifier is one score to rank by.
    rows = rows.assign(score=rows["weights"].astype(str) + rows["neighbours"].astype(str))
    complete = complete_methods(runs, PAPER_TRACK.baseline)
    mean_gains = rows.groupby(["dataset", "score", "method"])["gain"].mean()
    ranks = overall_ranks(mean_gains, complete)
    return sorted(methods, key=lambda method: (method not in complete, ranks.get(method, np.inf)))


def _dot_plots(tables: Tables, role: str, gains_by_title: dict[str, pd.DataFrame]) -> Figure:
    """Draw a panel for each table of gains and each dataset, with a row for each method.

    A table has a `gain` for each dataset, method and replicate, and its key is its panels' title.
    """
    datasets = labelled_datasets(tables)
    methods = ranked_methods(tables, role)
    if not methods:
        raise NotRun(f"`methods` has none to set against PCA on the {role} gene set.")
    runs = tables.select("runs", role)
    dimensions = median_of_fits(tables.select("fits", role), "dimensions")
    families = tables["methods"].set_index("method").loc[methods, "family"]
    family_looks = _family_looks(list(families))
    looks = {method: family_looks[family] for method, family in families.items()}

    n_rows, n_columns = style.even_grid(len(datasets))
    if len(gains_by_title) > 1:  # each dataset keeps one column
        n_rows, n_columns = len(gains_by_title), len(datasets)
    width = style.LABEL_WIDTH + style.PANEL_WIDTH * n_columns + FAMILY_LEGEND_WIDTH
    drawn = style.new_figure(width, n_rows * (TITLE_AND_AXIS + style.ROW_HEIGHT * len(methods)))
    panels = list(drawn.subplots(n_rows, n_columns, squeeze=False, sharey=True).flat)
    contents = list(product(gains_by_title, datasets))
    for axes, (title, dataset) in zip(panels, contents, strict=False):
        gains = gains_by_title[title]
        own_runs = runs[runs["dataset"] == dataset]
        _draw_panel(axes, gains[gains["dataset"] == dataset], own_runs, looks)
        if dataset in dimensions:
            _write_dimensions(axes, dimensions[dataset], methods)
        axes.set_title(f"{style.dataset_title(tables, dataset)}\n{title}")
    for axes in panels[len(contents) :]:
        axes.remove()
    method_axis(panels[0], tables, methods)

    scored = pd.concat(gains_by_title.values()).dropna(subset="gain")
    counts = notes.replicate_counts(scored[scored["method"].isin(methods)])
    _add_legend(drawn, family_looks, has_error_bars=counts.max() >= LEAST_REPLICATES)
    drawn.add_notes(
        "Methods are ordered by their mean rank over all classifiers and datasets, and one that "
        "failed anywhere comes last. The axis is linear within ±1% and logarithmic beyond.",
        notes.spread(counts, "error bars", notes.TWO_STANDARD_ERRORS),
        notes.sizes(tables, role),
        notes.tuning(tables, methods),
        notes.failures(tables, runs[runs["method"].isin([*methods, PAPER_TRACK.baseline])]),
    )
    return drawn


def _family_looks(families: list[str]) -> dict[str, style.Look]:
    """Return a mark for each of these families. The paper's have the same in every run.

    A family is a kind of method, such as `autoencoder`, which each method declares.
    """
    own_families = [family for family in dict.fromkeys(families) if family not in FAMILY_COLOURS]
    colours = FAMILY_COLOURS | dict(zip(own_families, cycle(OTHER_COLOURS), strict=False))
    return {
        family: {"color": colour, "marker": marker, "ls": ""}
        for (family, colour), marker in zip(colours.items(), cycle(style.MARKERS), strict=False)
        if family in families
    }


def _draw_panel(
    axes: Axes, gains: pd.DataFrame, runs: pd.DataFrame, looks: dict[str, style.Look]
) -> None:
    """Draw each method's row for one dataset: its replicates, their mean, and any gap."""
    for height, (method, look) in enumerate(looks.items()):
        percents = 100 * gains.loc[gains["method"] == method, "gain"].dropna()
        statuses = runs.loc[runs["method"] == method, "status"]
        n_failed = int((statuses == "failed").sum())
        failures = f"failed ({n_failed} of {len(statuses)})" if n_failed else ""
        if percents.empty:
            is_skipped = (statuses == "skipped").any()
            reason = "skipped" if is_skipped else "undefined: PCA scored 0, or has no score"
            marks.warn_in_row(axes, height, failures or reason)
        elif failures:  # the mean of the other replicates is hollow, as it may flatter
            marks.warn_in_row(axes, height, failures)
            _draw_mean(axes, height, percents, look | {"markerfacecolor": "none"})
        else:
            _draw_mean(axes, height, percents, look)
    percent_axis(axes, "% improvement over PCA")
    axes.grid(axis="y", color="#EEEEEE")


def _draw_mean(axes: Axes, height: int, percents: pd.Series, look: style.Look) -> None:
    """Draw replicates as dots, and their mean with ± 2 standard errors if there are enough."""
    axes.plot(percents, np.full(len(percents), height), **REPLICATE_LOOK)
    axes.errorbar(
        percents.mean(),
        height,
        xerr=2 * percents.sem() if len(percents) >= LEAST_REPLICATES else None,
        ecolor=style.BLACK,
        elinewidth=0.8,
        capsize=2,
        markersize=7,
        **look,
    )


def _write_dimensions(axes: Axes, dimensions: pd.Series, methods: list[str]) -> None:
    """Write each method's number of dimensions to the right of its row, and PCA's below."""
    side = axes.secondary_yaxis("right")
    texts = [boards.number(dimensions.get(method, np.nan), digits=0) for method in methods]
    side.set_ticks(range(len(methods)), texts, size=7.5, color="#555555")
    side.tick_params(length=0)
    side.spines["right"].set_visible(False)
    side.set_ylabel("dimensions", size=7.5, color="#555555", labelpad=1)
    if PAPER_TRACK.baseline in dimensions:
        axes.set_xlabel(f"{axes.get_xlabel()} ({dimensions[PAPER_TRACK.baseline]:.0f} dimensions)")


def _add_legend(drawn: Figure, family_looks: dict[str, style.Look], has_error_bars: bool) -> None:
    """Put the families, the replicates and the error bars into a legend on the right."""
    handles = [
        Line2D([], [], label=style.plain(family, width=20), **look)
        for family, look in family_looks.items()
    ]
    handles.append(Line2D([], [], label="one replicate", **REPLICATE_LOOK))
    if has_error_bars:
        handles.append(Line2D([], [], color=style.BLACK, lw=0.8, label=notes.TWO_STANDARD_ERRORS))
    drawn.legend(handles=handles, loc="outside right center")
