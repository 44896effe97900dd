"""The lines that a run ends with: the leaders of each track.

A *board* is a track's leaderboard: see boards.py.
"""

import pandas as pd

from rmtspca.benchmark.results.tables import Tables
from rmtspca.benchmark.results.tracks import PAPER_TRACK, STUDY_SCORES, TRACKS
from rmtspca.figures.boards import Board, as_text, heading_of

LEADERS = 4  # shown of a track of one sample, which may have thirty methods
MOST_SCORES = 3  # that fit a terminal's line
# These come before the other scores of their tracks.
FIRST_SCORES = {
    "paper": ("knn_gain", "default_ari", "held_out"),
    "unselected": ("knn_error", "default_ari", "neighbour_agreement"),
}
VERDICT_WORDS = {
    "holds": "hold",
    "fails": "fail",
    "unclear": "are unclear",
    "not run": "were not run",
}


def headline(tables: Tables) -> list[str]:
    """Return a short table for each track that has scores, with a blank line between them."""
    lines: list[str] = []
    for track in reversed(TRACKS.values()):  # the last lines are those that a user sees
        board = Board(tables, track)
        if not board.scores:
            continue
        if lines:
            lines.append("")
        lines += _lines_of_track(tables, board)
        if track is PAPER_TRACK and tables.setting("compare_with_paper"):
            lines.append(_claims_line(tables))
    if any("±" in line for line in lines):
        lines.append("A ± is a 95% interval. A rank is a mean over scores, and 1 is best.")
    return lines


def _lines_of_track(tables: Tables, board: Board) -> list[str]:
    """Return a heading, and a line for each method that is shown."""
    tried = board.tried
    text = as_text(tried[tried.index.isin(_shown_methods(tables, board))], board.scores)
    text.loc[text["replicates"] == "failed", "method"] += " (failed)"

    first_names = FIRST_SCORES.get(board.track.name, ())
    # False sorts first: so `FIRST_SCORES`, then the ranked scores, then the rest.
    scores = sorted(
        board.scores, key=lambda score: (score.name not in first_names, not score.ranked)
    )
    headings = ["method", "rank", *map(heading_of, scores[:MOST_SCORES]), "CPU s"]

    titles = ", ".join(tables["datasets"].set_index("dataset").loc[board.datasets, "title"])
    subject = f"mean over {titles}" if len(board.datasets) > 1 else titles
    heading = f"{board.track.title} ({subject}), {len(text)} of {len(tried)} methods:"
    return [heading, *_aligned(text.filter(headings))]


def _shown_methods(tables: Tables, board: Board) -> list[str]:
    """Return the leaders, the baseline, the user's methods, and those with bars in Figure 2.

    Integration, label transfer and denoising show all their methods.
    """
    best_first = list(board.summary.index)
    if board.track.name in STUDY_SCORES:
        return best_first
    methods = tables["methods"]
    always_shown = methods.loc[methods["bar"] | ~methods["built_in"], "method"]
    return [*best_first[:LEADERS], board.track.baseline, *always_shown]


def _claims_line(tables: Tables) -> str:
    """Count the verdicts on the paper's claims."""
    counts = tables["claims"]["verdict"].value_counts()
    parts = [f"{counts.get(verdict, 0)} {words}" for verdict, words in VERDICT_WORDS.items()]
    return f"Of the paper's claims, {', '.join(parts)}."


def _aligned(text: pd.DataFrame) -> list[str]:
    """Return a table as lines, with its first column flush left and the others flush right."""
    rows = [list(text.columns), *text.to_numpy().tolist()]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for first, *others in rows:
        flush_right = [cell.rjust(width) for cell, width in zip(others, widths[1:], strict=True)]
        lines.append("  ".join([first.ljust(widths[0]), *flush_right]).rstrip())
    return lines
