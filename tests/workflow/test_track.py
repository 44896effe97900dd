"""The track without gene selection, entered by a script and by a command, on simulated cells."""

import shutil

import anndata
import numpy as np
import pytest

from rmtspca.benchmark.results.leaderboards import leaderboard
from rmtspca.benchmark.results.tables import Tables
from rmtspca.benchmark.results.tracks import UNSELECTED_TRACK
from rmtspca.figures.boards import as_text
from support.planted import typed_counts
from support.runs import (
    ROOT,
    TINY,
    add_file,
    command_rule,
    methods_in,
    planned,
    prepare,
    run,
    table,
)
from support.writers import as_anndata

BOARD = "results/tiny/tables/leaderboard_unselected.tsv"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("track")
    rule = (ROOT / "config/examples/my_method.smk").read_text()
    add_file(
        folder,
        "rules/methods/mine.smk",
        rule.replace("params:", 'params:\n        gene_sets=["unselected"],'),
    )
    add_file(
        folder, "rules/methods/by_depth.smk", command_rule("by_depth", gene_sets=["unselected"])
    )
    shutil.copy(ROOT / "config/examples/my_method.py", folder / "rules/methods")
    as_anndata(typed_counts(600, 150, seed=1)[0]).write_h5ad(folder / "bare.h5ad")
    prepare(
        folder,
        datasets=[*TINY["datasets"], {"name": "bare", "path": "bare.h5ad"}],
        methods=["my_method", "by_depth", "random_unselected", "sctransform"],
        tracks=["unselected"],
        unselected={"half_replicates": 1},
    )
    return folder


@pytest.fixture(scope="module")
def board(folder):
    """Without the UMAPs, whose package takes half a minute to compile."""
    run(folder, BOARD)
    return table(folder, "leaderboard_unselected").set_index(["dataset", "method"])


def test_both_kinds_of_method_enter_beside_scanpy_and_get_all_genes(folder, board):
    assert board.loc["planted", "knn_error"].lt(0.1).to_dict() == {
        "my_method": True,
        "scanpy": True,
        "by_depth": False,
        "random_unselected": False,
        "sctransform": False,
    }
    given = anndata.read_h5ad(
        folder / "results/tiny/work/planted/all/1/replicate_files/counts.h5ad"
    )
    assert (given.shape, list(given.obs)) == ((150, 150), ["size_factor"])
    assert list(table(folder, "clustering"))[:7] == [
        "dataset",
        "genes",
        "replicate",
        "method",
        "resolution",
        "ari",
        "nmi",
    ]


def test_the_lead_is_paired_with_scanpy_and_the_ranks_follow_the_scores(board):
    rows = board.loc["planted"].drop("sctransform")
    assert rows["knn_error_lead"].to_numpy() == pytest.approx(
        rows.loc["scanpy", "knn_error"] - rows["knn_error"], abs=1e-5
    )
    assert rows["ari_rank"].tolist() == rows["ari"].rank(ascending=False).tolist()


def test_a_method_that_failed_on_one_dataset_has_no_mean_and_comes_last(folder, board, tmp_path):
    shutil.copytree(folder / "results/tiny/tables", tmp_path, dirs_exist_ok=True)
    rows, runs = table(folder, "neighbour_agreement"), table(folder, "runs")
    runs.loc[runs.eval("dataset == 'bare' and method == 'my_method'"), "status"] = "failed"
    runs.to_csv(tmp_path / "runs.tsv", sep="\t", index=False)
    rows.query("dataset != 'bare' or method != 'my_method'").to_csv(
        tmp_path / "neighbour_agreement.tsv", sep="\t"
    )
    found = (
        leaderboard(Tables(tmp_path), UNSELECTED_TRACK)
        .query("dataset == '(all)' and replicates > 0")
        .set_index("method")
    )
    assert found["complete"].to_dict() == {name: name != "my_method" for name in found.index}
    assert found.index[-1] == "my_method"
    assert found.loc["my_method"].filter(like="neighbour_agreement").isna().all()
    assert "Power + PCA (incomplete)" in list(as_text(found, scores=[])["method"])
    scanpy = board.xs("scanpy", level="method")["neighbour_agreement"]
    assert scanpy["(all)"] == pytest.approx(scanpy[["bare", "planted"]].mean())


def test_unlabelled_cells_get_a_leaderboard_too(board):
    rows = board.loc["bare"].dropna(subset="neighbour_agreement")
    assert set(rows.index[:2]) == {"my_method", "scanpy"}
    assert (
        np.abs(rows["neighbour_agreement"].iloc[2:]).max() < rows["neighbour_agreement"].iloc[1] / 5
    )
    assert rows["knn_error"].isna().all()


def test_without_conda_sctransform_is_skipped_with_the_reason(folder, board):
    rows = table(folder, "runs").query("method == 'sctransform'")
    assert set(rows["status"]) == {"skipped"}
    assert rows["reason"].str.contains("--sdm conda").all()


def test_a_method_of_the_users_keeps_a_name_that_the_track_also_has(tmp_path):
    add_file(
        prepare(tmp_path, methods=["scanpy"]),
        "rules/methods/a.smk",
        command_rule("scanpy"),
    )
    assert "seurat_100/1/methods/scanpy/scanpy.npz" in run(tmp_path, "--dry-run")


def test_the_open_preset_plans_each_rival_and_two_replicates_of_the_slow(tmp_path):
    output = run(tmp_path, "--configfile", "open", "--config", "tracks=[unselected]", "--dry-run")
    for method, replicates in {
        "embed": 10,
        "scanpy_pearson": 10,
        "scvi_defaults": 2,
        "glmpca_unselected": 2,
    }.items():
        assert f"baron/all/{replicates}/methods/{method}/" in output
        assert f"baron/all/{replicates + 1}/methods/{method}/" not in output
    assert "baron/all_half/1/methods/scvi_defaults/" in output
    assert "kang_ifnb/all_half/1/methods/scvi_defaults/" not in output
    assert "kang_ifnb/all_half/3/methods/embed/" in output


def test_a_users_own_file_under_a_built_in_name_is_read_and_not_downloaded(tmp_path):
    datasets = [{"name": "mouse_bladder", "path": "my cells.h5ad", "labels": "cell_type"}]
    assert methods_in(planned(prepare(tmp_path, datasets=datasets))) == {"pca", "fista"}
    run(tmp_path, "results/tiny/tables/subsamples.tsv")
    assert table(tmp_path, "stages")["cells_left"].max() == 600


def test_figure_s1_is_not_simulated_without_the_papers_track(folder):
    run(folder, "results/tiny/tables/detail/spiked_eigenvalues.tsv")
    assert table(folder, "detail/spiked_eigenvalues").empty


def test_a_method_that_is_asked_for_runs_though_the_demo_leaves_it_out(tmp_path):
    assert "glmpca" in methods_in(
        planned(tmp_path, "--configfile", "demo", "--config", "methods=[glmpca]")
    )
