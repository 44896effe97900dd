"""Figures S2–S5: flow charts, drawn from the config and from the counts that the run measured.

Places and sizes are in inches, and y runs down the page. A *stage* is one step from the counts to a
subsample. In Figure S3 the subsample's stages are the *trunk*, those of the full set are a *branch*
to its left, and the *bus* is the line from the subsample to every method.

A `role` names a gene set by its use, such as `main`: see `Tables.select`.
"""

import json
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch

from rmtspca.benchmark.results.tables import Tables
from rmtspca.figures import notes, style
from rmtspca.figures.catalogue import figure

CELL_LIMITS = {
    "min_genes": "genes > {:,g}",
    "min_counts": "counts ≥ {:,g}",
    "max_genes": "genes < {:,g}",
    "max_counts": "counts < {:,g}",
    "max_mito_percent": "mito < {:g}%",
}
MILESTONES = ("full_set", "subsample")  # the stages that later jobs start from
MILESTONE_COLOUR = "#D4E9F7"

STAGE_WIDTH = 2.6
STAGE_HEIGHT = 0.72
STAGE_PITCH = 0.92  # from one stage down to the next
LINE_HEIGHT = 0.13  # of a stage's text
TITLE_Y = 0.3
FIRST_STAGE_Y = 1.0
COLUMN_PITCH = 2.8  # from one dataset's column of stages to the next
PIPELINE_HEIGHT = 8.9  # of a title and nine stages

BRANCH_X = 1.4  # of the full set's column, in Figure S3
TRUNK_X = 4.4  # of the subsample's column
BUS_X = 5.95  # of the line from the subsample to every method
STEP_WIDTH = 1.28
STEP_HEIGHT = 0.38
STEP_PITCH = 1.48  # from one step of a method to the next
METHOD_PITCH = 0.48  # from one method down to the next
FIRST_METHOD_Y = 0.8
METHOD_NAME_WIDTH = 2.6  # of a method's name, after its steps


class _Stage(NamedTuple):
    """One step from the counts to a subsample."""

    heading: str
    detail: str


@figure(track="paper", tables=[])
def figS2_pipeline(tables: Tables) -> Figure:
    """Figure S2. From counts to a subsample.

    The thresholds come from the config. The cells × genes left at each stage are those of the
    first replicate, on the gene set of Figure 1.
    """
    datasets = list(tables["datasets"]["dataset"])
    drawn, axes = _canvas(len(datasets) * COLUMN_PITCH, PIPELINE_HEIGHT)
    for column, dataset in enumerate(datasets):
        _draw_pipeline(axes, tables, dataset, "spectrum", x=(column + 0.5) * COLUMN_PITCH)
    return drawn


@figure(track="paper", tables=["runs", "detail/reference_sizes"], per_dataset=True)
def figS3_design(tables: Tables, dataset: str) -> Figure:
    """Figures S3–S5. The design of the benchmark.

    Every method gets the same subsample, without its labels, and takes it through the steps in its
    row. Only the branch of the full set sees more cells: it takes over the subsample's genes (red
    arrows). Cells × genes are those of the first replicate, and k is the number of outliers after
    biwhitening.
    """
    runs = tables.select("runs", role="main", dataset=dataset)
    methods = tables.select("methods", paper=True, embedding=True)
    methods = methods[methods["method"].isin(runs["method"])]
    on_subsample = list(methods[~methods["full_set"]].itertuples())
    on_full_set = list(methods[methods["full_set"]].itertuples())
    most_steps = max(len(_steps_of(method)) for method in on_subsample + on_full_set)

    # The rows of the full set lie below the trunk, so that their line crosses no other.
    subsample_rows = [FIRST_METHOD_Y + METHOD_PITCH * row for row in range(len(on_subsample))]
    lowest = max(PIPELINE_HEIGHT, *subsample_rows)
    full_set_rows = [lowest + METHOD_PITCH * (row + 1) for row in range(len(on_full_set))]
    width = BUS_X + most_steps * STEP_PITCH + METHOD_NAME_WIDTH
    drawn, axes = _canvas(width, max([lowest, *full_set_rows]) + STEP_HEIGHT)

    stage_heights = _draw_pipeline(axes, tables, dataset, "main", TRUNK_X)
    _draw_bus(axes, (TRUNK_X + STAGE_WIDTH / 2, stage_heights["subsample"]), BUS_X, subsample_rows)
    branch_end = _draw_full_set_branch(axes, tables, dataset, stage_heights)
    for y in full_set_rows:
        axes.plot([BRANCH_X, BRANCH_X, BUS_X], [branch_end, y, y], color=style.GREY, lw=1)
    for method, y in zip(on_subsample + on_full_set, subsample_rows + full_set_rows, strict=True):
        _draw_method(axes, method, runs[runs["method"] == method.method], y, most_steps)

    ranks = tables.select("subsamples", role="main", dataset=dataset)["rank"]
    neighbours = ", ".join(map(str, tables.setting("classifiers.neighbours")))
    drawn.add_notes(
        "" if ranks.empty else f"Here k is {notes.span(ranks)}.",
        f"Each embedding is scored by {tables.setting('classifiers.bootstraps')} bagged k-NN "
        f"classifiers with {neighbours} neighbours, on the cell types of "
        f"{tables.setting('classifiers.min_type_size')} cells or more.",
        notes.tuning(tables, methods["method"]),
        notes.failures(tables, runs[runs["method"].isin(methods["method"])]),
    )
    return drawn


def _stages(tables: Tables, dataset: str, role: str) -> dict[str, _Stage]:
    """Return what each stage does to a dataset, by the stage's name in stages.tsv."""
    entry = tables.select("datasets", dataset=dataset).iloc[0]
    limits = {key: value for key, value in json.loads(entry["qc"]).items() if value is not None}
    cell_limits = [text.format(limits[key]) for key, text in CELL_LIMITS.items() if key in limits]
    seen_genes = f"genes in > {tables.setting('filters.min_cell_percent'):g}% of cells"
    gene_limits = [seen_genes]
    if "max_gene_total" in limits:
        gene_limits.append(f"total < {limits['max_gene_total']:,g}")
    drawn_cells = "all cells"
    if entry["cells"] != "all":
        drawn_cells = f"{int(entry['cells']):,} cells, at most a third"
    gene_set = tables.select("gene_sets", dataset=dataset).set_index("role").loc[role, "genes"]
    flavor, _, n_genes = gene_set.rpartition("_")  # of a name such as seurat_v3_2000
    return {
        "read": _Stage("Simulate" if entry["simulated"] else "Read", "counts"),
        "labelled": _Stage(
            "Labels", "drop unlabelled cells" if entry["labelled"] else "none: keep all cells"
        ),
        "cell_qc": _Stage("Cell QC", ", ".join(cell_limits) or "drop empty cells"),
        "full_draw": _Stage("Draw", f"up to {tables.setting('full_set_cells'):,} cells"),
        "full_set": _Stage("Full set", ", ".join(gene_limits)),
        "draw": _Stage("Draw", drawn_cells),
        "filtered": _Stage("Filter", f"{seen_genes}, {_filtered_cells(tables)}"),
        "selected": _Stage("Select", f"{int(n_genes):,} variable genes ({flavor})"),
        "subsample": _Stage("Subsample", _selected_cells(tables)),
    }


def _filtered_cells(tables: Tables) -> str:
    """Describe what is done to the cells once the rare genes are gone."""
    return f"cells with > {tables.setting('filters.min_genes')} genes; size factor = total / 10⁴"


def _selected_cells(tables: Tables) -> str:
    """Describe what is done to the cells once the variable genes are selected."""
    return f"back to counts; cells with > {tables.setting('filters.min_selected_genes')} genes"


def _draw_pipeline(
    axes: Axes, tables: Tables, dataset: str, role: str, x: float
) -> dict[str, float]:
    """Draw one dataset's column of stages, centred on `x`, and return the y of each by its name.

    A stage with no row in stages.tsv is marked as failed.
    """
    # The stages up to the full set belong to no gene set.
    of_dataset = tables.select("stages", dataset=dataset, genes="")
    of_replicate = tables.select("stages", role, dataset=dataset, replicate=1)
    shapes = _shapes(of_dataset) | _shapes(of_replicate)
    title = style.dataset_title(tables, dataset, width=30, most_lines=3)
    axes.text(x, TITLE_Y, title, ha="center", va="center", weight="bold")

    heights = {}
    for row, (name, stage) in enumerate(_stages(tables, dataset, role).items()):
        y = FIRST_STAGE_Y + row * STAGE_PITCH
        heights[name] = y
        colour = MILESTONE_COLOUR if name in MILESTONES else style.PALE
        if name not in shapes:
            colour = style.PALE_RED
        heading = f"{stage.heading}: {shapes.get(name, 'failed')}"
        _draw_stage(axes, (x, y), _Stage(heading, stage.detail), colour)
        if row > 0:
            _draw_arrow_from_stage_above(axes, x, y)
    return heights


def _draw_full_set_branch(
    axes: Axes, tables: Tables, dataset: str, stage_heights: dict[str, float]
) -> float:
    """Draw the stages that put the full set on the subsample's genes. Return their lowest y."""
    sizes = tables.select("detail/reference_sizes", role="main", dataset=dataset, replicate=1)
    shape = _shapes(sizes).get("reference_full")
    stages = {
        "filtered": _Stage("Filter", f"the subsample's genes, {_filtered_cells(tables)}"),
        "selected": _Stage("Select", "the subsample's variable genes"),
        "subsample": _Stage(
            f"All cells: {shape}" if shape else "All cells", _selected_cells(tables)
        ),
    }
    trunk_left = TRUNK_X - STAGE_WIDTH / 2
    fork_y = stage_heights["full_set"]
    axes.plot([trunk_left, BRANCH_X], [fork_y, fork_y], color=style.GREY, lw=1)
    _draw_arrow(axes, (BRANCH_X, fork_y), (BRANCH_X, stage_heights["filtered"] - STAGE_HEIGHT / 2))
    for name, stage in stages.items():
        y = stage_heights[name]
        colour = MILESTONE_COLOUR if name in MILESTONES else style.PALE
        _draw_stage(axes, (BRANCH_X, y), stage, colour)
    for name in ("filtered", "selected"):
        y = stage_heights[name]
        _draw_arrow(axes, (trunk_left, y), (BRANCH_X + STAGE_WIDTH / 2, y), style.RED)
        _draw_arrow_from_stage_above(axes, BRANCH_X, y + STAGE_PITCH)
    return stage_heights["subsample"] + STAGE_HEIGHT / 2


def _steps_of(method: Any) -> list[str]:
    """Return the steps of a row of methods.tsv.

    If it declares none, they are "the method", after "log-normalise" if that is its input.
    """
    if method.steps:
        return method.steps.split(" > ")
    return ["log-normalise", "the method"] if method.input == "log_normalised" else ["the method"]


def _draw_method(axes: Axes, method: Any, runs: pd.DataFrame, y: float, most_steps: int) -> None:
    """Draw a method's chain of steps to the right of the bus, and its name at the row's end.

    `method` is a row of methods.tsv, and `runs` are its rows of runs.tsv. All names begin after the
    longest chain, which has `most_steps`.
    """
    n_failed = int((runs["status"] == "failed").sum())
    colour = style.PALE_RED if n_failed else style.PALE
    right = BUS_X
    for step in _steps_of(method):
        left = right + STEP_PITCH - STEP_WIDTH
        centre = left + STEP_WIDTH / 2
        _draw_arrow(axes, (right, y), (left, y))
        _draw_box(axes, (centre, y), STEP_WIDTH, STEP_HEIGHT, colour)
        unbroken = step.replace(" γ*", "\N{NO-BREAK SPACE}γ*")  # keeps "0.6 γ*" on one line
        text = style.plain(unbroken, width=20, most_lines=2)
        axes.text(centre, y, text, ha="center", va="center", size=7.5)
        right += STEP_PITCH

    label_x = BUS_X + most_steps * STEP_PITCH + 0.15
    axes.plot([right, label_x - 0.05], [y, y], ":", color=style.GREY, lw=0.8)
    outcome = f"{(runs['status'] == 'ok').sum()} of {len(runs)} replicates ran"
    if n_failed:
        outcome += f", {n_failed} failed"
    axes.text(
        label_x,
        y,
        style.plain(method.label, width=34, most_lines=1),
        va="bottom",
        weight="bold",
        size=8,
    )
    axes.text(label_x, y + 0.02, outcome, va="top", size=7.5)


def _shapes(stages: pd.DataFrame) -> dict[str, str]:
    """Return the "cells × genes" of some rows of stages.tsv, by stage."""
    return {
        row.stage: f"{int(row.cells_left):,} × {int(row.genes_left):,}"
        for row in stages.itertuples()
    }


def _canvas(width: float, height: float) -> tuple[style.NotedFigure, Axes]:
    """Return a figure, and invisible axes that fill it."""
    drawn = style.new_figure(width + 0.1, height + 0.1)
    axes = drawn.subplots()
    axes.set(xlim=(0, width), ylim=(height, 0))
    axes.set_axis_off()
    return drawn, axes


def _draw_stage(axes: Axes, centre: tuple[float, float], stage: _Stage, colour: str) -> None:
    """Draw a box with a stage's heading, and its detail below."""
    _draw_box(axes, centre, STAGE_WIDTH, STAGE_HEIGHT, colour)
    x, y = centre
    detail = style.plain(stage.detail, width=40)
    between = y - LINE_HEIGHT / 2 * detail.count("\n")  # so that the lines together are centred
    axes.text(x, between, stage.heading, ha="center", va="bottom", weight="bold", size=8.5)
    axes.text(x, between + 0.02, detail, ha="center", va="top", size=8)


def _draw_box(
    axes: Axes, centre: tuple[float, float], width: float, height: float, colour: str
) -> None:
    """Draw a box with round corners."""
    x, y = centre
    box = FancyBboxPatch(
        (x - width / 2, y - height / 2),
        width,
        height,
        boxstyle="round,pad=0,rounding_size=0.06",
        facecolor=colour,
        edgecolor=style.GREY,
        lw=0.7,
    )
    axes.add_patch(box)


def _draw_bus(axes: Axes, start: tuple[float, float], x: float, heights: list[float]) -> None:
    """Draw a line across to `x`, and there an upright one that reaches all the heights."""
    start_x, start_y = start
    axes.plot([start_x, x], [start_y, start_y], color=style.GREY, lw=1)
    axes.plot([x, x], [min(start_y, *heights), max(start_y, *heights)], color=style.GREY, lw=1)


def _draw_arrow_from_stage_above(axes: Axes, x: float, y: float) -> None:
    """Draw the arrow that leads down into the stage whose centre is here."""
    _draw_arrow(axes, (x, y - STAGE_PITCH + STAGE_HEIGHT / 2), (x, y - STAGE_HEIGHT / 2))


def _draw_arrow(
    axes: Axes, start: tuple[float, float], end: tuple[float, float], colour: str = style.GREY
) -> None:
    """Draw a straight arrow."""
    look = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", end, start, arrowprops=look)
