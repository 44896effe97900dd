"""Figures S2–S5: flow charts, drawn from the config and from the counts that the run measured."""

import json
from collections.abc import Iterator

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch

from rmtspca.benchmark.results.tables import Tables
from rmtspca.figures import style
from rmtspca.figures.catalogue import figure

CELL_QC = {
    "min_genes": "genes > {:,g}",
    "min_counts": "counts ≥ {:,g}",
    "max_genes": "genes < {:,g}",
    "max_counts": "counts < {:,g}",
    "max_mito_percent": "mito < {:g}%",
}
PLAIN, MILESTONE, FAILED = "#F3F3F3", "#D4E9F7", "#FBDCC4"
BOX_WIDTH, BOX_HEIGHT, PITCH = 2.6, 0.72, 0.92  # inches


@figure(track="paper", tables=[])
def figS2_pipeline(tables: Tables) -> Figure:
    """Figure S2. From counts to a subsample.

    The thresholds come from the config, and the cells × genes left at each stage from this run.
    """
    datasets = list(tables["datasets"]["dataset"])
    figure, axes = _canvas(max(len(datasets), 2) * (BOX_WIDTH + 0.2), 9 * PITCH + 0.6)
    for position, dataset in enumerate(datasets):
        _pipeline(axes, tables, dataset, "spectrum", (position + 0.5) * (BOX_WIDTH + 0.2))
    style.footnote(
        figure,
        "Cells × genes are those of the first replicate, on the gene set of Figure 1. Every comparison is strict.",
    )
    return figure


@figure(track="paper", tables=["runs", "detail/reference_sizes"], per_dataset=True)
def figS3_design(tables: Tables, dataset: str) -> Figure:
    """Figures S3–S5. The design of the benchmark.

    Every method gets the same subsample, without its labels. Only W_full sees more cells.
    """
    runs = tables.select("runs", "main", dataset=dataset)
    methods = tables.select("methods", paper=True, embedding=True)
    height = max(9 * PITCH + 0.6, 0.43 * len(methods) + 1)
    figure, axes = _canvas(12.4, height)
    centres = _pipeline(axes, tables, dataset, "main", 1.4)
    axes.text(6.75, 0.3, "Methods, which see no labels", ha="center", weight="bold")
    heights = [0.8 + 0.43 * position for position in range(len(methods))]
    source = centres.get("subsample", height / 2)
    axes.plot([2.7, 3.3, 3.3], [source, source, heights[0]], color=style.GREY, lw=1)
    axes.plot([3.3, 3.3], [source, heights[-1]], color=style.GREY, lw=1)
    axes.plot([9.6, 9.6], [heights[0], max(heights[-1], height / 2)], color=style.GREY, lw=1)
    for y, method in zip(heights, methods.itertuples(), strict=True):
        own = runs[runs["method"] == method.method]
        detail = [
            method.input.replace("_", "-"),
            f"{(own['status'] == 'ok').sum()} of {len(own)} replicates ran",
        ]
        detail[1:1] = [
            f"{tables.setting('tuning.trials')} trials × {tables.setting('tuning.epochs')} epochs"
        ] * method.tuned
        if method.full_set:
            sizes = tables.select(
                "detail/reference_sizes",
                "main",
                dataset=dataset,
                replicate=1,
                stage="reference_full",
            )
            detail[0] += " full set" + (f", {_shape(sizes.iloc[0])}" if len(sizes) else "")
        colour = (
            FAILED if (own["status"] == "failed").any() else MILESTONE if method.full_set else PLAIN
        )
        _box(axes, 6.45, y, 5.3, 0.37, style.plain(method.label), "; ".join(detail), colour)
        _arrow(axes, (3.3, y), (3.8, y))
        axes.plot([9.1, 9.6], [y, y], color=style.GREY, lw=1)
    ranks = tables.select("subsamples", "main", dataset=dataset)["rank"]
    scoring = (
        f"{tables.setting('classifiers.bootstraps')} bagged k-NN classifiers\n"
        f"{', '.join(map(str, tables.setting('classifiers.neighbours')))} neighbours, three weightings\n"
        f"cell types of {tables.setting('classifiers.min_type_size')} cells or more\nsilhouette, on all cell types"
    )
    _box(axes, 11.15, height / 2, 2.4, 1.1, "Scores, from the labels", scoring, MILESTONE)
    _arrow(axes, (9.6, height / 2), (9.95, height / 2))
    rank = f"The subsamples' rank k runs from {ranks.min()} to {ranks.max()}." if len(ranks) else ""
    style.footnote(
        figure,
        "Cells × genes are those of the first replicate.",
        rank,
        "The full set is put on the subsample's genes.",
    )
    return figure


def _stages(tables: Tables, dataset: str, role: str) -> Iterator[tuple[str, str, str]]:
    """Each stage's name in the table, its heading, and what it does."""
    entry = tables.select("datasets", dataset=dataset).iloc[0]
    qc = {key: value for key, value in json.loads(entry["qc"]).items() if value is not None}
    seen = f"genes in > {tables.setting('filters.min_cell_percent'):g}% of cells"
    flavor, _, n_genes = (
        tables.select("gene_sets", dataset=dataset)
        .set_index("role")
        .loc[role, "genes"]
        .rpartition("_")
    )
    yield "read", "Simulate" if entry["simulated"] else "Read", "counts"
    yield (
        "labelled",
        "Labels",
        "drop unlabelled cells" if entry["labelled"] else "none: keep all cells",
    )
    yield (
        "cell_qc",
        "Cell QC",
        ", ".join(text.format(qc[key]) for key, text in CELL_QC.items() if key in qc)
        or "drop empty cells",
    )
    yield "full_draw", "Draw", f"up to {tables.setting('full_set_cells'):,} cells"
    yield (
        "full_set",
        "Full set",
        seen + (f", total < {qc['max_gene_total']:,g}" if "max_gene_total" in qc else ""),
    )
    yield (
        "draw",
        "Draw",
        "all cells"
        if entry["cells"] == "all"
        else f"{int(entry['cells']):,} cells, at most a third",
    )
    yield (
        "filtered",
        "Filter",
        f"{seen}, cells with > {tables.setting('filters.min_genes')} genes; size factor = total / 10⁴",
    )
    yield "selected", "Select", f"{int(n_genes):,} variable genes ({flavor})"
    yield (
        "subsample",
        "Subsample",
        f"back to counts; cells with > {tables.setting('filters.min_selected_genes')} genes",
    )


def _pipeline(axes: Axes, tables: Tables, dataset: str, role: str, x: float) -> dict[str, float]:
    """Draw one dataset's column of boxes, and return their heights."""
    shared = tables.select("stages", dataset=dataset, genes="")
    measured = {
        row["stage"]: row
        for rows in (shared, tables.select("stages", role, dataset=dataset, replicate=1))
        for _, row in rows.iterrows()
    }
    axes.text(
        x, 0.3, style.dataset_title(tables, dataset, 30), ha="center", va="center", weight="bold"
    )
    centres = {}
    for position, (stage, heading, detail) in enumerate(_stages(tables, dataset, role)):
        centres[stage] = y = 1 + position * PITCH
        colour = (
            FAILED
            if stage not in measured
            else MILESTONE
            if stage in ("full_set", "subsample")
            else PLAIN
        )
        outcome = _shape(measured[stage]) if stage in measured else "failed"
        _box(
            axes,
            x,
            y,
            BOX_WIDTH,
            BOX_HEIGHT,
            f"{heading}: {outcome}",
            style.plain(detail, 40),
            colour,
        )
        if position:
            _arrow(axes, (x, y - PITCH + BOX_HEIGHT / 2), (x, y - BOX_HEIGHT / 2))
    return centres


def _shape(row: pd.Series) -> str:
    return f"{int(row['cells_left']):,} × {int(row['genes_left']):,}"


def _canvas(width: float, height: float) -> tuple[Figure, Axes]:
    """Axes in inches, with y running down."""
    figure = style.new_figure(width + 0.1, height + 0.4)
    axes = figure.subplots()
    axes.set(xlim=(0, width), ylim=(height, 0))
    axes.set_axis_off()
    return figure, axes


def _box(
    axes: Axes,
    x: float,
    y: float,
    width: float,
    height: float,
    heading: str,
    detail: str,
    colour: str,
) -> None:
    corner = (x - width / 2, y - height / 2)
    axes.add_patch(
        FancyBboxPatch(
            corner,
            width,
            height,
            boxstyle="round,pad=0,rounding_size=0.06",
            fc=colour,
            ec=style.GREY,
            lw=0.7,
        )
    )
    split = y + 0.01 - 0.065 * detail.count("\n")
    axes.text(x, split, heading, ha="center", va="bottom", weight="bold", size=8.5)
    axes.text(x, split + 0.02, detail, ha="center", va="top", size=8)


def _arrow(axes: Axes, start: tuple[float, float], end: tuple[float, float]) -> None:
    axes.annotate(
        "",
        end,
        start,
        arrowprops={"arrowstyle": "-|>", "color": style.GREY, "shrinkA": 0, "shrinkB": 0},
    )
