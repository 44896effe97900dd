"""Figures 2 and S7–S9: noise reduction over the penalty grid."""

from math import ceil
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from rmtspca.benchmark.results.tables import Tables
from rmtspca.figures import style

COLOURS = {
    **{"fista": style.BLUE, "fista_gs": style.SKY, "dictionary": style.ORANGE, "amanpg": style.GREEN},
    **{"amanpg_0": style.RED, "gpower": style.BLACK, "dictionary_zscore": style.PURPLE},
    **{"amanpg_1": style.BLUE, "amanpg_100": style.ORANGE, "amanpg_30000": style.RED},
}
BARS = ("dictionary", "amanpg", "fista")
PAPER_PANELS = ("Zheng2017", "Macosko2015")
REFERENCES = {"full": "% noise reduction", "held_out": "% noise reduction, held out"}
FLOOR = -100  # lower values run off the panel, so that the peak stays readable


def figure_2(tables: Tables) -> Figure:
    names = list(tables["datasets"]["dataset"])
    datasets = sorted(names, key=lambda name: name not in PAPER_PANELS)[:2]
    figure = style.new_figure(6.4 + 3.3 * len(datasets), 7)
    panels, looks = figure.subplots(2, len(datasets) + 1), _looks(tables, "penalty")
    for (*curves, bars), reference in zip(panels, REFERENCES, strict=True):
        for axes, dataset in zip(curves, datasets, strict=True):
            _curves(axes, tables, "main", dataset, reference, looks)
        note = _bars(bars, tables, "main", reference, looks)
    style.letter(panels[0, 0], "a")
    style.letter(panels[0, -1], "b")
    _finish(figure, tables, "main", looks, note)
    return figure


def figure_s7(tables: Tables) -> Figure:
    return _every_dataset(tables, "main", "penalty")


def figure_s8(tables: Tables) -> Figure:
    return _every_dataset(tables, "alternative", "penalty", with_bars=True)


def figure_s9(tables: Tables) -> Figure:
    return _every_dataset(tables, "main", "ridge")


def _every_dataset(tables: Tables, role: str, family: str, with_bars: bool = False) -> Figure:
    (role, stand_in), datasets = style.nearest_role(tables, role), list(tables["datasets"]["dataset"])
    panels = len(datasets) + with_bars
    columns = min(panels, 4)
    bands = ceil(panels / columns)
    figure, looks = style.new_figure(3.2 + 3.4 * columns, 0.6 + 6 * bands), _looks(tables, family)
    grid, note = figure.add_gridspec(2 * bands, columns), ""
    for position in range(panels):
        for row, reference in enumerate(REFERENCES, 2 * (position // columns)):
            axes = figure.add_subplot(grid[row, position % columns])
            if position < len(datasets):
                _curves(axes, tables, role, datasets[position], reference, looks)
            else:
                note = _bars(axes, tables, role, reference, looks)
    _finish(figure, tables, role, looks, note, stand_in)
    return figure


def _looks(tables: Tables, family: str) -> dict[str, dict[str, Any]]:
    methods = tables["methods"]
    drawn = list(methods.loc[methods["paper"] & methods["curves"].str.contains(family), "method"])
    known = [method for method in COLOURS if method in drawn]
    if family == "ridge":
        known.sort(key=lambda method: float(method.partition("_")[2] or 1e4))
    added = [method for method in drawn if method not in COLOURS]
    return {method: {"color": COLOURS[method]} for method in known} | {
        method: {"color": style.PALETTE[position % len(style.PALETTE)], "ls": "-."}
        for position, method in enumerate(added)
    }


def _percent(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(percent=100 * rows["noise_reduction"])


def _curves(
    axes: Axes, tables: Tables, role: str, dataset: str, reference: str, looks: dict[str, dict[str, Any]]
) -> None:
    rows = _percent(tables.select("noise_reduction", role, dataset=dataset, point="grid", reference=reference))
    rows = rows[rows["method"].isin(looks)]
    axes.set_title(style.dataset_title(tables, dataset))
    if rows.empty:
        style.mark_empty(axes, tables.select("detail/noise_reduction_gaps", role, dataset=dataset))
        return
    for method, points in rows.groupby("method"):
        curve = points.groupby("penalty_scale")["percent"].agg(["mean", "sem"]).fillna(0)
        axes.plot(curve.index, curve["mean"], lw=1.4, **looks[method])
        band = (curve["mean"] - 2 * curve["sem"], curve["mean"] + 2 * curve["sem"])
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


def _bars(axes: Axes, tables: Tables, role: str, reference: str, looks: dict[str, dict[str, Any]]) -> str:
    """Draws the chosen penalty on every dataset, and returns the note on its error bars."""
    chosen = _percent(tables.select("noise_reduction", role, point="chosen", reference=reference))
    shown = {method: ("", looks[method]["color"]) for method in BARS if method in looks}
    style.grouped_bars(axes, tables, chosen, "percent", shown)
    axes.axhline(0, color=style.GREY, lw=0.8)
    axes.set(ylabel=REFERENCES[reference], title=f"at {tables.setting('penalty_scale'):g} γ*")
    return style.spread_note(chosen[chosen["method"].isin(BARS)], ["dataset", "method"], "error bars")


def _finish(figure: Figure, tables: Tables, role: str, looks: dict[str, dict[str, Any]], *remarks: str) -> None:
    handles = [Line2D([], [], label=style.method_label(tables, method), lw=2, **look) for method, look in looks.items()]
    figure.legend(
        handles=[*handles, Line2D([], [], color=style.GREY, ls="--", label="γ = γ*")],
        loc="outside right upper",
    )
    grid, gaps = (
        tables.select("noise_reduction", role, point="grid"),
        tables.select("detail/noise_reduction_gaps", role),
    )
    clipped = f"Curves are cut at −{-FLOOR}%." if (100 * grid["noise_reduction"] < FLOOR).any() else ""
    notes = (
        style.size_note(tables, role),
        style.spread_note(grid, ["dataset", "method"], "bands"),
        *remarks,
        clipped,
    )
    style.footnote(figure, *notes, style.failure_note(tables, gaps[gaps["method"].isin(looks)]))
