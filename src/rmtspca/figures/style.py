"""The look that all figures share, and the notes that keep them honest."""

import textwrap
from collections.abc import Iterable, Mapping
from itertools import cycle
from math import ceil
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rmtspca.benchmark.planning.registry import COLOURS as COLOUR_NAMES
from rmtspca.benchmark.results.intervals import means_of
from rmtspca.benchmark.results.tables import Tables
from rmtspca.figures.catalogue import NotRun

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
)
BLACK, GREY = "#000000", "#808080"
PALETTE = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, BLACK, GREY)
COLOURS = dict(zip(COLOUR_NAMES, PALETTE, strict=True))
MARKERS = "osD^vP*X"
MOST_COLUMNS = 4

STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
}
PAPER_GENES = {"main": 2000, "spectrum": 2500, "alternative": 2000, "wide": 10000}
PAPER_CELLS, PAPER_TRIALS, PAPER_EPOCHS = 3000, 50, 800


def new_figure(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")


def panels(figure: Figure, count: int, columns: int) -> list[Axes]:
    return [
        figure.add_subplot(ceil(count / columns), columns, number + 1) for number in range(count)
    ]


def even_grid(count: int) -> tuple[int, int]:
    """The rows and columns that hold this many panels with the fewest gaps."""
    rows = ceil(count / MOST_COLUMNS)
    return rows, ceil(count / rows)


def plain(text: str, width: int = 0, most_lines: int | None = None) -> str:
    """Users' text as it is, never as mathematics, wrapped if a width is given."""
    return (
        textwrap.fill(text, width, max_lines=most_lines, placeholder="…") if width else text
    ).replace("$", r"\$")


def dataset_title(
    tables: Tables, dataset: str, width: int = 28, with_technology: bool = True, most_lines: int = 5
) -> str:
    row = tables["datasets"].set_index("dataset").loc[dataset]
    technology = (
        f"\n({plain(row['technology'], width)})" if row["technology"] and with_technology else ""
    )
    return plain(row["title"], width, most_lines) + technology


def method_label(tables: Tables, method: str, width: int = 40) -> str:
    return plain(tables["methods"].set_index("method").loc[method, "label"], width)


def letter(axes: Axes, text: str) -> None:
    axes.annotate(
        text,
        (0, 1),
        xytext=(-34, 6),
        xycoords="axes fraction",
        textcoords="offset points",
        weight="bold",
        size=12,
    )


def footnote(figure: Figure, *sentences: str) -> None:
    text = " ".join(filter(None, sentences))
    figure.supxlabel(
        plain(text, int(figure.get_figwidth() * 16)), x=0.008, ha="left", size=8, color="#444444"
    )


def mark_empty(axes: Axes, gaps: pd.DataFrame, otherwise: str = "Not run") -> None:
    """Say why a panel has nothing to show."""
    gaps = gaps.sort_values("status")  # failed comes first
    reason = (
        f"{gaps['status'].iloc[0].capitalize()}: {gaps['reason'].iloc[0]}"
        if len(gaps)
        else otherwise
    )
    shown = plain(textwrap.shorten(reason, 160, placeholder=" …"), 32)
    axes.text(
        0.5,
        0.5,
        shown,
        ha="center",
        va="center",
        size=8,
        color=RED,
        transform=axes.transAxes,
        in_layout=False,
    )
    axes.tick_params(which="both", length=0, labelbottom=False, labelleft=False)


def failure_note(tables: Tables, gaps: pd.DataFrame) -> str:
    failed = gaps[gaps["status"] == "failed"]
    titles, labels = (
        tables["datasets"].set_index("dataset")["title"],
        tables["methods"].set_index("method")["label"],
    )
    parts = [
        titles[dataset]
        + (
            f" ({', '.join(labels[group['method'].unique()])})"
            if 0 < len({*group["method"]} - {""}) < 4
            else ""
        )
        for dataset, group in failed.groupby("dataset", sort=False)
    ]
    return f"FAILED jobs leave gaps in: {'; '.join(parts)}." if parts else ""


def require_role(tables: Tables, role: str) -> None:
    if role not in set(tables["gene_sets"]["role"]):
        raise NotRun(f"`gene_sets.{role}` is null.")


def labelled_datasets(tables: Tables) -> list[str]:
    if not (datasets := list(tables.select("datasets", labelled=True)["dataset"])):
        raise NotRun("No entry of `datasets` has `labels`.")
    return datasets


def method_colours(tables: Tables, methods: Iterable[str]) -> dict[str, str]:
    """The declared colour of each method. The others take what is left of the palette."""
    declared = tables["methods"].set_index("method").loc[list(methods), "colour"].map(COLOURS)
    spare = cycle([colour for colour in PALETTE if colour not in set(declared)] or PALETTE)
    return {
        method: colour if isinstance(colour, str) else next(spare)
        for method, colour in declared.items()
    }


def size_note(tables: Tables, role: str) -> str:
    sizes = tables.select("subsamples", role)
    if sizes.empty:
        return ""

    def span(values: pd.Series) -> str:
        return f"{values.min():,}" + (f"–{values.max():,}" if values.max() > values.min() else "")

    flavor = tables.setting(f"gene_sets.{role}.flavor")
    note = f"{span(sizes['n_cells'])} cells × {span(sizes['n_genes'])} genes ({flavor})"
    as_in_paper = np.allclose(
        sizes[["n_cells", "n_genes"]], [PAPER_CELLS, PAPER_GENES[role]], rtol=0.02
    )
    return (
        f"{note}."
        if as_in_paper
        else f"{note}, where the paper has {PAPER_CELLS:,} × {PAPER_GENES[role]:,}."
    )


def spread_note(values: pd.DataFrame, keys: list[str], shown_as: str) -> str:
    counts = values.groupby(keys, dropna=False)["replicate"].nunique()
    if counts.empty or counts.max() == 1:
        return f"One replicate, so no {shown_as}." if len(counts) else ""
    span = f"{counts.min()}–{counts.max()}" if counts.min() < counts.max() else counts.max()
    return f"{shown_as.capitalize()}: 95% intervals of the mean, from {span} replicates."


def tuning_note(tables: Tables, methods: Iterable[str]) -> str:
    trials, epochs = tables.setting("tuning.trials"), tables.setting("tuning.epochs")
    tuned = tables["methods"].set_index("method").loc[list(methods), "tuned"].any()
    if not tuned or (trials >= PAPER_TRIALS and epochs >= PAPER_EPOCHS):
        return ""
    budget = (
        f"{trials} trials × {epochs} epochs, where the paper has {PAPER_TRIALS} × {PAPER_EPOCHS}"
    )
    return f"scVI and DCA had a small tuning budget: {budget}."


def grouped_bars(
    axes: Axes, tables: Tables, rows: pd.DataFrame, value: str, bars: Mapping[str, tuple[str, str]]
) -> None:
    """One group per dataset, one bar per method as (label, colour), with its 95% interval."""
    datasets, width = list(tables["datasets"]["dataset"]), 0.8 / max(len(bars), 1)
    for position, (method, (label, colour)) in enumerate(bars.items()):
        found = means_of(rows[rows["method"] == method].groupby("dataset")[value]).reindex(datasets)
        centres = np.arange(len(datasets)) - 0.4 + (position + 0.5) * width
        axes.bar(
            centres,
            found["mean"],
            width,
            yerr=found["interval"].fillna(0),
            color=colour,
            label=label,
            error_kw={"lw": 0.8},
        )
        for centre in centres[found["mean"].isna()]:
            axes.text(
                centre, 0.02, "×", ha="center", color=RED, transform=axes.get_xaxis_transform()
            )
    if (
        len(datasets) > 2
    ):  # slanted names of more than one line run into each other, so these stand upright
        letters = 16 if len(datasets) < 6 else 24
        titles = [
            dataset_title(
                tables,
                dataset,
                letters,
                with_technology=False,
                most_lines=3 if len(datasets) < 6 else 2,
            )
            for dataset in datasets
        ]
        axes.set_xticks(range(len(datasets)), titles, rotation=90, size=8, linespacing=1)
    else:
        axes.set_xticks(
            range(len(datasets)),
            [dataset_title(tables, dataset, 32 // len(datasets)) for dataset in datasets],
        )
    axes.set_xlim(-0.6, len(datasets) - 0.4)
