"""The tracks of a whole study on simulated cells in two batches, with the manual's two rules."""

import anndata
import numpy as np
import pandas as pd
import pytest

from support.legible import FIGURES, LONG_TITLE, assert_legible
from support.planted import typed_counts
from support.runs import ROOT, TINY, add_file, needs_dca, planned, prepare, run, table
from support.writers import as_anndata

TRACKS = ["integration", "transfer", "denoising"]
DOCUMENTED = (
    (ROOT / "docs/adding-a-method.md")
    .read_text()
    .partition("## Integration, label transfer and denoising")[2]
)
CENTRED = """
import anndata, numpy as np, pandas as pd
adata = anndata.read_h5ad(snakemake.input.counts)
normalised = adata.X.toarray() / adata.obs[["size_factor"]].to_numpy()
logs = pd.DataFrame(np.log1p(normalised / 30), adata.obs_names)
batch_means = logs.groupby(adata.obs["batch"], observed=True).transform("mean")
(logs - batch_means).to_csv(snakemake.output.embedding, sep="\\t")
"""
LOW_RANK = """
import anndata, numpy as np
adata = anndata.read_h5ad(snakemake.input.counts)
left, values, right = np.linalg.svd(adata.X.toarray(), full_matrices=False)
adata.X = (left[:, :6] * values[:6]) @ right[:6]
adata[::-1, ::-1].copy().write_h5ad(snakemake.output.denoised)
"""


def prepare_study(folder, **changes):
    frame, labels = typed_counts(600, 150)
    batches = np.resize(["one", "one", "two", "two"], 600)
    rng = np.random.default_rng(0)
    # The second batch loses most molecules of half the genes.
    kept = np.where((batches == "two")[:, None], rng.choice([0.15, 1], 150), 1)
    frame = pd.DataFrame(rng.binomial(frame, kept), frame.index, frame.columns)
    as_anndata(frame, cell_type=labels, sample=batches).write_h5ad(folder / "my cells.h5ad")
    datasets = [TINY["datasets"][0] | {"batch": "sample", "title": LONG_TITLE}]
    return prepare(
        folder, datasets=datasets, tracks=TRACKS, studies={"cells": 400, "replicates": 1}, **changes
    )


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = prepare_study(tmp_path_factory.mktemp("studies"), methods=["centred", "low_rank"])
    rules = [block.partition("\n")[2] for block in DOCUMENTED.split("```")[1:4:2]]
    for name, rule, script in zip(("centred", "low_rank"), rules, (CENTRED, LOW_RANK), strict=True):
        add_file(folder, f"rules/methods/{name}.smk", rule)
        add_file(folder, f"rules/methods/{name}.py", script)
    return folder


def scores(folder, name):
    return table(folder, name).pivot_table(index="method", columns="metric", values="value")


@pytest.fixture(scope="module")
def finished(folder):
    run(folder, "results/tiny/tables/summary_studies.tsv")
    return folder


def test_the_manuals_rule_for_integration_is_scored_and_the_controls_land_where_they_must(finished):
    found = scores(finished, "integration")
    assert list(table(finished, "integration"))[:5] == [
        "dataset",
        "replicate",
        "method",
        "metric",
        "value",
    ]
    assert found.loc["shuffled_pca", "mixing"] > 0.8
    assert (
        found.loc["centred", "mixing"]
        > found.loc[["uncorrected_pca", "uncorrected_embed"], "mixing"].max()
    )
    assert (
        found.loc["centred", "knn_error_across_batches"] < 0.05
        and found.loc["centred", "lacking_type_kept"] > 0.8
    )
    assert found["biology"].idxmin() == "shuffled_pca" and found.loc["shuffled_pca", "ilisi"] > 0.8
    assert (
        found.loc["shuffled_pca", "knn_error_across_batches"] > 0.5
        and found.loc["uncorrected_pca", "ilisi"] < 0.2
    )


def test_the_manuals_rule_for_denoising_is_scored_and_the_controls_land_where_they_must(finished):
    found = scores(finished, "denoising")
    gains = found["likelihood_gain"]
    assert gains["gene_means"] == pytest.approx(0, abs=1e-6)
    assert (
        gains["counts_as_they_are"] < gains["gamma_posterior"] < gains["low_rank"]
        and gains["gamma_posterior"] > 0
    )
    assert (
        found.loc[
            ["gene_means", "counts_as_they_are", "gamma_posterior"], "false_correlations"
        ].max()
        < 0.01
    )


def test_the_methods_get_the_batch_and_neither_the_labels_nor_the_held_out_molecules(finished):
    work = finished / "results/tiny/work/planted"
    given, whole = (
        anndata.read_h5ad(path)
        for path in (work / "denoising/1/replicate_files/counts.h5ad", finished / "my cells.h5ad")
    )
    assert (
        list(given.obs) == ["size_factor", "batch"]
        and (work / "integration/1/subsample/cases.json").read_text() == "[]"
    )
    assert list(given.obs["batch"]) == list(whole.obs["sample"][given.obs_names])
    assert given.X[:, :150].sum() / whole[given.obs_names].X.sum() == pytest.approx(0.9, abs=0.01)


def test_a_dataset_without_batches_is_only_denoised_and_a_wrong_column_is_named(tmp_path):
    prepare(tmp_path, tracks=TRACKS, methods="all")
    assert {"method_denoise", "method_integrate_embed"} & planned(tmp_path) == {"method_denoise"}
    prepare(tmp_path, datasets=[TINY["datasets"][0] | {"batch": "cell_typ"}])
    assert "batch column 'cell_typ'. Did you mean 'cell_type'" in run(
        tmp_path, "replicates", succeeds=False
    )


@pytest.fixture(scope="module")
def with_every_rival(tmp_path_factory):
    folder = prepare_study(tmp_path_factory.mktemp("rivals"), methods="all")
    add_file(
        folder,
        "output.txt",
        run(folder, "--config", "studies={cells: 400, replicates: 1, epochs: 25}"),
    )
    return folder


@needs_dca
@pytest.mark.slow
def test_every_rival_runs_and_beats_the_control_that_knows_nothing(with_every_rival):
    errors = scores(with_every_rival, "integration")["knn_error_across_batches"]
    assert len(errors) == 8 and errors.drop("shuffled_pca").max() < errors["shuffled_pca"] / 2
    labelled = scores(with_every_rival, "transfer")
    accuracies = labelled[["accuracy", "sorted_accuracy", "panel_accuracy"]]
    is_good = accuracies.gt(0.8)  # a guess gets a third right
    # ingest centres the query on its own mean, which cannot work for a query of one type.
    is_good.loc["transfer_ingest", "sorted_accuracy"] = True
    assert is_good.all(axis=1).tolist() == [True] * 5
    assert labelled.loc["transfer_labels", "accuracy"] > 0.9
    assert labelled["novel_type_auc"].idxmax() == "transfer_labels"
    assert labelled["novel_type_auc"].max() > 0.8
    assert scores(with_every_rival, "integration")["sorted_sample_error"].notna().all()
    assert set(table(with_every_rival, "transfer")["query"]) == {"one", "two"}
    gains = scores(with_every_rival, "denoising")["likelihood_gain"]
    assert gains.filter(like="denoise").gt(0).tolist() == [True] * 5
    cuts = table(with_every_rival, "denoising").dropna().groupby("method")["cut_down"].first()
    assert cuts.to_dict() == {
        "denoise_dca": "25 epochs, not 300",
        "denoise_scvi": "25 epochs, not 400",
    }
    page = (with_every_rival / "results/tiny/report.html").read_text()
    assert all(f'<figure id="{name}">' in page for name in (*TRACKS, "integration_umaps_planted"))
    assert "rmtspca.transfer_labels" in (with_every_rival / "output.txt").read_text()


@needs_dca
@pytest.mark.slow
@pytest.mark.parametrize(
    "entry", [entry for entry in FIGURES if entry.track in TRACKS], ids=lambda entry: entry.name
)
def test_no_text_is_clipped_or_overlaps(with_every_rival, entry):
    assert_legible(with_every_rival, entry)
