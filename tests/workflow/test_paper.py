"""The paper preset: its plan, and a run on stand-ins from a loopback server."""

import json
import re

import anndata
import numpy as np
import pytest
import yaml

from rmtspca.benchmark.planning.config import file_sources, merged, read_yaml, resolve_config
from support import stand_ins
from support.runs import ROOT, TINY, add_file, command_rule, needs_dca, prepare, run, table
from support.server import serving

SEVEN = list(stand_ins.FORMS)


def test_the_preset_as_snakemake_resolves_it(tmp_path):
    run(tmp_path, "results/paper/work/plan.json", "--configfile", str(ROOT / "config/paper.yaml"))
    config = json.loads((tmp_path / "results/paper/work/plan.json").read_text())["config"]
    assert [entry["name"] for entry in config["datasets"]] == SEVEN
    assert (config["cells"], config["full_set_cells"], config["outlier_margin"]) == (
        3000,
        40000,
        0.01,
    )
    assert [tuple(found.values()) for found in config["gene_sets"].values()] == [
        ("seurat", 2000),
        ("seurat", 2500),
        ("seurat_v3", 2000),
        ("seurat", 10000),
    ]
    assert [config["replicates"][key] for key in ("main", "slow", "supplement")] == [10, 10, 10]
    assert config["tuning"] == {"trials": 50, "epochs": 800}
    assert config["penalty_grid"] == {"points": 20, "low": 0.01, "high": 1.8}


@needs_dca
def test_a_dry_run_plans_all_seven_with_the_documented_number_of_jobs(tmp_path):
    jobs = dict(
        re.findall(
            r"^(\w+) +(\d+)$",
            run(tmp_path, "--configfile", "paper", "--dry-run", "--quiet", "rules"),
            re.MULTILINE,
        )
    )
    assert jobs["download"] == jobs["full_set"] == "7"
    assert f"{int(jobs['total']):,} jobs" in (ROOT / "docs/clusters.md").read_text()
    assert not (tmp_path / "results").exists()


def shrunk_preset(folder, entries, **changes):
    small = {
        key: TINY[key]
        for key in ("methods", "replicates", "penalty_grid", "spiked_models", "strict")
    }
    sizes = {
        "cells": 120,
        "gene_sets": {role: {"genes": 100} for role in ("main", "spectrum", "alternative", "wide")},
    }
    config = merged(
        read_yaml(ROOT / "config/paper.yaml"), small | sizes | {"datasets": entries} | changes
    )
    sources = [
        source
        for entry in resolve_config(config, True, ROOT)["datasets"]
        for source in file_sources(entry).values()
    ]
    assert all(source["url"].startswith("http://127.0.0.1:") for source in sources)
    (folder / "config.yaml").write_text(yaml.safe_dump(config))


def assert_counts_and_labels(folder, name):
    stored = folder / f"results/paper/work/{name}/counts"
    assert np.array_equal(anndata.read_h5ad(stored / "counts.h5ad").X.toarray(), stand_ins.COUNTS)
    assert bool(json.loads((stored / "labels.json").read_text())) == (name in stand_ins.LABELLED)
    if name in stand_ins.LABELLED:
        labels = {
            cell.replace(".", "-"): label
            for cell, label in json.loads((stored / "labels.json").read_text()).items()
        }
        assert labels == stand_ins.LABELS[: -5 if name == "Stuart2019" else None].to_dict()
    assert "should have" not in (stored / "record.json").read_text()  # the spot check


@pytest.mark.slow
def test_the_preset_runs_from_addresses_to_figures_past_an_unreachable_dataset(tmp_path):
    with serving({}) as server:
        entries = [stand_ins.serve(server, name, 0) for name in SEVEN]
        shrunk_preset(
            tmp_path, [*entries, {"name": "gone", "url": f"{server.url}/gone.csv"}], strict=False
        )
        assert "1 JOB(S) FAILED" in run(tmp_path)
    for name in SEVEN:
        assert_counts_and_labels(tmp_path, name)
    checks = table(tmp_path, "qc_checks", "paper")
    assert checks["found"].tolist() == [
        count
        for name in SEVEN
        for count in (stand_ins.cells_after_qc(name), stand_ins.GENES_AFTER_QC)
    ]
    assert set(table(tmp_path, "noise_reduction", "paper")["dataset"]) == set(SEVEN)
    errors = table(tmp_path, "classification", "paper").groupby("dataset")["error"].max()
    assert set(errors.index[errors < 0.1]) == set(stand_ins.LABELLED)
    runs = table(tmp_path, "runs", "paper")
    assert set(runs.query("status == 'failed'")["dataset"]) == {"gone"}
    assert (
        runs.query("dataset == 'Wang2020' and method == 'pca'")["reason"]
        .str.contains("no labels")
        .all()
    )
    figures = {file.stem for file in (tmp_path / "results/paper/figures").glob("fig*.png")}
    assert {name.partition("_")[0] for name in figures} == {
        "fig1",
        "fig2",
        "fig3",
        *(f"figS{n}" for n in (1, 2, 3, *range(6, 14))),
    }
    assert {f"figS3_design_{name}" for name in stand_ins.LABELLED} <= figures


@pytest.mark.parametrize("form", [1, 2])
def test_the_other_plausible_forms(tmp_path, form):
    names = [name for name in SEVEN if len(stand_ins.FORMS[name]) > form]
    with serving({}) as server:
        shrunk_preset(
            tmp_path, [stand_ins.serve(server, name, form) for name in names], spectrum_dataset=None
        )
        run(tmp_path, *(f"results/paper/work/{name}/counts/counts.h5ad" for name in names))
    for name in names:
        assert_counts_and_labels(tmp_path, name)


def test_another_shape_names_dataset_file_and_cause(tmp_path):
    with serving({}) as server:
        entry = stand_ins.serve(server, "Macosko2015", 0)
        shrunk_preset(
            tmp_path,
            [{key: value for key, value in entry.items() if key != "expected"}],
            spectrum_dataset=None,
        )
        output = run(tmp_path, "results/paper/work/Macosko2015/counts/counts.h5ad", succeeds=False)
    assert re.search(
        r"Macosko2015: .*GSE63472.* 420 cells × 150 genes, but the config expects 49,300 × 24,658",
        output,
    )


@needs_dca
def test_the_cost_is_printed_before_any_work(tmp_path):
    output = run(tmp_path, "--configfile", "paper", verb="cost")
    assert re.search(r"downloads +\d+\.\d GB, in \d+ file", output)
    hours = re.search(r"core hours +about (\d+)", output)[1]
    documented = re.search(r"\| core hours \| (\d+)", (ROOT / "docs/clusters.md").read_text())[1]
    assert hours == documented
    assert re.search(r"longest job .* minutes: method_(scvi|dca) of \w+/seurat_10000", output)
    assert re.search(r"largest job .* MB: counts of Jensen2022", output)
    assert not (tmp_path / "results/_cache").exists()
    assert not (tmp_path / "results/paper/work").exists()


def test_the_cost_knows_that_a_job_in_a_group_gets_a_twentieth_of_the_time(tmp_path):
    add_file(
        prepare(tmp_path, methods=["long"]),
        "rules/methods/a.smk",
        command_rule("long", directives='resources: **needs.of("long", quick=True, runtime=999)'),
    )
    assert "asks for 72 minutes: long" in run(tmp_path, verb="cost")
