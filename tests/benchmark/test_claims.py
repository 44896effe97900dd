"""Each verdict on made-up tables, both ways, and on the paper's own numbers."""

import json

import numpy as np
import pandas as pd
import pytest

from rmtspca.benchmark.results.claims import BASELINES, CLAIMS, SPARSE_PCA
from rmtspca.benchmark.results.intervals import means_of
from rmtspca.benchmark.results.tables import Tables
from rmtspca.benchmark.results.verdicts import (
    PART_OF_MEAN,
    Measured,
    claim_rows,
    judged,
    published_numbers,
)

BY_NAME = {claim.name: claim for claim in CLAIMS}
AS_CLAIMED = {
    "ks": {"biwhitening": 0.01, "gene_z": 0.05, "gene_z_cell_z": 0.03},
    "scales": {"cell_correlation": 0.99, "gene_correlation": 0.99},
    "chosen": {"fista": 0.3, "dictionary": 0.25, "dictionary_zscore": 0.1},
    "grid": {0.1: 0.1, 0.6: 0.3, 1.8: -0.2},
    "gains": dict.fromkeys(SPARSE_PCA, 0.08) | dict.fromkeys(BASELINES, -0.05) | {"w_full": 0.07},
}
AGAINST = {
    "best_ks": {"ks": {"gene_z_cell_z": 0.005}},
    "bipca_scales": {"scales": {"gene_correlation": 0.8}},
    "reduces_noise": {"chosen": {"fista": -0.1}},
    "by_30_percent": {"chosen": {"fista": 0.2}},
    "peak": {"grid": {0.1: 0.4}},
    "harm": {"grid": {1.8: 0.1}},
    "needs_biwhitening": {"chosen": {"dictionary_zscore": 0.3}},
    "beats_pca": {"gains": {"amanpg": -0.4}},
    "beats_baselines": {"gains": {"sclens": 0.1}},
    "smoothers_lose": {"gains": {"dca_latent": 0.02}},
    "like_more_cells": {"gains": {"w_full": 0.12}},
}


def made_up(folder, replicates=3, failed=(), **datasets):
    """Each dataset has the values of AS_CLAIMED with its changes, on replicates that differ a little."""
    rows = {
        name: []
        for name in ("spectrum", "scalings", "noise_reduction", "classification", "subsamples")
    }
    rng = np.random.default_rng(0)
    for dataset, changes in datasets.items():
        for replicate in range(1, replicates + 1):
            keys = {"dataset": dataset, "genes": "g", "replicate": replicate}
            ks, scales, chosen, grid, gains = (
                {
                    name: value + rng.normal(0, 1e-4)
                    for name, value in (values | changes.get(part, {})).items()
                    if value is not None
                }
                for part, values in AS_CLAIMED.items()
            )
            full = keys | {"reference": "full", "method": "fista", "penalty_scale": 0.6}
            knn = keys | {"weights": "distance", "neighbours": 25}
            rows["subsamples"] += [keys | {"n_cells": 3000, "n_genes": 2000}]
            rows["scalings"] += [keys | scales | {"method": "bipca", "n_cells": 3000}]
            rows["spectrum"] += [
                keys | {"method": m, "values": "log_normalised", "ks_distance": ks[m]} for m in ks
            ]
            rows["classification"] += [knn | {"method": m, "gain": gains[m]} for m in gains]
            rows["noise_reduction"] += [
                *(
                    full | {"point": "chosen", "method": m, "noise_reduction": chosen[m]}
                    for m in chosen
                ),
                *(
                    full | {"point": "grid", "penalty_scale": at, "noise_reduction": grid[at]}
                    for at in grid
                ),
            ]
    rows["runs"] = [
        row | {"status": "failed" if row["dataset"] in failed else "ok"}
        for row in rows["subsamples"]
    ]
    rows["datasets"] = [{"dataset": dataset, "simulated": False} for dataset in datasets]
    rows["gene_sets"] = [
        {"dataset": d, "genes": "g", "role": role}
        for d in datasets
        for role in ("main", "spectrum")
    ]
    settings = {"format": 2, "classifiers.neighbours": [25]}
    rows["settings"] = [{"key": key, "value": json.dumps(value)} for key, value in settings.items()]
    for name, found in rows.items():
        pd.DataFrame(found).to_csv(folder / f"{name}.tsv", sep="\t", index=False)
    return Tables(folder)


def verdicts(tables):
    return pd.DataFrame(claim_rows(tables)).set_index(["claim", "dataset"])["verdict"]


def test_every_claim_can_hold(tmp_path):
    assert verdicts(made_up(tmp_path, a={})).droplevel("dataset").to_dict() == dict.fromkeys(
        AGAINST, "holds"
    )


@pytest.mark.parametrize("name", BY_NAME)
def test_every_claim_can_fail(tmp_path, name):
    assert verdicts(made_up(tmp_path, a=AGAINST[name]))[name, "a"] == "fails"


def test_a_claim_without_its_methods_was_not_run(tmp_path):
    missing = {
        "chosen": {"dictionary_zscore": None},
        "gains": {"magic": None},
        "grid": dict.fromkeys((0.1, 0.6, 1.8)),
    }
    found = verdicts(made_up(tmp_path, a=missing)).droplevel("dataset")
    assert set(found.index[found == "not run"]) == {
        *("needs_biwhitening", "beats_baselines", "smoothers_lose", "peak", "harm")
    }


def test_a_bug_is_not_taken_for_a_missing_method(tmp_path):
    tables = made_up(tmp_path, a={})
    tables["classification"].rename(columns={"gain": "gian"}, inplace=True)
    with pytest.raises(KeyError, match="gain"):
        verdicts(tables)


def test_a_claim_of_the_mean_is_judged_on_the_mean(tmp_path):
    found = verdicts(
        made_up(tmp_path, low={"chosen": {"fista": -0.1}}, high={"chosen": {"fista": 0.7}})
    )
    assert found["by_30_percent"].to_dict() == {
        "low": PART_OF_MEAN,
        "high": PART_OF_MEAN,
        "(all)": "holds",
    }
    assert found["reduces_noise"].to_dict() == {"low": "fails", "high": "holds"}


def test_some_of_the_papers_datasets_cannot_refute_its_mean(tmp_path):
    found = verdicts(made_up(tmp_path, Wang2020={"chosen": {"fista": 0.2072}}))
    assert found["by_30_percent"].to_dict() == {"Wang2020": PART_OF_MEAN, "(all)": "unclear"}


@pytest.mark.parametrize("name", published_numbers().columns)
def test_the_published_numbers_bear_out_every_claim_but_the_documented_one(name):
    published = published_numbers()[name]
    rows = judged(
        BY_NAME[name],
        {key: Measured(value, 0, 10, True) for key, value in published.items()},
        published,
    )
    decided = {
        (row["verdict"], row["scope"])
        for row in rows
        if row["verdict"] not in (PART_OF_MEAN, "not run")
    }
    assert decided == {("fails" if name == "like_more_cells" else "holds", "reproduction")}


def test_two_replicates_give_no_verdict_however_close_they_are(tmp_path):
    assert set(verdicts(made_up(tmp_path, replicates=2, a={}))) == {"unclear"}


@pytest.mark.parametrize(("failed", "verdict"), [((), "holds"), (["hard"], "unclear")])
def test_a_mean_that_lacks_the_dataset_where_a_job_failed_gives_no_verdict(
    tmp_path, failed, verdict
):
    tables = made_up(tmp_path, failed=failed, a={}, b={}, hard={"chosen": {"fista": None}})
    assert verdicts(tables)["by_30_percent", "(all)"] == verdict


@pytest.mark.parametrize("replicates", [2, 3, 10])
def test_an_interval_covers_the_true_mean_nineteen_times_in_twenty(replicates):
    draws = pd.DataFrame(np.random.default_rng(0).normal(size=(4000, replicates))).stack()
    found = means_of(draws.groupby(level=0))
    assert np.mean(found["mean"].abs() < found["interval"]) == pytest.approx(0.95, abs=0.012)
