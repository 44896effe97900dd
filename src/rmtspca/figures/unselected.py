"""The track without gene selection: each method's lead over scanpy, and what it costs.

A *lead* is by how much a score is better than scanpy's on the same replicate. A *board* is a
track's leaderboard: see boards.py.
"""

from matplotlib.figure import Figure

from rmtspca.benchmark.results.tables import Tables
from rmtspca.benchmark.results.tracks import UNSELECTED_TRACK, Score, runs_of
from rmtspca.figures import boards, marks, notes, style
from rmtspca.figures.axes import LEAST_SECONDS, log_axis, method_axis, round_ticks, zero_line
from rmtspca.figures.catalogue import NotRun, figure
from rmtspca.figures.requirements import labelled_datasets

LEAD_WIDTH = 2.4  # of a panel, in inches


@figure(track="unselected", tables=["leaderboard_unselected", "runs"], opening=2)
def contest(tables: Tables) -> Figure:
    """From counts to an embedding.

    Each method gets all filtered genes and makes its own choices. Each point is its lead over
    scanpy's recipe on the same replicates of one dataset, so further right is better. The best
    resolution of the clusters is chosen with the labels, and resolution 1 is scanpy's default.
    """
    board = boards.scored_board(tables, UNSELECTED_TRACK)
    methods = _entrants(tables, board)
    scores = [score for score in board.scores if score.ranked]
    looks = style.dataset_looks(board.datasets)

    drawn = style.figure_of_rows(LEAD_WIDTH * len(scores), len(methods), len(looks))
    panels = drawn.subplots(1, len(scores), sharey=True, squeeze=False)[0]
    for axes, score in zip(panels, scores, strict=True):
        leads = score.unit_factor * board.by_dataset(f"{score.name}_lead", methods)
        intervals = score.unit_factor * board.by_dataset(f"{score.name}_lead_ci", methods)
        marks.marks_in_rows(axes, leads, intervals, looks)
        marks.stripe_rows(axes, len(methods))
        axes.set_xlabel(style.plain(_lead_label(score), width=30))
        round_ticks(axes, most=4)
        zero_line(axes)
    for height, row in enumerate(board.summary.loc[methods].itertuples()):
        marks.warn_in_row(panels[0], height, boards.status_of(row))
    method_axis(panels[0], tables, methods)
    marks.dataset_legend(drawn, tables, looks, most_columns=1 + len(scores))
    drawn.add_notes(*_notes(tables, board))
    for score in scores:
        if score.role:  # it is measured on other replicates, such as those at half their counts
            n_replicates = notes.span(notes.replicate_counts(tables.select("runs", score.role)))
            drawn.add_notes(f"The {score.label} has {n_replicates} replicate(s) of its own.")
    return drawn


def _lead_label(score: Score) -> str:
    """Return the name of a lead in this score, such as "fall in k-NN error, in points of %"."""
    change = "fall" if score.better == "lower" else "rise"
    unit = ", in points of %" if score.percent else ""
    return f"{change} in {score.label}{unit}"


@figure(track="unselected", tables=["leaderboard_unselected", "runs"], opening=2)
def error_against_cost(tables: Tables) -> Figure:
    """What fewer errors cost.

    The k-NN error of each method that starts from all genes, against the CPU time of one fit, less
    imports and compilation. The lower left is best. A faint mark is of a method that failed
    somewhere, whose mean cannot be compared with the others.
    """
    datasets = labelled_datasets(tables)
    board = boards.scored_board(tables, UNSELECTED_TRACK)
    looks = style.method_looks(tables, _entrants(tables, board))
    looks = marks.faint_if_incomplete(looks, board.summary["complete"])
    runs = runs_of(tables, UNSELECTED_TRACK)

    drawn, panels = style.figure_of_panels(len(datasets))
    for axes, dataset in zip(panels, datasets, strict=True):
        axes.set_title(style.dataset_title(tables, dataset))
        rows = board.rows.xs(dataset).reindex(looks).dropna(subset=["knn_error", "cpu_seconds"])
        if rows.empty:
            marks.explain_empty(axes, runs[(runs["dataset"] == dataset) & (runs["status"] != "ok")])
            continue
        for method, row in rows.iterrows():
            time = max(row["cpu_seconds"], LEAST_SECONDS)
            interval = 100 * row["knn_error_ci"]
            axes.errorbar(time, 100 * row["knn_error"], interval, lw=0.8, **looks[method])
        axes.update_datalim([(1, 0), (1, 1)], updatex=False)  # the axis shows at least 0 to 1%
        axes.set(ylabel="k-NN error, %", ylim=(0, None))
        log_axis(axes, "CPU seconds")
    drawn.legend(handles=marks.method_handles(tables, looks, runs), loc="outside right upper")
    drawn.add_notes(*_notes(tables, board))
    return drawn


def _entrants(tables: Tables, board: boards.Board) -> list[str]:
    """Return the methods that ran or failed, best first, or raise `NotRun` if there are none.

    The controls are left out, as one would set the axes' scales.
    """
    controls = set(tables.select("methods", family="control")["method"])
    tried = board.tried.index
    methods = [method for method in tried if method not in controls]
    if not methods:
        raise NotRun("None of the `methods` ran in the track without gene selection.")
    return methods


def _notes(tables: Tables, board: boards.Board) -> list[str]:
    """Return the notes that both figures have."""
    return [
        notes.spread(board.replicate_counts, "error bars", notes.T_INTERVALS),
        notes.sizes(tables, UNSELECTED_TRACK.role),
        notes.failures(tables, runs_of(tables, UNSELECTED_TRACK)),
    ]
