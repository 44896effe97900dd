"""Each score of a method against the setting that the config's `sweeps` varies."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from rmtspca.benchmark.results.tables import Tables
from rmtspca.benchmark.results.tracks import TRACKS, Score, runs_of
from rmtspca.figures import notes, style
from rmtspca.figures.boards import Board, heading_of
from rmtspca.figures.catalogue import NotRun, figure

PANEL_WIDTH = 2.6  # inches
PANEL_HEIGHT = 2.1
TITLE_HEIGHT = 0.4
LEGEND_WIDTH = 2.2
LOGARITHMIC_FROM = 10  # the ratio of a setting's largest value to its smallest


@dataclass
class _Sweep:
    """One setting of one method, as one track scored it."""

    method: str  # the row that the sweep varies
    setting: str
    points: dict[str, dict[str, Any]]  # the swept settings of each point, by its row
    board: Board

    @property
    def values(self) -> list[Any]:
        """The values that the setting took, in the order of the config."""
        values = []
        for point in self.points.values():
            if point[self.setting] not in values:
                values.append(point[self.setting])
        return values

    @property
    def scores(self) -> list[Score]:
        """The plotted scores of the track that some point has."""
        rows = self.board.rows.query("method in @self.points")
        return [one for one in self.board.scores if one.plot and rows[one.name].notna().any()]

    def lines(self) -> dict[str, list[str]]:
        """Return the points that share the values of all other settings, by those values."""
        lines: dict[str, list[str]] = {}
        for row, point in self.points.items():
            others = [f"{key} = {value}" for key, value in point.items() if key != self.setting]
            lines.setdefault(", ".join(others), []).append(row)
        return lines


@figure(tables=["runs", *(track.table for track in TRACKS.values())])
def sweeps(tables: Tables) -> Figure:
    """How does each score depend on a method's settings?

    Each panel shows one score against a setting that `sweeps` varies. The best value is chosen on
    the cells that are scored, so it flatters the method beside others at their defaults.
    """
    if not any(tables["methods"].get("sweep_of", [])):  # the tables of older runs lack the column
        raise NotRun("`sweeps` is empty.")
    scored = [sweep for sweep in _sweeps_in(tables) if sweep.scores]
    if not scored:
        raise NotRun("No method in `sweeps` was scored.")

    _, n_columns = style.even_grid(max(len(sweep.scores) for sweep in scored))
    panel_rows = [ceil(len(sweep.scores) / n_columns) for sweep in scored]
    heights = [TITLE_HEIGHT + PANEL_HEIGHT * n_rows for n_rows in panel_rows]
    drawn = style.new_figure(PANEL_WIDTH * n_columns + LEGEND_WIDTH, sum(heights))
    sections = drawn.subfigures(len(scored), squeeze=False, height_ratios=heights).ravel()
    for section, sweep in zip(sections, scored, strict=True):
        _draw_sweep(section, tables, sweep, n_columns)

    points = [row for sweep in scored for row in sweep.points]
    counts = pd.concat([sweep.board.replicate_counts for sweep in scored])
    runs = pd.concat([runs_of(tables, sweep.board.track) for sweep in scored])
    drawn.add_notes(
        notes.spread(counts[counts.index.isin(points, "method")], "error bars", notes.T_INTERVALS),
        notes.failures(tables, runs[runs["method"].isin(points)]),
    )
    return drawn


def _sweeps_in(tables: Tables) -> Iterator[_Sweep]:
    """Yield each swept setting of each method, for every track of the run."""
    boards = [Board(tables, TRACKS[name]) for name in tables.setting("tracks")]
    for method, rows in tables["methods"].query("sweep_of != ''").groupby("sweep_of", sort=False):
        points = dict(zip(rows["method"], map(json.loads, rows["swept"]), strict=True))
        first_point = next(iter(points.values()))
        for board in boards:
            of_settings = [_Sweep(method, setting, points, board) for setting in first_point]
            # A setting with one value makes no curve, unless the sweep has nothing else.
            yield from [sweep for sweep in of_settings if len(sweep.values) > 1] or of_settings[:1]


def _draw_sweep(section: SubFigure, tables: Tables, sweep: _Sweep, n_columns: int) -> None:
    """Draw a panel for each score, with a line for each dataset and value of other settings."""
    label = style.method_label(tables, sweep.method, 70)
    section.suptitle(
        f"{label}: {sweep.board.track.title.lower()}", x=0.01, ha="left", weight="bold"
    )
    lines = [(dataset, others) for dataset in sweep.board.datasets for others in sweep.lines()]
    looks = style.dataset_looks(map(str, lines)).values()

    n_panels = len(sweep.scores)
    n_rows = ceil(n_panels / n_columns)
    panels = [section.add_subplot(n_rows, n_columns, number + 1) for number in range(n_panels)]
    handles = []
    for (dataset, others), look in zip(lines, looks, strict=True):
        for axes, score in zip(panels, sweep.scores, strict=True):
            _draw_line(axes, sweep, score, dataset, sweep.lines()[others], look)
        text = f"{style.dataset_title(tables, dataset, 28)}\n{style.plain(others, 28)}".strip()
        handles.append(Line2D([], [], label=text, **look))
    for axes, score in zip(panels, sweep.scores, strict=True):
        _label_axes(axes, sweep, score)
    section.legend(handles=handles, loc="outside right center")


def _draw_line(
    axes: Axes, sweep: _Sweep, score: Score, dataset: str, rows: list[str], look: style.Look
) -> None:
    """Draw the mean score of these points on one dataset. A point that failed leaves a gap."""
    values = sweep.values
    place_of = {
        row: _places(values)[values.index(sweep.points[row][sweep.setting])] for row in rows
    }
    rows = sorted(rows, key=place_of.__getitem__)
    means = sweep.board.by_dataset(score.name, rows)[dataset]
    intervals = sweep.board.by_dataset(f"{score.name}_ci", rows)[dataset]
    line_look: style.Look = look | {"ls": "-" if _are_numbers(values) else ""}
    axes.errorbar(
        [place_of[row] for row in rows],
        score.unit_factor * means,
        score.unit_factor * intervals,
        elinewidth=0.8,
        **line_look,
    )


def _label_axes(axes: Axes, sweep: _Sweep, score: Score) -> None:
    """Put a tick at each value of the setting, and name the score."""
    values = sweep.values
    if _are_numbers(values) and 0 < LOGARITHMIC_FROM * min(values) <= max(values):
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(NullLocator())
    axes.set_xticks(_places(values), [style.plain(str(value), 12) for value in values])
    axes.set_xlabel(style.plain(sweep.setting))
    axes.set_title(f"{style.plain(heading_of(score), 32)}\n({score.better} is better)", size=8.5)
    axes.margins(x=0.1)


def _places(values: list[Any]) -> list[float]:
    """Return where each value lies on the axis: a number at itself, and anything else in turn."""
    return values if _are_numbers(values) else list(range(len(values)))


def _are_numbers(values: list[Any]) -> bool:
    return all(type(value) in (int, float) for value in values)  # which leaves out True and False
