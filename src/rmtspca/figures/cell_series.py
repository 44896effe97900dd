"""Error against the number of cells in the fit."""

from itertools import cycle
from math import ceil

from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from rmtspca.benchmark.results.intervals import means_of
from rmtspca.benchmark.results.tables import Tables
from rmtspca.figures import style
from rmtspca.figures.catalogue import NotRun, figure


@figure(track="paper", tables=["cell_series", "steps"])
def cell_series(tables: Tables) -> Figure:
    """Is the method worth ten times more cells?

    The same cells are classified after fits on more and more cells. A method is worth ten times more cells if its
    leftmost point is as low as PCA's point at ten times that number.
    """
    datasets, k = style.labelled_datasets(tables), tables.nearest_neighbours()
    if not tables.setting("replicates.cell_series"):
        raise NotRun("`replicates.cell_series` is 0.")
    series, steps = (
        tables.select("cell_series", weights="distance", neighbours=k),
        tables.select("steps", step="cell_series"),
    )
    # A dataset that is too small gets a line, and no empty panel beside the others.
    statuses = steps.groupby("dataset")["status"].agg(set)
    skipped = [name for name in datasets if statuses.get(name) == {"skipped"} and not series.empty]
    datasets = [name for name in datasets if name not in skipped]
    columns = len(datasets) if len(datasets) < 4 else ceil(len(datasets) / 2)
    figure = style.new_figure(2.8 + 3.8 * columns, 0.5 + 3.4 * ceil(len(datasets) / columns))
    colours = style.method_colours(tables, series["method"].unique())
    for axes, dataset in zip(style.panels(figure, len(datasets), columns), datasets, strict=True):
        rows, title = (
            series[series["dataset"] == dataset],
            style.dataset_title(tables, dataset, 34, False),
        )
        if rows.empty:
            style.mark_empty(axes, steps[steps["dataset"] == dataset])
            axes.set_title(title)
            continue
        # Replicates differ most in the cells scored, which all curves share, so that part is taken out.
        shift = rows.groupby("replicate")["error"].transform("mean") - rows["error"].mean()
        rows = rows.assign(percent=100 * (rows["error"] - shift))
        cells = rows.groupby("multiple")["fitted_cells"].mean()
        for marker, (method, colour) in zip(cycle(style.MARKERS), colours.items(), strict=False):
            curve = means_of(rows[rows["method"] == method].groupby("multiple")["percent"]).fillna(
                0
            )
            axes.errorbar(
                cells,
                curve["mean"],
                curve["interval"],
                color=colour,
                marker=marker,
                markersize=4,
                capsize=2,
                elinewidth=0.7,
            )
        axes.set(
            xscale="log",
            xlabel="cells in the fit",
            ylabel="k-NN error, %",
            title=f"{title}\nthe same {rows['scored_cells'].mean():,.0f} cells are scored",
        )
        axes.set_xticks(cells, [f"{count:,.0f}" for count in cells])
        axes.xaxis.set_minor_locator(NullLocator())
    handles = [
        Line2D([], [], color=colour, marker=marker, label=style.method_label(tables, method, 28))
        for marker, (method, colour) in zip(cycle(style.MARKERS), colours.items(), strict=False)
    ]
    figure.legend(handles=handles, loc="outside right upper")
    spread = style.spread_note(series, ["dataset", "method"], "error bars")
    style.footnote(
        figure,
        f"{k} neighbours, inverse-distance weights.",
        spread,
        "Each replicate's mean error is aligned first.",
        *(
            f"{name} is skipped: {steps.loc[steps['dataset'] == name, 'reason'].iloc[0]}"
            for name in skipped
        ),
        style.failure_note(tables, steps),
    )
    return figure
