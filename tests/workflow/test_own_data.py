"""What the workflow does with the data that users bring."""

import re

import numpy as np
import pandas as pd
import psutil
import pytest

from support.planted import typed_counts
from support.runs import (
    ROOT,
    SCORES,
    add_file,
    command_rule,
    methods_in,
    planned,
    prepare,
    run,
    table,
)
from support.writers import as_anndata

FRAME, LABELS = typed_counts(600, 150)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("own")
    rng = np.random.default_rng(0)
    emptied = FRAME.assign(GENE0=0)
    emptied.iloc[:7] = 0
    frames = {
        "fractional": FRAME + (FRAME == 2) * rng.random(FRAME.shape),
        "logged": np.log1p(FRAME.div(FRAME.sum(axis=1), axis=0) * 1e4),
        "emptied": emptied,
        "whole": FRAME,
        "raw": pd.concat(
            [
                FRAME * 10,
                pd.DataFrame(rng.poisson(0.02, (3000, 150)), columns=FRAME.columns).rename(str),
            ]
        ),
    }
    for name, frame in frames.items():
        kinds = ["=A $1 <b>" if label == "type 0" else label for label in LABELS]
        as_anndata(frame, kind=np.resize(kinds, len(frame))).write_h5ad(folder / f"{name}.h5ad")
    changes = {
        "emptied": {"subsample": {"cells": 5000, "genes": 5000}},
        "whole": {"subsample": {"cells": "all"}},
    }
    datasets = [
        {"name": name, "path": f"{name}.h5ad", "labels": "kind"} | changes.get(name, {})
        for name in frames
    ]
    add_file(folder, "rules/methods/whole.smk", command_rule("integers", integer_counts=True))
    prepare(
        folder,
        datasets=datasets,
        methods=["pca", "w_full", "biwhitened_pca", "integers"],
        strict=False,
    )
    run(folder, SCORES, "results/tiny/tables/stages.tsv")
    return folder


def outcome(folder, dataset, method):
    row = table(folder, "runs").fillna("").set_index(["dataset", "method"]).loc[dataset, method]
    return f"{row['status']}: {row['reason']}"


def test_fractional_counts_are_accepted_except_by_methods_that_need_integers(folder):
    assert outcome(folder, "fractional", "pca") == "ok: "
    assert outcome(folder, "fractional", "integers").startswith(
        "skipped: integers needs whole-number counts"
    )


def test_logged_values_are_never_logged_again(folder):
    assert re.match(
        r"failed: .*logged\.h5ad holds log-normalised values", outcome(folder, "logged", "pca")
    )


def test_empty_cells_and_genes_are_counted_and_large_requests_capped(folder):
    stages = (
        table(folder, "stages")
        .query("dataset == 'emptied'")
        .set_index("stage")[["cells_left", "genes_left"]]
    )
    assert stages.loc[["read", "full_set", "subsample"]].to_numpy().tolist() == [
        [600, 150],
        [593, 149],
        [197, 149],
    ]
    notes = (
        table(folder, "steps").query("dataset == 'emptied' and step == 'subsample'")["notes"].item()
    )
    assert "at most a third" in notes
    assert "only 149 vary" in notes


def test_empty_droplets_go_before_the_protocol(folder):
    stages = table(folder, "stages").set_index(["dataset", "stage"])["cells_left"]
    assert stages["raw"][["read", "not_empty", "full_set"]].tolist() == [3600, 600, 600]
    assert "not_empty" not in stages["emptied"]


def test_all_cells_skips_what_needs_a_larger_set(folder):
    assert outcome(folder, "whole", "w_full").startswith("skipped")
    assert outcome(folder, "whole", "biwhitened_pca").startswith(
        "ok: No noise reduction, as its reference skipped"
    )


def test_data_with_no_outlier_is_recorded_and_the_run_goes_on(tmp_path):
    run(prepare(tmp_path, outlier_margin=1000))
    assert table(tmp_path, "subsamples")["rank"].tolist() == [0]
    assert table(tmp_path, "runs")["reason"].str.contains("no outlier").all()
    assert set(table(tmp_path, "runs")["status"]) == {"skipped"}
    assert (tmp_path / "results/tiny/report.html").exists()


@pytest.mark.parametrize(
    ("changes", "nearest"), [({"methods": ["fistaa"]}, "fista"), ({"cels": 3}, "cells")]
)
def test_a_slip_in_the_config_stops_the_run_before_any_job(tmp_path, changes, nearest):
    output = run(prepare(tmp_path, **changes), succeeds=False)
    assert f"Did you mean '{nearest}'" in output
    assert "Traceback" not in output
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize(
    ("figure", "methods"),
    [
        ("fig1_spectrum", set()),
        ("fig2_noise_reduction", {"fista"}),
        ("fig3_classification", {"fista", "pca"}),
    ],
)
def test_a_figure_waits_only_for_the_methods_that_it_shows(tmp_path, figure, methods):
    assert methods_in(planned(prepare(tmp_path), f"results/tiny/figures/{figure}.png")) == methods


def test_lint_misses_only_conda_and_containers():
    output = run(ROOT, "--lint", succeeds=False)
    assert set(re.findall(r"^ +\* (.*):$", output, re.MULTILINE)) == {
        "Specify a conda environment or container for each rule."
    }


# To a file, since Snakemake's logger has a thread of its own, and can break into a printed line.
LIMITS_PROBE = """
onsuccess:
    rate_is_limited = workflow.scheduler.job_rate_limiter is not None
    Path("limits").write_text(f"{rate_is_limited} {workflow.scheduler.global_resources['mem_mb']}")
"""


@pytest.mark.parametrize(
    ("flags", "limits"),
    [
        ([], f"False {psutil.virtual_memory().total // 10**6}"),
        (["--max-jobs-per-timespan=5/1s", "--resources", "mem_mb=700"], "True 700"),
    ],
)
def test_jobs_share_the_memory_at_any_rate_unless_the_user_sets_limits(tmp_path, flags, limits):
    add_file(prepare(tmp_path), "rules/methods/probe.smk", command_rule("probe") + LIMITS_PROBE)
    run(tmp_path, "plan", *flags)
    assert (tmp_path / "limits").read_text() == limits
