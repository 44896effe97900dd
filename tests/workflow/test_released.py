"""The two promises, against the interfaces of releases 0.1.0 and 0.2.0, and folders that a user made with them."""

import inspect
import re
import tarfile

import anndata
import numpy as np
import pandas as pd
import pytest

import rmtspca
from rmtspca.cli import main
from support.runs import methods_in, rules_run, run

METHODS = {"pca", "fista", "bayes", "my_method"}
MEASURED = {
    "classification": "error",
    "silhouette": "silhouette",
    "noise_reduction": "noise_reduction",
}


@pytest.fixture
def folder(shared_data, tmp_path):
    with tarfile.open(shared_data / "released/dd2857d-run.tar.gz") as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path / "dd2857d"


def tables_of(folder):
    return {
        file.stem: pd.read_table(file) for file in (folder / "results/compat/tables").glob("*.tsv")
    }


def without(tables, *methods):
    return {name: tables[name][~tables[name]["method"].isin(methods)] for name in MEASURED}


def assert_same_scores(before, after, tolerance):
    for name, value in MEASURED.items():
        keys = ["replicate", "method"]
        old, new = (tables[name].sort_values(keys, kind="stable") for tables in (before, after))
        assert new[keys].to_numpy().tolist() == old[keys].to_numpy().tolist()
        assert new[value].to_numpy() == pytest.approx(old[value].to_numpy(), abs=tolerance)


def test_a_dry_run_says_that_an_older_run_is_computed_again_and_changes_nothing(folder):
    before = {file: file.read_bytes() for file in (folder / "results").rglob("*.*")}
    output = run(folder, "--dry-run")
    assert output.index("is computed again") < output.index("Job stats")
    assert methods_in(rules_run(output)) == METHODS
    assert {file: file.read_bytes() for file in (folder / "results").rglob("*.*")} == before


def assert_same_columns(before, after):
    assert {name: list(after[name])[: found.shape[1]] for name, found in before.items()} == {
        name: list(found) for name, found in before.items()
    }


def test_its_config_and_method_give_its_scores_again(folder):
    before = tables_of(folder)
    assert "is computed again" in run(folder)
    after = tables_of(folder)
    assert_same_columns(before, after)
    assert "Nothing to be done" in (output := run(folder)) and "computed again" not in output
    assert_same_scores(without(before, "bayes"), without(after, "bayes"), 1e-3)
    # The Bayes solver may give other numbers, but no worse ones. One cell is 0.01 of this error.
    for name, sign in (("classification", -1), ("noise_reduction", 1)):
        old, new = (
            tables[name].query("method == 'bayes'")[MEASURED[name]].mean()
            for tables in (before, after)
        )
        assert sign * (new - old) > -0.01


def test_its_embedding_opens(folder):
    adata = anndata.read_h5ad(folder / "embedded.h5ad")
    assert set(rmtspca.top_genes(adata, 3)["component"]) == set(
        np.arange(adata.obsm["X_spca"].shape[1]) + 1
    )
    assert rmtspca.plot_diagnostics(adata).axes
    assert 0 < rmtspca.plot_variance_ratio(adata).axes[0].lines[0].get_ydata().sum() < 1
    with pytest.raises(ValueError, match=r"stored by rmtspca 0\.1\.0.*again"):
        rmtspca.project(adata, folder / "embedded.h5ad")


@pytest.mark.parametrize(("release", "count"), [("dd2857d", 7), ("9659f8d", 13)])
def test_its_functions_take_the_same_arguments_and_its_flags_remain(
    shared_data, capsys, release, count
):
    text = (shared_data / f"released/{release}-interface.txt").read_text()
    signatures = re.findall(r"^(\w+)\((.*)\) ->", text, re.MULTILINE)
    assert len(signatures) == count
    for name, arguments in signatures:
        parameters = list(inspect.signature(getattr(rmtspca, name)).parameters)
        positional = re.findall(r"(?:^|, )(\w+): ", arguments.partition("*")[0])
        assert parameters[: len(positional)] == positional
        assert set(re.findall(r"(?:^|, )(\w+): ", arguments)) <= set(parameters)
    with pytest.raises(SystemExit):
        main(["embed", "--help"])
    flags = set(
        re.findall(
            r"--[a-z-]+", text[text.index("## rmtspca embed") : text.index("## rmtspca init")]
        )
    )
    assert flags <= set(re.findall(r"--[a-z-]+", capsys.readouterr().out))


@pytest.fixture
def folder_0_2(shared_data, tmp_path):
    with tarfile.open(shared_data / "released/9659f8d-run.tar.gz") as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path / "9659f8d"


@pytest.mark.parametrize("name", ["embedded", "embedded_auto"])
def test_a_reference_of_0_2_opens_and_projects_cells_where_it_put_them(folder_0_2, name):
    stored, cells = (anndata.read_h5ad(folder_0_2 / f"{file}.h5ad") for file in (name, "cells"))
    rmtspca.transfer_labels(cells, folder_0_2 / f"{name}.h5ad", "cell_type", key_added="guess")
    rmtspca.project(cells, folder_0_2 / f"{name}.h5ad")
    assert cells[stored.obs_names].obsm["X_spca"] == pytest.approx(stored.obsm["X_spca"], abs=1e-5)
    assert np.mean(cells.obs["guess"].astype(str) == cells.obs["cell_type"].astype(str)) > 0.95
    assert rmtspca.plot_diagnostics(stored).axes and len(rmtspca.top_genes(stored))
    assert rmtspca.denoise(stored, layer="counts", copy=True).layers["denoised"].min() >= 0


def test_the_recipe_of_0_2_gives_its_embedding_again(folder_0_2):
    assert (
        main(
            [
                "embed",
                str(folder_0_2 / "cells.h5ad"),
                "-o",
                str(folder_0_2 / "again.h5ad"),
                "--recipe",
                "0.2.0",
            ]
        )
        == 0
    )
    before, again = (
        anndata.read_h5ad(folder_0_2 / f"{name}.h5ad").obsm["X_spca"]
        for name in ("embedded_auto", "again")
    )
    assert again == pytest.approx(before, abs=1e-3)


def test_a_finished_run_of_0_2_runs_again_with_its_tables_and_its_own_rules(folder_0_2):
    before = tables_of(folder_0_2)
    run(folder_0_2, *(f"results/compat/tables/{name}.tsv" for name in ("claims", "classification")))
    after = tables_of(folder_0_2)
    assert_same_columns(before, after)
    assert not list(folder_0_2.rglob(".*.kept"))
    assert set(after["runs"]["status"]) == set(before["runs"]["status"])
    unchanged = [without(tables, "embed", "bayes") for tables in (before, after)]
    assert {"my_method", "by_job"} <= set(unchanged[1]["classification"]["method"])
    assert_same_scores(*unchanged, 1e-3)
