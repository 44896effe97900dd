"""Figures 2 and S7–S9: noise reduction over the penalty grid."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from rmtspca.benchmark.results.intervals import means_of
from rmtspca.benchmark.results.tables import Tables
from rmtspca.figures import style
from rmtspca.figures.catalogue import NotRun, figure

PAPER_PANELS = ("Zheng2017", "Macosko2015")
REFERENCES = {"full": "% noise reduction", "held_out": "% noise reduction, held out"}
FLOOR = -100  # lower values run off the panel, so that the peak stays readable


@figure(track="paper", tables=["noise_reduction", "detail/noise_reduction_gaps"], opening=3)
def fig2_noise_reduction(tables: Tables) -> Figure:
    """Figure 2. Does the penalty remove noise?

    The share of PCA's squared distance from a reference eigenspace that each solver removes, (a) over the penalty
    grid and (b) at the chosen penalty. Below zero the solver is worse than PCA. The top row is the paper's measure,
    whose reference contains the subsample. The bottom row uses the other cells only.
    """
    names, looks = list(tables["datasets"]["dataset"]), _looks(tables, "penalty")
    has_curves = bool(looks and tables.setting("replicates.grid"))
    if not has_curves and not _with_bars(tables):
        raise NotRun("`methods` has none of the paper's that gives loadings, such as fista.")
    datasets = sorted(names, key=lambda name: name not in PAPER_PANELS)[:2] if has_curves else []
    figure = style.new_figure(6.4 + 3.3 * len(datasets) + 0.25 * len(names), 7)
    panels = figure.subplots(
        2,
        len(datasets) + 1,
        squeeze=False,
        width_ratios=[*[1] * len(datasets), 0.7 + 0.1 * len(names)],
    )
    for (*curves, bars), reference in zip(panels, REFERENCES, strict=True):
        for axes, dataset in zip(curves, datasets, strict=True):
            _curves(axes, tables, "main", dataset, reference, looks)
        note = _bars(bars, tables, "main", reference)
    if has_curves:
        style.letter(panels[0, 0], "a")
    style.letter(panels[0, -1], "b")
    missing = "" if has_curves else f"Panel a was not run: {_why_no_curves(tables)}"
    _finish(figure, tables, "main", looks if has_curves else {}, True, note, missing)
    return figure


@figure(track="paper", tables=["noise_reduction", "detail/noise_reduction_gaps"])
def figS7_noise_reduction(tables: Tables) -> Figure:
    """Figure S7. Noise reduction on every dataset.

    The curves of Figure 2a, for each dataset.
    """
    return _every_dataset(tables, "main", "penalty")


@figure(track="paper", tables=["noise_reduction", "detail/noise_reduction_gaps"])
def figS8_noise_reduction_seurat_v3(tables: Tables) -> Figure:
    """Figure S8. Noise reduction on other genes.

    Figures S7 and 2b on the alternative gene set.
    """
    return _every_dataset(tables, "alternative", "penalty", with_bars=True)


@figure(track="paper", tables=["noise_reduction", "detail/noise_reduction_gaps"])
def figS9_amanpg_ridge(tables: Tables) -> Figure:
    """Figure S9. The effect of AManPG's ridge.

    Noise reduction over the penalty grid, at four values of the ridge η.
    """
    return _every_dataset(tables, "main", "ridge")


def _every_dataset(tables: Tables, role: str, family: str, with_bars: bool = False) -> Figure:
    style.require_role(tables, role)
    datasets, looks = list(tables["datasets"]["dataset"]), _looks(tables, family)
    if not looks or not tables.setting("replicates.grid"):
        raise NotRun(_why_no_curves(tables))
    panels = len(datasets) + with_bars
    bands, columns = style.even_grid(panels)
    figure = style.new_figure(3.2 + 3.4 * columns, 0.8 + 6 * bands)
    grid, note = figure.add_gridspec(2 * bands, columns), ""
    for position in range(panels):
        for row, reference in enumerate(REFERENCES, 2 * (position // columns)):
            axes = figure.add_subplot(grid[row, position % columns])
            if position < len(datasets):
                _curves(axes, tables, role, datasets[position], reference, looks)
            else:
                note = _bars(axes, tables, role, reference)
    _finish(figure, tables, role, looks, with_bars, note)
    return figure


def _why_no_curves(tables: Tables) -> str:
    return (
        "`methods` has none that draws these curves."
        if tables.setting("replicates.grid")
        else "`replicates.grid` is 0."
    )


def _colours(tables: Tables) -> dict[str, str]:
    methods = tables.select("methods", paper=True)
    return style.method_colours(
        tables, methods.loc[methods["bar"] | (methods["curves"] != ""), "method"]
    )


def _looks(tables: Tables, family: str) -> dict[str, dict[str, Any]]:
    """A method that declares no colour may get one that is taken, so its line is broken."""
    methods, colours = tables.select("methods", paper=True), _colours(tables)
    drawn = methods[methods["curves"].str.contains(family)]
    return {
        row.method: {"color": colours[row.method], "ls": "-" if row.colour else "-."}
        for row in drawn.itertuples()
    }


def _with_bars(tables: Tables) -> dict[str, str]:
    colours = _colours(tables)
    return {
        method: colours[method]
        for method in tables.select("methods", paper=True, bar=True)["method"]
    }


def _percent(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(percent=100 * rows["noise_reduction"])


def _curves(
    axes: Axes,
    tables: Tables,
    role: str,
    dataset: str,
    reference: str,
    looks: dict[str, dict[str, Any]],
) -> None:
    rows = _percent(
        tables.select("noise_reduction", role, dataset=dataset, point="grid", reference=reference)
    )
    rows = rows[rows["method"].isin(looks)]
    axes.set_title(style.dataset_title(tables, dataset))
    if rows.empty:
        style.mark_empty(axes, tables.select("detail/noise_reduction_gaps", role, dataset=dataset))
        return
    for method, points in rows.groupby("method"):
        curve = means_of(points.groupby("penalty_scale")["percent"]).fillna(0)
        axes.plot(curve.index, curve["mean"], lw=1.4, **looks[method])
        band = (curve["mean"] - curve["interval"], curve["mean"] + curve["interval"])
        axes.fill_between(curve.index, *band, color=looks[method]["color"], alpha=0.13, lw=0)
    axes.axhline(0, color=style.GREY, lw=0.8)
    axes.axvline(1, color=style.GREY, ls="--", lw=1)
    bottom, top = max(axes.get_ylim()[0], FLOOR), max(rows["percent"].max(), 0)
    axes.set(
        xscale="log",
        xlabel="penalty γ/γ*",
        ylabel=REFERENCES[reference],
        ylim=(bottom, top + 0.08 * (top - bottom) + 0.1),
    )


def _bars(axes: Axes, tables: Tables, role: str, reference: str) -> str:
    """Draws the chosen penalty on every dataset, and returns the note on its error bars."""
    chosen = _percent(tables.select("noise_reduction", role, point="chosen", reference=reference))
    shown = {method: ("", colour) for method, colour in _with_bars(tables).items()}
    style.grouped_bars(axes, tables, chosen, "percent", shown)
    axes.axhline(0, color=style.GREY, lw=0.8)
    axes.set(ylabel=REFERENCES[reference], title=f"at {tables.setting('penalty_scale'):g} γ*")
    return style.spread_note(
        chosen[chosen["method"].isin(shown)], ["dataset", "method"], "error bars"
    )


def _finish(
    figure: Figure,
    tables: Tables,
    role: str,
    looks: dict[str, dict[str, Any]],
    has_bars: bool,
    *remarks: str,
) -> None:
    handles: list[Any] = [
        Line2D([], [], label=style.method_label(tables, method, 36), lw=2, **look)
        for method, look in looks.items()
    ]
    handles += [Line2D([], [], color=style.GREY, ls="--", label="γ = γ*")] if looks else []
    bars = {
        method: colour
        for method, colour in _with_bars(tables).items()
        if has_bars and method not in looks
    }
    handles += [
        Patch(color=colour, label=style.method_label(tables, method, 36))
        for method, colour in bars.items()
    ]
    figure.legend(handles=handles, loc="outside right upper")
    grid, gaps = (
        tables.select("noise_reduction", role, point="grid"),
        tables.select("detail/noise_reduction_gaps", role),
    )
    clipped = (
        f"Curves are cut at −{-FLOOR}%." if (100 * grid["noise_reduction"] < FLOOR).any() else ""
    )
    notes = (
        style.size_note(tables, role),
        style.spread_note(grid, ["dataset", "method"], "bands"),
        *remarks,
        clipped,
    )
    style.footnote(
        figure, *notes, style.failure_note(tables, gaps[gaps["method"].isin([*looks, *bars])])
    )
