"""Figures 2 and S7–S9: the noise reduction over the grid of penalties, and at the chosen one.

Penalties are multiples of the critical one, γ*. The `reference` is the outlier eigenspace of the
`full` set, or of its `held_out` cells, which are not in the subsample. A *pair* is a panel for each
of the two. A `role` names a gene set by its use, such as `main`: see `Tables.select`. A *look* is
the keywords of a mark or a line, for Matplotlib's `plot`.
"""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from rmtspca.benchmark.results.intervals import LEAST_REPLICATES, means_of
from rmtspca.benchmark.results.tables import Tables
from rmtspca.figures import marks, notes, style
from rmtspca.figures.catalogue import NotRun, figure
from rmtspca.figures.requirements import require_role

PAPER_PANELS = ("Zheng2017", "Macosko2015")  # the datasets of the paper's Figure 2a
AXIS_LABELS = {"full": "% noise reduction", "held_out": "% noise reduction, held out"}
FLOOR = -100  # percent; lower values run off the panel, so that the peak stays readable
GAPS = "detail/noise_reduction_gaps"  # the table of the jobs that gave no value, and why
# In inches.
PAIR_HEIGHT = 6.2  # of a panel, with the held-out one below it
BARS_MARGIN = 2.2
BAR_GROUP_WIDTH = 0.35  # for each dataset


@figure(track="paper", tables=["noise_reduction", GAPS], opening=4)
def fig2_noise_reduction(tables: Tables) -> Figure:
    """Figure 2. Does the penalty remove noise?

    The share of PCA's squared distance from a reference eigenspace that each solver removes,
    (a) over the penalty grid and (b) at the chosen penalty. Below zero the solver is worse than
    PCA. In the top row the reference is the full set, which contains the subsample. In the bottom
    row it is the other cells only.
    """
    curve_looks = _curve_looks(tables, kind="penalty")
    bar_colours = _bar_colours(tables)
    if not curve_looks and not bar_colours:
        raise NotRun("`methods` has none that gives loadings, such as fista.")
    all_datasets = list(tables["datasets"]["dataset"])
    papers_first = sorted(all_datasets, key=lambda name: name not in PAPER_PANELS)
    datasets = papers_first[: len(PAPER_PANELS)] if curve_looks else []

    bars_width = BARS_MARGIN + BAR_GROUP_WIDTH * len(all_datasets)
    widths = [style.PANEL_WIDTH] * len(datasets) + [bars_width]
    drawn = style.new_figure(style.LEGEND_WIDTH + sum(widths), PAIR_HEIGHT)
    panels = drawn.subplots(2, len(widths), squeeze=False, width_ratios=widths)
    for row_of_panels, reference in zip(panels, AXIS_LABELS, strict=True):
        *curve_panels, bar_panel = row_of_panels
        for axes, dataset in zip(curve_panels, datasets, strict=True):
            _draw_curves(axes, tables, "main", dataset, reference, curve_looks)
        _draw_bars(bar_panel, tables, "main", reference, bar_colours)
    style.letter(panels[0, -1], "b")
    if curve_looks:
        style.letter(panels[0, 0], "a")
    else:
        drawn.add_notes(f"Panel a was not run: {_why_no_curves(tables)}")
    _add_legend_and_notes(drawn, tables, "main", curve_looks, bar_colours)
    return drawn


@figure(track="paper", tables=["noise_reduction", GAPS])
def figS7_noise_reduction(tables: Tables) -> Figure:
    """Figure S7. Noise reduction on every dataset.

    The curves of Figure 2a, for each dataset.
    """
    return _every_dataset(tables, "main", _curve_looks(tables, kind="penalty"), bar_colours={})


@figure(track="paper", tables=["noise_reduction", GAPS])
def figS8_noise_reduction_seurat_v3(tables: Tables) -> Figure:
    """Figure S8. Noise reduction on other genes.

    Figures S7 and 2b on the alternative gene set.
    """
    curve_looks = _curve_looks(tables, kind="penalty")
    return _every_dataset(tables, "alternative", curve_looks, _bar_colours(tables))


@figure(track="paper", tables=["noise_reduction", GAPS])
def figS9_amanpg_ridge(tables: Tables) -> Figure:
    """Figure S9. The effect of AManPG's ridge.

    Noise reduction over the penalty grid, at four values of the ridge η.
    """
    return _every_dataset(tables, "main", _curve_looks(tables, kind="ridge"), bar_colours={})


def _every_dataset(
    tables: Tables, role: str, curve_looks: dict[str, style.Look], bar_colours: dict[str, str]
) -> Figure:
    """Draw each dataset's curves, and then any bars, with the held-out panel under the other."""
    require_role(tables, role)
    if not curve_looks:
        raise NotRun(_why_no_curves(tables))
    datasets = list(tables["datasets"]["dataset"])
    n_pairs = len(datasets) + 1 if bar_colours else len(datasets)
    n_pair_rows, n_columns = style.even_grid(n_pairs)
    drawn = style.new_figure(
        style.LEGEND_WIDTH + style.PANEL_WIDTH * n_columns, PAIR_HEIGHT * n_pair_rows
    )
    grid = drawn.add_gridspec(2 * n_pair_rows, n_columns)
    for pair in range(n_pairs):
        pair_row, column = divmod(pair, n_columns)
        for row, reference in enumerate(AXIS_LABELS, start=2 * pair_row):
            axes = drawn.add_subplot(grid[row, column])
            if pair < len(datasets):
                _draw_curves(axes, tables, role, datasets[pair], reference, curve_looks)
            else:
                _draw_bars(axes, tables, role, reference, bar_colours)
    _add_legend_and_notes(drawn, tables, role, curve_looks, bar_colours)
    return drawn


def _why_no_curves(tables: Tables) -> str:
    """Name the key of the config that leaves the curves out."""
    if tables.setting("replicates.grid"):
        return "`methods` has none that draws these curves."
    return "`replicates.grid` is 0."


def _colours(tables: Tables) -> dict[str, str]:
    """Return the colour of each method that has a curve or a bar in any of these figures."""
    methods = tables.select("methods", paper=True)
    is_drawn = methods["bar"] | (methods["curves"] != "")
    return style.method_colours(tables, methods.loc[is_drawn, "method"])


def _curve_looks(tables: Tables, kind: str) -> dict[str, style.Look]:
    """Return the line of each method that declares this kind of curve, if curves were run.

    `kind` is `penalty`, or `ridge` for Figure S9. A method that declares no colour may get one that
    is taken, so its line is broken.
    """
    if not tables.setting("replicates.grid"):
        return {}
    colours = _colours(tables)
    methods = tables.select("methods", paper=True)
    return {
        row.method: {"color": colours[row.method], "ls": "-" if row.colour else "-.", "lw": 1.5}
        for row in methods[methods["curves"].str.contains(kind)].itertuples()
    }


def _bar_colours(tables: Tables) -> dict[str, str]:
    """Return the colour of each method that has a bar."""
    colours = _colours(tables)
    methods = tables.select("methods", paper=True, bar=True)["method"]
    return {method: colours[method] for method in methods}


def _percents(tables: Tables, role: str, methods: list[str], **equal: Any) -> pd.DataFrame:
    """Return these methods' noise reductions in the rows that match `equal`, with a `percent`."""
    rows = tables.select("noise_reduction", role, **equal)
    rows = rows[rows["method"].isin(methods)]
    return rows.assign(percent=100 * rows["noise_reduction"])


def _draw_curves(
    axes: Axes,
    tables: Tables,
    role: str,
    dataset: str,
    reference: str,
    looks: dict[str, style.Look],
) -> None:
    """Draw each method's mean curve, with ± 2 standard errors or else with its replicates."""
    axes.set_title(style.title_with_technology(tables, dataset))
    rows = _percents(tables, role, list(looks), dataset=dataset, point="grid", reference=reference)
    if rows.empty:
        marks.explain_empty(axes, tables.select(GAPS, role, dataset=dataset))
        return
    for method, points in rows.groupby("method"):
        colour = looks[method]["color"]
        curve = means_of(points.groupby("penalty_scale")["percent"])
        axes.plot(curve.index, curve["mean"], **looks[method])
        if curve["replicates"].max() < LEAST_REPLICATES:
            axes.plot(points["penalty_scale"], points["percent"], ".", color=colour, markersize=2.5)
        else:
            lower = curve["mean"] - 2 * curve["standard_error"]
            upper = curve["mean"] + 2 * curve["standard_error"]
            axes.fill_between(curve.index, lower, upper, color=colour, alpha=0.15, lw=0)
    axes.axhline(0, color=style.GREY, lw=0.8)
    axes.axvline(1, color=style.GREY, ls="--", lw=1)
    axes.set(xscale="log", xlabel="penalty γ/γ*", ylabel=AXIS_LABELS[reference])
    lowest, highest = axes.dataLim.intervaly  # which take in the bands
    if lowest < FLOOR:
        axes.set_ylim(FLOOR, highest + axes.get_ymargin() * (highest - FLOOR))


def _draw_bars(
    axes: Axes, tables: Tables, role: str, reference: str, colours: dict[str, str]
) -> None:
    """Draw the noise reduction at the chosen penalty, on every dataset."""
    rows = _percents(tables, role, list(colours), point="chosen", reference=reference)
    marks.grouped_bars(axes, tables, rows, "percent", colours)
    axes.axhline(0, color=style.GREY, lw=0.8)
    axes.set(ylabel=AXIS_LABELS[reference], title=f"at {tables.setting('penalty_scale'):g} γ*")
    is_lower_panel = reference == "held_out"
    axes.tick_params(labelbottom=is_lower_panel)  # which names the datasets for both


def _add_legend_and_notes(
    drawn: style.NotedFigure,
    tables: Tables,
    role: str,
    curve_looks: dict[str, style.Look],
    bar_colours: dict[str, str],
) -> None:
    """Name the lines, and the bars that have no line of their colour, and write the notes."""
    gaps = tables.select(GAPS, role)
    gaps = gaps[gaps["method"].isin([*curve_looks, *bar_colours])]
    handles: list[Any] = marks.method_handles(tables, curve_looks, gaps)
    if curve_looks:
        handles.append(Line2D([], [], color=style.GREY, ls="--", label="γ = γ*"))
    for method, colour in bar_colours.items():
        if method not in curve_looks:
            handles.append(
                Patch(color=colour, label=style.method_label(tables, method, width=32, runs=gaps))
            )
    drawn.legend(handles=handles, loc="outside right upper")

    on_grid = _percents(tables, role, list(curve_looks), point="grid")
    chosen = _percents(tables, role, list(bar_colours), point="chosen")
    drawn.add_notes(
        notes.spread(notes.replicate_counts(on_grid), "bands", notes.TWO_STANDARD_ERRORS),
        notes.spread(notes.replicate_counts(chosen), "error bars", notes.TWO_STANDARD_ERRORS),
        notes.dots(notes.replicate_counts(on_grid), notes.replicate_counts(chosen)),
        f"Curves are cut at −{-FLOOR}%." if (on_grid["percent"] < FLOOR).any() else "",
        notes.sizes(tables, role),
        notes.failures(tables, gaps),
    )
