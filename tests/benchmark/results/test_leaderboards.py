"""Leaderboards of the committed scores, against sums that are worked out here."""

import pandas as pd
import pytest
from scipy import stats

from rmtspca.benchmark.results.leaderboards import leaderboard
from rmtspca.benchmark.results.tables import Tables
from rmtspca.benchmark.results.tracks import INTEGRATION_TRACK, PAPER_TRACK, UNSELECTED_TRACK
from support.scored import SNAPSHOTS, EditedSnapshot


@pytest.fixture(scope="module")
def tables():
    return Tables(SNAPSHOTS / "samples")


@pytest.fixture(scope="module")
def board(tables):
    return leaderboard(tables, UNSELECTED_TRACK).set_index(["dataset", "method"])


def test_the_interval_of_all_is_the_t_interval_over_the_datasets(tables, board):
    rows = tables.select("classification", method="embed", weights="distance", neighbours=25)
    test = stats.ttest_1samp(rows.groupby("dataset")["gain"].mean().dropna(), 0)
    low, high = test.confidence_interval()
    assert board.loc[("(all)", "embed"), "knn_gain"] == pytest.approx((high + low) / 2)
    assert board.loc[("(all)", "embed"), "knn_gain_ci"] == pytest.approx((high - low) / 2)


def test_clusters_are_scored_at_the_default_resolution_and_at_the_best(tables, board):
    rows = tables.select("clustering", dataset="baron", method="embed")
    aris = rows.pivot(index="replicate", columns="resolution", values="ari")
    assert board.loc[("baron", "embed"), "default_ari"] == pytest.approx(aris[1].mean())
    assert board.loc[("baron", "embed"), "ari"] == pytest.approx(aris.max(axis=1).mean())


def test_the_overall_rank_is_the_mean_of_the_ranks_and_orders_the_rows(tables, tmp_path):
    with_every_score = tables["neighbour_agreement"]["method"].unique()
    EditedSnapshot("samples", tmp_path).keep("method", with_every_score)
    rows = leaderboard(Tables(tmp_path), UNSELECTED_TRACK).query("dataset == '(all)'")
    assert len(rows) == 7
    ranks = rows[["knn_error_rank", "ari_rank", "default_ari_rank", "neighbour_agreement_rank"]]
    assert rows["overall_rank"].to_numpy() == pytest.approx(ranks.mean(axis=1))
    assert rows["overall_rank"].is_monotonic_increasing


def test_a_failure_puts_the_winner_last_overall_and_on_that_dataset_alone(tmp_path):
    run = EditedSnapshot("studies", tmp_path)
    run.fail("pancreas", "integrate_embed", replicate=1)
    board = leaderboard(Tables(tmp_path), INTEGRATION_TRACK).set_index("dataset")
    last = board.groupby("dataset").tail(1).query("method == 'integrate_embed'")
    assert list(last.index) == ["(all)", "pancreas"]
    assert last["overall_rank"].isna().all()
    assert not last["complete"].any()


def test_each_row_of_one_job_has_its_own_dimensions(tmp_path):
    run = EditedSnapshot("pbmc", tmp_path)
    keys = {
        "dataset": "kang_ifnb",
        "genes": "seurat_2000",
        "replicate": 1,
        "quantity": "dimensions",
    }
    added = pd.DataFrame(keys | {"method": ["dca_latent", "dca_denoised"], "value": [32, 5]})
    run.edit(lambda name, rows: added if name == "fits" else rows)
    board = leaderboard(Tables(tmp_path), PAPER_TRACK).set_index(["dataset", "method"])
    assert board.loc["kang_ifnb", "dimensions"].dropna().to_dict() == {
        "dca_latent": 32,
        "dca_denoised": 5,
    }


def test_a_dataset_without_labels_costs_no_method_its_rank_or_its_time(tmp_path):
    def without_labels(name, rows):
        if name == "runs":
            is_skipped = rows.eval("dataset == 'kang_ifnb' and method != 'fista'")
            return rows.assign(status=rows["status"].mask(is_skipped, "skipped"))
        if name in ("classification", "clustering", "silhouette", "balanced_error"):
            return rows[rows["dataset"] != "kang_ifnb"]
        return rows

    EditedSnapshot("pbmc", tmp_path).edit(without_labels)
    board = leaderboard(Tables(tmp_path), PAPER_TRACK).set_index(["dataset", "method"])
    overall = board.loc["(all)"].loc[["pca", "magic", "fista"]]
    assert overall[["overall_rank", "knn_gain", "cpu_seconds"]].notna().all(axis=None)
