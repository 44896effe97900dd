"""The track without gene selection, with every real rival. sctransform joins if conda is there."""

import shutil

import pytest

from support.legible import FIGURES, LONG_TITLE, assert_legible
from support.runs import ROOT, TINY, prepare, run, table

pytestmark = pytest.mark.slow
HAS_CONDA = bool(shutil.which("conda"))
RIVALS = {
    *("embed", "bayes_all_genes", "paper_recipe", "scanpy", "scanpy_all_genes", "scanpy_pearson"),
    *("glmpca_unselected", "bipca_unselected_shrunk", "bipca_unselected_denoised", "scvi_defaults"),
}
if HAS_CONDA:
    RIVALS.add("sctransform")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    datasets = [TINY["datasets"][0] | {"title": LONG_TITLE}]
    folder = prepare(
        tmp_path_factory.mktemp("rivals"), datasets=datasets, methods="all", tracks=["unselected"]
    )
    with_conda = ["--sdm", "conda", "--conda-prefix", str(ROOT / "results/_cache/conda")]
    (folder / "output.txt").write_text(run(folder, *(with_conda if HAS_CONDA else [])))
    return folder


@pytest.fixture(scope="module")
def board(folder):
    return (
        table(folder, "leaderboard_unselected")
        .query("dataset == 'planted' and replicates > 0")
        .set_index("method")
    )


def test_every_rival_separates_the_planted_types(board):
    assert set(board.index) == {*RIVALS, "random_unselected"}
    assert board.loc[list(RIVALS), "knn_error"][lambda error: error > 0.1].to_dict() == {}


@pytest.mark.parametrize(
    ("metric", "sign"), [("ari", 1), ("nmi", 1), ("neighbour_agreement", 1), ("balanced_error", -1)]
)
def test_the_random_control_comes_last(board, metric, sign):
    assert board[metric].notna().all()
    assert (sign * board[metric]).idxmin() == "random_unselected"


@pytest.mark.skipif(not HAS_CONDA, reason="sctransform needs `conda` on the PATH")
def test_the_rule_in_r_ran_in_its_environment_and_was_timed(folder, board):
    log = (folder / "results/tiny/logs/planted/all/1/methods/sctransform.log").read_text()
    assert "Variance stabilizing" in log and "vst.flavor='v2'" in log
    assert board.loc["sctransform", "cpu_seconds"] > 0


def test_the_report_and_the_terminal_show_the_track(folder):
    page = (folder / "results/tiny/report.html").read_text()
    assert all(
        f'<figure id="{name}">' in page
        for name in ("contest", "error_against_cost", "umaps_planted")
    )
    assert set(table(folder, "detail/umaps")["method"]) == RIVALS
    closing = (folder / "output.txt").read_text().partition("From all genes")[2]
    assert "k-NN error, %" in closing
    assert "scanpy (2,000 genes, 50 PCs)" in closing


@pytest.mark.parametrize(
    "entry", [entry for entry in FIGURES if entry.track == "unselected"], ids=lambda e: e.name
)
def test_no_text_is_clipped_or_overlaps(folder, entry):
    assert_legible(folder, entry)
