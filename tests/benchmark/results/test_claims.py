"""Each verdict on made-up tables, both ways, and on the paper's own numbers."""

import json
from collections import defaultdict

import numpy as np
import pandas as pd
import pytest

from rmtspca.benchmark.results.claims import BASELINES, CLAIMS, SPARSE_PCA
from rmtspca.benchmark.results.tables import Tables
from rmtspca.benchmark.results.verdicts import (
    PART_OF_MEAN,
    Estimate,
    claim_rows,
    judge,
    published_numbers,
    verdict,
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


def rows_of_replicate(keys, changes, rng):
    """Return rows by table, with the values of AS_CLAIMED, these changes and a little noise."""

    def values_of(part):
        values = AS_CLAIMED[part] | changes.get(part, {})
        return {
            name: value + rng.normal(0, 1e-4) for name, value in values.items() if value is not None
        }

    fista = keys | {"reference": "full", "method": "fista", "penalty_scale": 0.6}
    chosen = [
        fista | {"point": "chosen", "method": method, "noise_reduction": value}
        for method, value in values_of("chosen").items()
    ]
    on_grid = [
        fista | {"point": "grid", "penalty_scale": scale, "noise_reduction": value}
        for scale, value in values_of("grid").items()
    ]
    return {
        "subsamples": [keys | {"n_cells": 3000, "n_genes": 2000}],
        "scalings": [keys | values_of("scales") | {"method": "bipca"}],
        "spectrum": [
            keys | {"method": method, "values": "log_normalised", "ks_distance": distance}
            for method, distance in values_of("ks").items()
        ],
        "classification": [
            keys | {"method": method, "weights": "distance", "neighbours": 25, "gain": gain}
            for method, gain in values_of("gains").items()
        ],
        "noise_reduction": chosen + on_grid,
    }


def made_up(folder, replicates=3, failed=(), **changes_by_dataset):
    """Write the tables of some datasets, and return them."""
    rows = defaultdict(list)
    rng = np.random.default_rng(0)
    for dataset, changes in changes_by_dataset.items():
        rows["datasets"].append({"dataset": dataset, "simulated": False})
        for role in ("main", "spectrum"):
            rows["gene_sets"].append({"dataset": dataset, "genes": "g", "role": role})
        for replicate in range(1, replicates + 1):
            keys = {"dataset": dataset, "genes": "g", "replicate": replicate}
            rows["runs"].append(keys | {"status": "failed" if dataset in failed else "ok"})
            for name, new_rows in rows_of_replicate(keys, changes, rng).items():
                rows[name] += new_rows
    settings = {"format": 2, "classifiers.neighbours": [25]}
    rows["settings"] = [{"key": key, "value": json.dumps(value)} for key, value in settings.items()]
    for name, table_rows in rows.items():
        pd.DataFrame(table_rows).to_csv(folder / f"{name}.tsv", sep="\t", index=False)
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


def with_reductions(folder, *reductions):
    changes = {f"set{n}": {"chosen": {"fista": value}} for n, value in enumerate(reductions)}
    return verdicts(made_up(folder, **changes))


def test_a_claim_of_the_mean_is_judged_on_the_mean(tmp_path):
    found = with_reductions(tmp_path, 0.24, *[0.4] * 5)
    assert found["by_30_percent"].drop("(all)").tolist() == [PART_OF_MEAN] * 6
    assert found["by_30_percent", "(all)"] == "holds"


def test_two_datasets_are_too_few_for_a_mean_so_each_gets_a_verdict_of_its_own(tmp_path):
    found = with_reductions(tmp_path, 0.1, 0.4)
    assert found["by_30_percent"].to_dict() == {"set0": "fails", "set1": "holds"}


def test_precise_replicates_do_not_carry_a_claim_over_datasets_that_disagree(tmp_path):
    found = with_reductions(tmp_path, -0.1, 0.5, 0.7)
    assert found["reduces_noise"].tolist() == ["fails", "holds", "holds"]
    assert found["by_30_percent", "(all)"] == "unclear"


def test_some_of_the_papers_datasets_cannot_refute_its_mean(tmp_path):
    found = verdicts(made_up(tmp_path, Wang2020={"chosen": {"fista": 0.2072}}))
    assert found["by_30_percent"].to_dict() == {"Wang2020": PART_OF_MEAN, "(all)": "unclear"}


@pytest.mark.parametrize("name", published_numbers().columns)
def test_the_published_numbers_bear_out_every_claim_but_the_documented_one(name):
    published = published_numbers()[name]
    rows = judge(
        BY_NAME[name],
        {
            dataset: Estimate(
                mean=value, standard_error=0, interval=0, replicates=10, reproduces=True
            )
            for dataset, value in published.items()
        },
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


@pytest.mark.parametrize(("failed", "expected"), [((), "holds"), (["hard"], "unclear")])
def test_a_mean_that_lacks_the_dataset_where_a_job_failed_gives_no_verdict(
    tmp_path, failed, expected
):
    tables = made_up(tmp_path, failed=failed, a={}, b={}, c={}, hard={"chosen": {"fista": None}})
    assert verdicts(tables)["by_30_percent", "(all)"] == expected


@pytest.mark.parametrize(
    ("mean", "interval", "expected"),
    [
        (0.5, 0.1, "holds"),
        (0.1, 0.1, "unclear"),
        (-0.3, 0.1, "fails"),
        (1.3, 0.1, "fails"),
        (0.5, np.nan, "unclear"),
        (np.nan, np.nan, "not run"),
    ],
)
def test_verdicts(mean, interval, expected):
    assert verdict(mean, interval, above=0, below=1) == expected
