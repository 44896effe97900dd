"""`embed` across batches, then `project` and `transfer_labels`, on simulated studies."""

import warnings

import anndata
import numpy as np
import pandas as pd
import pytest

from rmtspca import (
    RMTWarning,
    denoise,
    embed,
    fitted_recipe,
    plot_diagnostics,
    project,
    transfer_labels,
)
from rmtspca.common.errors import InputError
from support.planted import alike, neighbours, on_disk, study

SHARED = [0, 1, 2]


def test_batches_mix_and_types_stay_apart_even_those_of_one_batch(cells, reference):
    types = cells.obs["cell_type"]
    everywhere = cells.obs["cell_type"].isin(["t0", "t1"])
    assert alike(embed(cells, copy=True).obsm["X_spca"], cells.obs["batch"]).mean() > 0.99
    assert (
        alike(reference.obsm["X_spca"], cells.obs["batch"])[everywhere].mean() < 0.42
    )  # chance is 0.34
    assert (
        pd.Series(alike(reference.obsm["X_spca"], types)).groupby(types.to_numpy()).mean().min()
        > 0.98
    )


def test_a_batch_that_is_all_of_one_new_type_stays_apart():
    cells = study([SHARED, SHARED, [3]], effect=0.2)
    embed(cells, batch_key="batch")
    assert (
        alike(cells.obsm["X_spca"], cells.obs["cell_type"])[cells.obs["batch"] == "b2"].mean()
        > 0.95
    )


def test_the_stored_mixing_is_that_of_the_neighbours_and_is_drawn(cells, reference):
    integration = fitted_recipe(reference).study.integration
    foreign = 1 - alike(reference.obsm["X_spca"], cells.obs["batch"]).reshape(3, -1).mean(axis=1)
    assert integration.mixing_after == pytest.approx(foreign / (600 / 899), abs=0.01)
    assert integration.mixing_before.max() < 0.02
    assert plot_diagnostics(reference).axes[-1].get_title().endswith(f"{integration.mixing[1]:.2f}")


def test_several_columns_name_a_batch_together(cells, reference):
    cells = cells.copy()
    cells.obs["late"] = cells.obs["batch"] == "b2"
    cells.obs["site"] = (cells.obs["batch"] == "b1").astype(int)
    embed(cells, batch_key=["late", "site"])
    assert cells.obsm["X_spca"] == pytest.approx(reference.obsm["X_spca"], abs=1e-5)
    assert list(fitted_recipe(cells).study.integration.names) == [
        "False / 0",
        "False / 1",
        "True / 0",
    ]


@pytest.mark.parametrize("kind", ["backed", "lazy", "Dask"])
def test_from_disk_is_as_in_memory(cells, reference, query, kind, tmp_path, monkeypatch):
    monkeypatch.setattr("rmtspca.linalg.on_disk.CHUNK_VALUES", 50_000)
    found = on_disk(cells, kind, tmp_path)
    embed(found, batch_key="batch")
    assert np.asarray(found.obsm["X_spca"]) == pytest.approx(reference.obsm["X_spca"], abs=2e-3)
    (tmp_path / "query").mkdir()
    query = on_disk(query, kind, tmp_path / "query")
    transfer_labels(query, found, "cell_type")
    assert np.mean(np.asarray(query.obs["cell_type"]) == np.asarray(query.obs["truth"])) > 0.98


def test_one_batch_changes_nothing(cells):
    one = cells[:300].copy()
    assert np.array_equal(
        embed(one, batch_key="batch", copy=True).obsm["X_spca"],
        embed(one, copy=True).obsm["X_spca"],
    )


def test_a_batch_of_three_cells_joins_its_types(cells):
    three = cells.obs.query("batch == 'b1' and cell_type == 't0'").index[:3]
    few = cells[cells.obs.index[:300].append(three)].copy()
    with pytest.warns(RMTWarning, match="under 20 cells, such as 'b1' with 3"):
        embed(few, batch_key="batch")
    assert alike(few.obsm["X_spca"], few.obs["cell_type"])[300:].min() > 0.8


def test_two_hundred_batches():
    many = study([SHARED] * 200, n_cells=25, effect=0.25)
    embed(many, 30, batch_key="batch")
    assert alike(many.obsm["X_spca"], many.obs["cell_type"]).mean() > 0.98
    assert alike(many.obsm["X_spca"], many.obs["batch"]).mean() < 0.02
    assert plot_diagnostics(many).axes[-1].get_ylabel() == "200 batches"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"batch_key": "gaps"}, r"obs\['gaps'\] is missing for 1 cell.*cell0_4"),
        ({"batch_key": "Batch"}, "Did you mean 'batch'"),
        ({"batch_key": "number"}, "900 batches"),
        ({"batch_key": np.zeros(900)}, "name of a column"),
        ({"batch_key": "batch", "recipe": "paper"}, "has no `batch_key`"),
    ],
)
def test_bad_batches_are_named_and_nothing_is_stored(cells, options, cause):
    cells = cells.copy()
    cells.obs["gaps"] = cells.obs["batch"].mask(np.arange(900) == 4)
    cells.obs["number"] = np.arange(900) / 7
    with pytest.raises(InputError, match=cause):
        embed(cells, **options)
    assert not {*cells.obsm, *cells.varm, *cells.uns}


@pytest.mark.parametrize("suffix", ["h5ad", "zarr"])
def test_fitted_cells_land_where_they_were_from_a_file(cells, reference, suffix, tmp_path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # anndata on zarr's formats
        path = tmp_path / f"reference.{suffix}"
        getattr(reference.copy(), f"write_{suffix}")(path)
    some = cells[::9, ::-1].copy()
    project(some, path)
    assert some.obsm["X_spca"] == pytest.approx(reference.obsm["X_spca"][::9], abs=1e-4)
    recipe = fitted_recipe(path)
    assert recipe.transform(cells.X, batches=cells.obs["batch"]) == pytest.approx(
        reference.obsm["X_spca"], abs=1e-4
    )
    assert np.array_equal(recipe.loadings, reference.varm["sPCs"][recipe.mask])


def from_reference(reference, query):
    """The share of the query's neighbours that are cells of the reference."""
    return np.mean(
        neighbours(np.vstack([reference.obsm["X_spca"], query.obsm["X_spca"]]))[-query.n_obs :]
        < reference.n_obs
    )


@pytest.mark.parametrize("name", ["new", "b0"])
def test_a_query_loses_its_own_batch_even_under_a_known_name(reference, name):
    query = study({7: SHARED}, seed=1, effect=1)
    query.obs["batch"] = name
    assert from_reference(reference, project(query, reference, correct=False, copy=True)) < 0.3
    assert from_reference(reference, project(query, reference, copy=True)) > 0.5


def test_more_cells_of_a_fitted_batch_are_placed_one_by_one(reference):
    more = study([SHARED], seed=2)
    together = project(more, reference, copy=True).obsm["X_spca"]
    assert project(more[:1].copy(), reference, copy=True).obsm["X_spca"] == pytest.approx(
        together[:1], abs=1e-4
    )


@pytest.mark.filterwarnings("ignore::rmtspca.RMTWarning")
@pytest.mark.parametrize("n_comps", [0, 1, 2])
def test_a_fit_of_few_components_or_none_serves_every_step(cells, n_comps, monkeypatch):
    if not n_comps:
        monkeypatch.setattr("rmtspca.rmt.marchenko_pastur.outlier_threshold", lambda *_: np.inf)
    found = embed(cells, n_comps or None, batch_key="batch", copy=True)
    placed = project(study({7: SHARED}, 40, seed=1), found, copy=True).obsm["X_spca"]
    assert placed.shape == (40, n_comps) and np.isfinite(placed).all()
    assert np.isfinite(denoise(found, copy=True).layers["denoised"]).all()
    if n_comps:
        assert (
            transfer_labels(cells[:1], found, "cell_type", overwrite=True, copy=True)
            .obs.notna()
            .all(axis=None)
        )
    else:
        with pytest.raises(InputError, match="no components"):
            transfer_labels(cells.copy(), found, "cell_type", overwrite=True)


def test_a_sample_sorted_for_one_type_is_not_moved_off_that_type():
    """Its type has a close relative, so that a coarse cluster would hold both."""
    cells = study([[*SHARED, 3, 4]], 900)
    rates = cells.layers["rates"]
    is_t0 = (cells.obs["cell_type"] == "t0").to_numpy()
    is_t1 = (cells.obs["cell_type"] == "t1").to_numpy()
    rates[is_t1] = 0.65 * rates[is_t0][0] + 0.35 * rates[is_t1][0]
    cells.X = np.random.default_rng(0).poisson(600 * rates)
    is_sorted = is_t1 & (np.arange(900) % 2 == 0)
    cells.obs["sample"] = np.where(is_sorted, "sorted", "whole")
    embed(cells, batch_key="sample")
    assert alike(cells.obsm["X_spca"], cells.obs["cell_type"])[is_sorted].mean() > 0.95
    assert alike(cells.obsm["X_spca"], cells.obs["sample"])[is_sorted].mean() < 0.65


@pytest.mark.parametrize("batch", ["celseq", "indrop"])
def test_delta_cells_that_one_batch_lacks_are_not_laid_onto_its_beta_cells(shared_data, batch):
    cells = anndata.read_h5ad(shared_data / "labelled/pancreas.h5ad")
    cells = cells[(cells.obs["cell_type"] != "delta") | (cells.obs["batch"] != batch)].copy()
    embed(cells, batch_key="batch")
    is_delta = cells.obs["cell_type"] == "delta"
    assert alike(cells.obsm["X_spca"], cells.obs["cell_type"])[is_delta].mean() > 0.75


def test_samples_of_one_type_each_stay_apart_and_the_user_is_told(shared_data):
    cells = anndata.read_h5ad(shared_data / "labelled/pancreas.h5ad")
    is_kept = cells.obs.eval("batch == 'indrop' and cell_type in ['alpha', 'beta', 'ductal']")
    cells = cells[is_kept].copy()
    with pytest.warns(RMTWarning, match="may hold other types"):
        embed(cells, batch_key="cell_type")
    assert alike(cells.obsm["X_spca"], cells.obs["cell_type"]).mean() > 0.95


def test_random_plates_as_a_second_column_do_not_spoil_the_mixing(cells, reference):
    cells = cells.copy()
    cells.obs["plate"] = np.random.default_rng(0).integers(8, size=900)
    embed(cells, batch_key=["batch", "plate"])
    with_plates = 1 - alike(cells.obsm["X_spca"], cells.obs["batch"]).mean()
    without_plates = 1 - alike(reference.obsm["X_spca"], cells.obs["batch"]).mean()
    assert with_plates > 0.9 * without_plates
    # The stored mixing is that of the column which mixes least, and plates mix by chance.
    before, after = fitted_recipe(cells).study.integration.mixing
    assert before < 0.02
    assert after == pytest.approx(with_plates / (600 / 899), abs=0.02)


def test_the_integration_prints_a_line_for_each_batch(reference):
    lines = repr(fitted_recipe(reference).study.integration).splitlines()
    assert [line.partition(", mixing")[0] for line in lines] == [
        f"b{number}: 300 cells" for number in range(3)
    ]
