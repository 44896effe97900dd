"""The tracks of a whole study: integration, label transfer and denoising."""

from math import ceil
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from rmtspca.benchmark.results.layout import ALL_DATASETS
from rmtspca.benchmark.results.tables import Tables
from rmtspca.figures import style
from rmtspca.figures.catalogue import NotRun, figure
from rmtspca.figures.headline import STUDY_SCORES
from rmtspca.figures.unselected import category_colours

BATCH_COLOURS = (
    "#222222",
    "#E6AB02",
    "#56B4E9",
    "#CC79A7",
    "#009E73",
)  # unlike those of the commonest types
LEAST_SECONDS = 0.02  # which a logarithmic axis shows for anything quicker


@figure(track="integration", tables=["summary_studies", "runs"], opening=2)
def integration(tables: Tables) -> Figure:
    """Batches: biology against mixing.

    Biology is the mean of four scores of the cell types, and mixing that of two scores of the batches. The upper
    right is best. Hollow marks are controls: the uncorrected embeddings keep the batches apart, and the shuffle mixes
    them and keeps nothing.
    """
    drawn, panels = _against(tables, "integration", "mixing", "biology")
    for axes in panels:
        axes.set(xlabel="mixing of the batches", ylabel="biology kept")
        _cut_below(axes, 0.65 * axes.get_ylim()[1])
    return drawn


@figure(track="denoising", tables=["summary_studies", "runs"], opening=2)
def denoising(tables: Tables) -> Figure:
    """Denoising: the gain against CPU time.

    The gain is the likelihood of a tenth of the molecules, which no method saw, beyond that of each gene's mean share.
    The upper left is best. Hollow marks are controls. The time leaves out imports and compilation.
    """
    drawn, panels = _against(tables, "denoising", "cpu_seconds", "likelihood_gain")
    for axes in panels:
        axes.set(xscale="log", xlabel="CPU seconds", ylabel="gain, nats per molecule")
        steps = (1,) if np.ptp(np.log10(axes.get_xlim())) > 2.5 else (1, 3)
        axes.xaxis.set(
            major_locator=LogLocator(subs=steps),
            major_formatter="{x:g}",
            minor_locator=NullLocator(),
        )
        _cut_below(axes, -0.3 * axes.get_ylim()[1])
    return drawn


@figure(track="transfer", tables=["summary_studies", "runs"], opening=2)
def transfer(tables: Tables) -> Figure:
    """Labels for new cells.

    Each batch in turn is the query, and all other cells are its reference. The AUC says how well the cells of a type
    that was taken out of the reference stand out; chance is 0.5. Further right is better.
    """
    rows, scores = _rows(tables, "transfer"), STUDY_SCORES["transfer"]
    datasets, looks = list(rows.index.unique("dataset")), _looks(tables, rows)
    drawn = style.new_figure(2.2 + 3 * len(scores), 1.7 + len(datasets) * 0.18 * (1 + len(looks)))
    panels = drawn.subplots(1, len(scores), sharey=True)
    for axes, (metric, label) in zip(panels, scores.items(), strict=True):
        for number, (method, look) in enumerate(looks.items()):
            found = rows.reindex([(dataset, method, metric) for dataset in datasets])
            heights = np.arange(len(datasets)) + 0.7 * ((number + 0.5) / len(looks) - 0.5)
            axes.errorbar(
                found["mean"], heights, xerr=found["interval"].fillna(0), elinewidth=0.8, **look
            )
        axes.set(xlabel=label, xlim=(max(axes.get_xlim()[0], 0), min(axes.get_xlim()[1], 1.02)))
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        for row in range(0, len(datasets), 2):
            axes.axhspan(row - 0.5, row + 0.5, color="#F3F3F3", lw=0, zorder=0)
    panels[0].set_yticks(
        range(len(datasets)), [style.dataset_title(tables, name, 24, False, 3) for name in datasets]
    )
    panels[0].set_ylim(len(datasets) - 0.5, -0.5)
    drawn.legend(
        handles=_handles(tables, looks), loc="outside upper center", ncols=min(len(looks), 4)
    )
    style.footnote(drawn, *_notes(tables, "transfer", rows))
    return drawn


@figure(track="integration", tables=["detail/umaps", "summary_studies"], per_dataset=True)
def integration_umaps(tables: Tables, dataset: str) -> Figure:
    """UMAPs after integration.

    One replicate after each method, coloured by batch above and by published cell type below. The colours should mix
    above, and stay apart below. A UMAP is for the eye: no score rests on it.
    """
    points = tables.select("detail/umaps", "integration", dataset=dataset)
    if points.empty:
        raise NotRun(
            f"{dataset} has no `batch`, or no method of the track embedded its first replicate."
        )
    families = tables["methods"].set_index("method")["family"]
    methods = sorted(points["method"].unique(), key=lambda name: families[name] != "control")
    drawn = style.new_figure(2.4 + 2 * len(methods), 5.4)
    for part, column in zip(
        drawn.subfigures(2, squeeze=False)[:, 0], ("batch", "cell_type"), strict=True
    ):
        colours = category_colours(points[column], BATCH_COLOURS * (column == "batch"))
        for axes, method in zip(
            part.subplots(1, len(methods), squeeze=False)[0], methods, strict=True
        ):
            own = points[points["method"] == method]
            axes.scatter(
                own["x"],
                own["y"],
                4,
                [colours[name] for name in own[column]],
                lw=0,
                rasterized=True,
            )
            axes.set(
                title=style.method_label(tables, method, 22) * (column == "batch"),
                xticks=[],
                yticks=[],
            )
            axes.spines[:].set(visible=True, color="#CCCCCC")
        shown = list(colours)[:14]
        marks = [Line2D([], [], marker="o", ls="", color=colours[name]) for name in shown]
        # Padded alike, so that the two rows of panels line up.
        names = [style.plain(name, 22, 1).ljust(22) for name in shown]
        part.legend(
            marks,
            names,
            loc="outside right center",
            labelspacing=0.2,
            prop={"family": "monospace", "size": 7.5},
        )
    drawn.suptitle(style.dataset_title(tables, dataset, 80, False))
    return drawn


def _against(tables: Tables, track: str, x: str, y: str) -> tuple[Figure, list[Axes]]:
    """One score against another, in a panel for each dataset."""
    rows = _rows(tables, track)
    datasets, looks = list(rows.index.unique("dataset")), _looks(tables, rows)
    columns = min(len(datasets), 3)
    drawn = style.new_figure(3.4 + 3.1 * columns, 1.2 + 2.7 * ceil(len(datasets) / columns))
    panels = style.panels(drawn, len(datasets), columns)
    for axes, dataset in zip(panels, datasets, strict=True):
        axes.set_title(style.dataset_title(tables, dataset, 34, False))
        for method, look in looks.items():
            (across, up), (wide, tall) = (
                rows.reindex([(dataset, method, x), (dataset, method, y)]).to_numpy().T[:2]
            )
            across, wide = (max(across, LEAST_SECONDS), 0) if x == "cpu_seconds" else (across, wide)
            axes.errorbar(across, up, *np.nan_to_num([tall, wide]), elinewidth=0.8, **look)
    drawn.legend(handles=_handles(tables, looks), loc="outside right upper")
    style.footnote(drawn, *_notes(tables, track, rows))
    return drawn, panels


def _cut_below(axes: Axes, lowest: float) -> None:
    """A mark far below the others would squeeze them together, so it goes to the edge, with its value."""
    marks = {
        line: np.ravel(line.get_xydata())[:2] for line in axes.lines if line.get_marker() != "None"
    }
    bars = [
        bar for drawn in axes.findobj(LineCollection) for bar in drawn.get_segments() if bar.size
    ]
    shown = [y for _, y in marks.values() if y >= lowest]
    shown += [y for bar in bars if bar[:, 1].mean() >= lowest for y in bar[:, 1]]
    if not (far := {line: (x, y) for line, (x, y) in marks.items() if y < lowest}) or not shown:
        return
    span, frame = max(np.ptp(shown), 0.05), axes.get_xaxis_transform()
    axes.set_ylim(min(shown) - 0.2 * span, max(shown) + 0.08 * span)
    for line, (x, y) in far.items():
        axes.plot(x, 0.05, transform=frame, **_look_of(line))
        side = 1 if axes.transAxes.inverted().transform(frame.transform((x, 0)))[0] < 0.5 else -1
        text = axes.annotate(
            f"↓ {y:.2f}".replace("-", "−"), (x, 0.05), (6 * side, 0), frame, "offset points"
        )
        text.set(va="center", ha="left" if side > 0 else "right", size=7.5)


def _rows(tables: Tables, track: str) -> pd.DataFrame:
    rows = tables.select("summary_studies", track=track)
    if (rows := rows[rows["dataset"] != ALL_DATASETS]).empty:
        raise NotRun(
            f"No method of the track was scored. {'It needs `labels` and a `batch`.' * (track != 'denoising')}"
        )
    return rows.set_index(["dataset", "method", "metric"])[["mean", "interval", "replicates"]]


def _looks(tables: Tables, rows: pd.DataFrame) -> dict[str, dict[str, Any]]:
    is_control = tables["methods"].set_index("method")["family"] == "control"
    methods = sorted(rows.index.unique("method"), key=lambda name: is_control[name])
    colours = style.method_colours(tables, [name for name in methods if not is_control[name]])
    return {
        name: {
            "marker": style.MARKERS[number % 8],
            "ls": "",
            "color": colours.get(name, style.GREY),
        }
        | ({"markerfacecolor": "none"} if is_control[name] else {})
        for number, name in enumerate(methods)
    }


def _look_of(line: Line2D) -> dict[str, Any]:
    return {
        "marker": line.get_marker(),
        "color": line.get_color(),
        "markerfacecolor": line.get_markerfacecolor(),
    }


def _handles(tables: Tables, looks: dict[str, dict[str, Any]]) -> list[Line2D]:
    return [
        Line2D([], [], label=style.method_label(tables, name, 30), **look)
        for name, look in looks.items()
    ]


def _notes(tables: Tables, track: str, rows: pd.DataFrame) -> list[str]:
    least, most, sizes = (
        rows["replicates"].min(),
        rows["replicates"].max(),
        tables.select("subsamples", track),
    )
    spread = f"Error bars: 95% intervals, from {most} replicates{f' ({least} for slow methods)' * bool(least < most)}."
    methods = tables["methods"].set_index("method").loc[rows.index.unique("method")]
    return [
        spread if most > 1 else "One replicate, so no error bars.",
        f"A replicate has up to {sizes['n_cells'].max():,} cells and {sizes['n_genes'].max():,} genes.",
        *(
            f"{row.label} is cut down: {row.cut_down}."
            for row in methods.itertuples()
            if row.cut_down
        ),
        style.failure_note(tables, tables.select("runs", track)),
    ]
