"""One dataset with two replicates, on the second of which the best method fails."""

import re

import pandas as pd
import pytest
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.text import Text

from rmtspca.benchmark.results.layout import COLUMNS
from rmtspca.benchmark.results.tables import Tables
from rmtspca.figures import (
    classification,
    leaderboard,
    noise_reduction,
    overview,
    studies,
    unselected,
)
from rmtspca.figures.catalogue import Entry
from rmtspca.figures.headline import headline
from rmtspca.figures.render import render
from rmtspca.figures.report import write_report
from support.scored import EditedSnapshot

FAILING = {
    "pbmc": ["w_full"],
    "samples": ["embed"],
    "studies": ["integrate_embed", "transfer_labels", "denoise"],
}
# Each figure with its snapshot, and its failing method if it has a row for each method.
FIGURES = [
    ("pbmc", classification.fig3_classification, "w_full"),
    ("pbmc", classification.figS11_silhouette, "w_full"),
    ("pbmc", leaderboard.leaderboard, "w_full"),
    ("pbmc", overview.overview_paper, "w_full"),
    ("samples", overview.overview_unselected, "embed"),
    ("samples", unselected.contest, "embed"),
    ("samples", unselected.error_against_cost, None),
    ("studies", overview.overview_transfer, "transfer_labels"),
    ("studies", studies.integration, None),
    ("studies", studies.transfer, None),
    ("studies", studies.denoising, None),
]


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    runs = {}
    for snapshot, methods in FAILING.items():
        run = EditedSnapshot(snapshot, tmp_path_factory.mktemp(snapshot) / "tables")
        run.keep("dataset", ["kang_ifnb"])
        run.keep("replicate", [1, 2])
        for method in methods:
            run.fail("kang_ifnb", method, replicate=2)
        run.configure(compare_with_paper=False, title="Tom's <b>cells</b>")
        pd.DataFrame(columns=COLUMNS["steps"]).to_csv(
            run.folder / "steps.tsv", sep="\t", index=False
        )
        runs[snapshot] = run.summarised()
    return runs


def n_bars_and_bands(figure):
    bars = [bar for lines in figure.findobj(LineCollection) for bar in lines.get_segments()]
    return sum(len(bar) > 1 for bar in bars) + len(figure.findobj(PolyCollection))


@pytest.mark.parametrize(
    ("snapshot", "draw", "failing"), FIGURES, ids=[draw.__name__ for _, draw, _ in FIGURES]
)
def test_a_figure_has_no_interval_and_shows_the_failure(runs, snapshot, draw, failing):
    tables = runs[snapshot]
    figure = draw(tables)
    assert n_bars_and_bands(figure) == 0
    on_figure = " ".join(text.get_text() for text in figure.findobj(Text))
    assert re.search("failed|incomplete", on_figure)
    assert not figure.get_supxlabel()
    assert "FAILED jobs leave gaps in: kang_ifnb" in " ".join(figure.notes)
    assert "paper has" not in " ".join(figure.notes)
    if failing:
        labels = [label.get_text() for label in figure.axes[0].get_yticklabels()]
        assert labels[-1] == tables.select("methods", method=failing)["label"].item()


def test_the_mark_of_the_failed_method_is_faint_where_it_has_no_row(runs):
    legend = unselected.error_against_cost(runs["samples"]).legends[0]
    entries = zip(legend.get_texts(), legend.legend_handles, strict=True)
    faint = [text.get_text() for text, mark in entries if mark.get_alpha()]
    assert faint == ["rmtspca.embed (1 job failed)"]


def test_the_curves_and_bars_have_their_replicates_as_points_and_no_interval(runs):
    figure = noise_reduction.fig2_noise_reduction(runs["pbmc"])
    assert n_bars_and_bands(figure) == 0
    dots = [line for line in figure.axes[1].lines if line.get_marker() == "."]
    assert [len(line.get_xdata()) for line in dots] == [2, 2, 2]


@pytest.mark.parametrize("snapshot", FAILING)
def test_the_closing_lines_have_no_interval_and_no_claims(runs, snapshot):
    lines = "\n".join(headline(runs[snapshot]))
    assert "kang_ifnb" in lines
    assert not re.search("±|claims", lines)


def rendered_report(tables, folder):
    """Return the page of a report with Figure 3, without its pictures and attachments."""
    (folder / "figures").mkdir()
    entry = Entry("fig3_classification", classification.__file__, "Figure 3.").as_params()
    rendered = render(entry, tables, folder / "figures")
    write_report(folder / "report.html", tables, [entry | rendered._asdict()])
    return re.sub(r'"data:[^"]*"', "", (folder / "report.html").read_text())


def test_a_users_report_has_their_title_the_notes_and_nothing_of_the_paper(runs, tmp_path):
    page = rendered_report(runs["pbmc"], tmp_path)
    assert "<h1>Tom&#39;s &lt;b&gt;cells&lt;/b&gt;</h1>" in page
    assert re.search(r"<figcaption>.*FAILED jobs leave gaps.*</figcaption>", page)
    assert not re.search(r"claims|paper has|\d\s±", page)
    assert b"/Type3" not in (tmp_path / "figures/fig3_classification.pdf").read_bytes()


def test_a_report_that_asks_for_it_has_the_claims_and_the_papers_sizes(runs, tmp_path):
    run = EditedSnapshot("tissues", tmp_path / "tables")
    (run.folder / "steps.tsv").write_bytes((runs["pbmc"].folder / "steps.tsv").read_bytes())
    page = rendered_report(Tables(run.folder), tmp_path)
    assert 'id="claims"' in page
    assert "where the paper has 3,000 × 2,000" in page
