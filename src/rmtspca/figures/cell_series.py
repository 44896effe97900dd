"""The k-NN error against the number of cells in the fit."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from rmtspca.benchmark.results.intervals import LEAST_REPLICATES, means_of
from rmtspca.benchmark.results.tables import Tables
from rmtspca.figures import marks, notes, style
from rmtspca.figures.catalogue import NotRun, figure
from rmtspca.figures.requirements import labelled_datasets


@figure(track="paper", tables=["cell_series", "steps"])
def cell_series(tables: Tables) -> Figure:
    """Is the method worth ten times more cells?

    The same cells are classified after fits on more and more cells. A method is worth ten times
    more cells if its leftmost point is as low as PCA's point at ten times that number. The
    replicates are shifted to one mean error, as they differ most in the cells that are scored.
    """
    datasets = labelled_datasets(tables)
    if not tables.setting("replicates.cell_series"):
        raise NotRun("`replicates.cell_series` is 0.")
    k = tables.scored_neighbours_near()
    series = tables.select("cell_series", weights="distance", neighbours=k)
    steps = tables.select("steps", step="cell_series")
    # A dataset that is too small gets a note, and no empty panel beside the others.
    skipped = {} if series.empty else _reasons_of_skipped(steps)
    datasets = [name for name in datasets if name not in skipped]
    looks = style.method_looks(tables, series["method"].unique())

    drawn, panels = style.figure_of_panels(len(datasets))
    for axes, dataset in zip(panels, datasets, strict=True):
        axes.set_title(style.dataset_title(tables, dataset))
        rows = series[series["dataset"] == dataset]
        if rows.empty:
            marks.explain_empty(axes, steps[steps["dataset"] == dataset])
        else:
            _draw_series(axes, rows, looks)
    drawn.legend(handles=marks.method_handles(tables, looks, steps), loc="outside right upper")
    drawn.add_notes(
        f"The classifiers have {k} neighbours, with inverse-distance weights.",
        notes.spread(notes.replicate_counts(series), "error bars", notes.T_INTERVALS),
        notes.dots(notes.replicate_counts(series)),
        *(f"{dataset} is skipped: {reason}" for dataset, reason in skipped.items()),
        notes.failures(tables, steps),
    )
    return drawn


def _reasons_of_skipped(steps: pd.DataFrame) -> dict[str, str]:
    """Return the reason for each dataset on which every job was skipped."""
    return {
        dataset: jobs["reason"].iloc[0]
        for dataset, jobs in steps.groupby("dataset", sort=False)
        if (jobs["status"] == "skipped").all()
    }


def _draw_series(axes: Axes, rows: pd.DataFrame, looks: dict[str, style.Look]) -> None:
    """Draw one dataset's curves, with their intervals or else their replicates.

    `rows` are of cell_series.tsv, where `multiple` says how many times the scored cells a fit had.
    `looks` has the keywords of each method's mark.
    """
    # Every replicate is moved to the mean error of all of them.
    shifts = rows.groupby("replicate")["error"].transform("mean") - rows["error"].mean()
    rows = rows.assign(percent=100 * (rows["error"] - shifts))
    fitted_cells = rows.groupby("multiple")["fitted_cells"].mean()
    for method, own_rows in rows.groupby("method"):
        curve = means_of(own_rows.groupby("multiple")["percent"])
        look: style.Look = looks[method] | {"ls": "-", "markersize": 4}
        axes.errorbar(
            fitted_cells, curve["mean"], curve["interval"], capsize=2, elinewidth=0.7, **look
        )
        if own_rows["replicate"].nunique() < LEAST_REPLICATES:
            places = fitted_cells[own_rows["multiple"]]
            axes.plot(places, own_rows["percent"], ".", color=look["color"], markersize=2.5)
    axes.set(xscale="log", xlabel="cells in the fit", ylabel="k-NN error, %")
    axes.set_title(
        f"{axes.get_title()}\nthe same {rows['scored_cells'].mean():,.0f} cells are scored"
    )
    axes.set_xticks(fitted_cells, [f"{count:,.0f}" for count in fitted_cells])
    axes.xaxis.set_minor_locator(NullLocator())
