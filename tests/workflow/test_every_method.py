"""One run of the whole DAG, with every real baseline and its tuning."""

import json
import shutil
import zipfile

import numpy as np
import pytest
from scipy.linalg import subspace_angles

from rmtspca import RMTSparsePCA
from rmtspca.benchmark.data.stored import CellSet
from support.legible import FIGURES, LONG_TITLE, assert_legible
from support.runs import (
    SNAKEMAKE,
    TINY,
    needs_dca,
    prepare,
    run,
    table,
)

pytestmark = [pytest.mark.slow, needs_dca]
PAPERS_FIGURES = [entry for entry in FIGURES if entry.track in ("", "paper")]
PAPER_ROWS = {
    *(
        "w_full",
        "biwhitened_pca",
        "fista",
        "fista_gs",
        "dictionary",
        "amanpg",
        "dictionary_over",
        "dictionary_counts",
    ),
    *(
        "bipca_shrunk",
        "bipca_denoised",
        "sclens",
        "magic",
        "scvi_latent",
        "scvi_denoised",
        "dca_latent",
        "dca_denoised",
    ),
}
BEYOND_THE_PAPER = {"bayes", "bayes_extra", "pearson", "glmpca", "dyson", "pca_50", "random"}
SWEPT = "pca_50_components_5"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = prepare(
        tmp_path_factory.mktemp("every") / "a folder with spaces",
        datasets=[TINY["datasets"][0] | {"title": LONG_TITLE}],
        methods="all",
        compare_with_paper=True,
        sweeps={"pca_50": {"components": [5]}},
        gene_sets={"alternative": {"genes": 100, "flavor": "seurat"}, "wide": {"genes": 100}},
        replicates={"check": 1, "cell_series": 1},
        cell_series={"multiples": [1, 3]},
        tuning={"trials": 2, "epochs": 40},
    )
    run(folder, "all", "snapshot")
    return folder


def test_every_method_separates_the_planted_types_and_the_control_does_not(folder):
    errors = table(folder, "classification").groupby("method")["error"].mean()
    assert set(errors.index) == {"pca", *PAPER_ROWS, *BEYOND_THE_PAPER, SWEPT}
    assert errors.drop(["random", "scvi_denoised"])[lambda error: error > 0.1].to_dict() == {}
    # It is decoded from one draw of a posterior that the full KL weight keeps wide on so few cells.
    assert errors["scvi_denoised"] < errors["random"] / 2
    assert errors["random"] > 0.5
    assert table(folder, "silhouette").set_index("method")["silhouette"].idxmin() == "random"
    assert set(table(folder, "runs")["status"]) == {"ok"}


def test_the_networks_were_tuned(folder):
    facts = table(folder, "fits").set_index(["method", "quantity"])["value"]
    assert facts["scvi", "trials"] == facts["dca", "trials"] == "2"
    assert min(float(facts[method, "validation_loss"]) for method in ("scvi", "dca")) > 0
    assert facts["scvi", "final_epochs"] == "40"
    assert float(facts["scvi", "final_kl_weight"]) > 0.95


def test_the_values_in_the_tables(folder):
    scores = (
        table(folder, "classification")
        .query("weights == 'umap' and neighbours == 25")
        .set_index("method")
    )
    assert scores["gain"].to_dict() == pytest.approx(
        (1 - scores["error"] / scores.loc["pca", "error"]).to_dict(), abs=1e-5
    )
    reductions = table(folder, "noise_reduction")
    start = reductions.query("point == 'grid' and penalty_scale == 0.01")
    assert start["method"].nunique() == 10  # Figure 2's seven curves, and three more ridges
    assert start["noise_reduction"].abs().max() < 0.1
    assert reductions.query("method == 'biwhitened_pca'")["noise_reduction"].abs().max() < 1e-9
    assert table(folder, "subsamples")[["n_cells", "n_genes"]].to_numpy().tolist() == [[150, 100]]
    assert table(folder, "spectrum").query("method == 'biwhitening'")["ks_distance"].max() < 0.06
    assert table(folder, "scalings")[["cell_correlation", "gene_correlation"]].min(axis=None) > 0.9
    assert table(folder, "cell_series")["fitted_cells"].unique().tolist() == [150, 450]
    assert table(folder, "check").query("method == 'bayes'")["verdict"].tolist() == ["yes"]
    claims = table(folder, "claims").set_index("claim")
    assert set(claims["scope"]) == {"carry-over"}
    # One replicate has no standard error.
    assert claims.loc["reduces_noise", "verdict"] == "unclear"


def test_the_tables_agree_with_the_library_called_by_hand(folder):
    unit = folder / "results/tiny/work/planted/seurat_100/1"
    X = CellSet.load(unit / "subsample/cells.npz").log_normalised()
    full = np.load(unit / "reference/eigenspaces.npz")["full"]
    fista, pca = (RMTSparsePCA(solver).fit(X) for solver in ("fista", "pca"))
    # The library reuses the spectrum's Gram matrix and the workflow sums its own, both in float32.
    assert np.load(unit / "methods/fista/fista.npz")["embedding"] == pytest.approx(
        fista.transform(X), abs=1e-5
    )
    distances = [
        np.sum(np.sin(subspace_angles(model.components_.T, full)) ** 2) for model in (fista, pca)
    ]
    row = table(folder, "noise_reduction").query(
        "method == 'fista' and point == 'chosen' and reference == 'full'"
    )
    assert row["noise_reduction"].item() == pytest.approx(1 - distances[0] / distances[1], abs=1e-5)


def test_the_report_holds_everything_and_keeps_text_as_text(folder):
    page = (folder / "results/tiny/report.html").read_text()
    assert page.count("data:image/png") == len(PAPERS_FIGURES)
    assert (
        page.index('id="leaderboard"')
        < page.index('id="fig3_')
        < page.index('id="claims"')
        < page.index('id="figS1_')
    )
    assert "&lt;b&gt;" in page
    assert '<b>"cells"' not in page
    assert 'src="http' not in page
    assert (folder / "results/snapshot/tiny/claims.tsv").read_text() == (
        folder / "results/tiny/tables/claims.tsv"
    ).read_text()


@pytest.mark.parametrize("entry", PAPERS_FIGURES, ids=lambda entry: entry.name)
def test_no_text_is_clipped_or_overlaps(folder, entry):
    assert_legible(folder, entry)


def test_a_second_run_does_nothing(folder):
    output = run(folder)
    assert "Nothing to be done" in output
    assert output.rstrip().endswith("Report: results/tiny/report.html")


def test_snakemakes_own_report_has_the_figures_with_their_captions(folder):
    run(folder, "--report", "own.zip", program=SNAKEMAKE)
    with zipfile.ZipFile(folder / "own.zip") as archive:
        assert sum(name.endswith(".png") for name in archive.namelist()) >= len(PAPERS_FIGURES)
        assert b"that each method removes" in archive.read("own/report.html")


def test_a_finished_network_of_an_earlier_release_is_kept(folder, tmp_path):
    """The folder is given the records and files that release wrote."""
    old = shutil.copytree(folder, tmp_path / "old", ignore=shutil.ignore_patterns(".snakemake"))
    work = old / "results/tiny/work"
    for file in work.rglob("*.json"):
        stored = json.loads(file.read_text())
        if "format" in stored and file.name != "labels.json":
            stored = {
                key: value for key, value in stored.items() if key not in ("settings", "packages")
            }
            file.write_text(json.dumps(stored | {"format": 2, "made_from": {}, "fingerprint": {}}))
    for file in [
        *work.rglob("*.result.npz"),
        *work.rglob("settings.json"),
        *work.rglob("packages.txt"),
    ]:
        file.unlink()
    (old / "results/tiny/tables/runs.tsv").touch()
    targets = [
        f"results/tiny/work/planted/seurat_100/1/methods/{name}/{name}_latent.npz"
        for name in ("scvi", "dca")
    ]
    assert "is computed again. 2 finished result(s) of scVI and DCA are kept" in run(old, *targets)
    for target, name in zip(targets, ("scvi", "dca"), strict=True):
        assert (
            "was kept"
            in (old / f"results/tiny/logs/planted/seurat_100/1/methods/{name}.log").read_text()
        )
        assert np.array_equal(
            np.load(old / target)["embedding"], np.load(folder / target)["embedding"]
        )
    assert "0 finished result(s)" in run(old, *targets, "--dry-run", "--config", "seed=1")
