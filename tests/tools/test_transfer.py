"""`transfer_labels` and `save_reference`, on simulated studies and on real ones."""

import anndata
import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

from rmtspca import (
    InputError,
    RMTWarning,
    denoise,
    embed,
    project,
    save_reference,
    spca,
    transfer_labels,
)
from support.planted import study

SHARED = [0, 1, 2]
pytestmark = pytest.mark.filterwarnings("ignore::rmtspca.RMTWarning")


def labelled(query, reference, **options):
    return transfer_labels(query, reference, "cell_type", key_added="guess", copy=True, **options)


def probabilities(query, reference, **options):
    return labelled(query, reference, **options).obsm["guess_probabilities"].to_numpy()


def test_labels_come_with_a_confidence_and_a_novelty_that_spots_a_new_type(reference):
    query = study({7: [0, 1, 2, 6]}, seed=1)
    truth = query.obs.pop("cell_type").to_numpy()
    assert transfer_labels(query, reference, "cell_type") is None
    found = query.obs
    is_new = truth == "t6"
    assert np.mean((found["cell_type"] == truth)[~is_new]) > 0.98
    assert found["cell_type_confidence"].between(0.2, 1 + 1e-9).all()
    assert found["cell_type_novelty"][is_new].quantile(0.05) > found["cell_type_novelty"][
        ~is_new
    ].quantile(0.95)
    assert np.array_equal(query.obsm["X_spca"], project(query, reference, copy=True).obsm["X_spca"])


def test_a_new_type_that_differs_only_in_genes_of_no_component_is_spotted(reference):
    query = study([SHARED], 600, seed=3)
    is_new = np.arange(600) < 60
    query.X = query.X.toarray()
    query.X[:60, 400:430] += np.random.default_rng(0).poisson(3, (60, 30))
    transfer_labels(query, reference, "cell_type", key_added="guess")
    assert roc_auc_score(is_new, query.obs["guess_novelty"]) > 0.95


def test_nothing_of_the_query_is_replaced_unless_that_is_asked_for(reference, query):
    query.obs["cell_type"] = "mine"
    query.obsm["X_spca"] = np.zeros((300, 2))
    with pytest.raises(InputError, match=r"has obs\['cell_type'\] already"):
        transfer_labels(query, reference, "cell_type")
    transfer_labels(query, reference, "cell_type", key_added="guess")
    assert set(query.obs["cell_type"]) == {"mine"} and not query.obsm["X_spca"].any()
    transfer_labels(query, reference, "cell_type", overwrite=True)
    assert query.obs["cell_type"].equals(query.obs["guess"])


def test_unlabelled_cells_are_left_out_and_a_column_of_numbers_is_refused(reference, query):
    reference = reference.copy()
    reference.obs["some"] = reference.obs["cell_type"].mask(np.arange(900) % 3 > 0)
    reference.obs["number"] = np.arange(900)
    with pytest.warns(RMTWarning, match="600 of the reference's cells have no 'some'"):
        transfer_labels(query, reference, "some")
    assert np.mean(query.obs["some"] == query.obs["truth"].to_numpy()) > 0.98
    with pytest.raises(InputError, match="holds no labels"):
        transfer_labels(query, reference, "number")


def test_a_fit_of_spca_gives_labels_too(cells):
    logs = anndata.AnnData(
        cells.X.multiply(600 / cells.X.sum(axis=1)).tocsr().log1p()[:300],
        cells.obs[:300],
        cells.var,
    )
    spca(logs, solver="pca")
    query = logs[:40].copy()
    transfer_labels(query, logs, "cell_type", key_added="guess")
    assert (query.obs["guess"] == query.obs["cell_type"].to_numpy()).all()
    with pytest.raises(InputError, match="Only a fit of `embed`"):
        project(query, logs, batch_key="batch")


def test_a_cells_probabilities_do_not_depend_on_the_other_cells_unless_that_is_asked_for(
    reference, query
):
    is_t1 = (query.obs["truth"] == "t1").to_numpy()
    together = probabilities(query, reference)
    assert probabilities(query[is_t1], reference) == pytest.approx(together[is_t1], abs=1e-5)
    assert probabilities(query[:1], reference) == pytest.approx(together[:1], abs=1e-5)
    query.obs["batch"] = "b0"  # a name that the reference has too
    assert probabilities(query, reference) == pytest.approx(together, abs=1e-5)
    assert np.abs(probabilities(query, reference, correct=True) - together).max() > 1e-3


def test_the_label_is_the_likeliest_and_an_empty_cell_has_none(reference, query, tmp_path):
    reference = reference.copy()
    reference.obs["cell_type"] = reference.obs["cell_type"].str.replace("t0", "Mono/Mac")
    query.X = query.X.toarray()
    query.X[0] = 0
    labelled(query, reference).write_h5ad(tmp_path / "out.h5ad")
    result = anndata.read_h5ad(tmp_path / "out.h5ad")
    table = result.obsm["guess_probabilities"]
    assert list(table) == ["Mono_Mac", "t1", "t2", "t3", "t4"]
    assert table.iloc[0].isna().all()
    assert result.obs.filter(like="guess").iloc[0].isna().all()
    assert table[1:].sum(axis=1).to_numpy() == pytest.approx(1, abs=1e-5)
    assert list(table[1:].idxmax(axis=1)) == list(result.obs["guess"][1:].str.replace("/", "_"))
    assert list(table[1:].max(axis=1)) == list(result.obs["guess_confidence"][1:])


@pytest.mark.parametrize("naming", ["lower case", "ids in the query", "ids on both sides"])
def test_genes_are_found_under_other_names(reference, query, naming):
    expected = probabilities(query, reference)
    ids = [f"ENSG{number:011d}" for number in range(500)]
    if naming == "lower case":
        query.var_names = query.var_names.str.lower()
    elif naming == "ids in the query":
        query.var["feature_name"] = query.var_names
        query.var_names = ids
    else:
        reference = reference.copy()
        reference.var["gene_ids"] = ids
        query.var_names = [f"{gene_id}.7" for gene_id in ids]
    assert probabilities(query[:, ::-1], reference) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("function", [project, labelled])
def test_a_query_with_almost_no_shared_gene_or_a_negative_count_is_refused(
    reference, query, function
):
    with pytest.raises(InputError, match="only 3 of the 499 fitted genes"):
        function(query[:, :3].copy(), reference)
    query = anndata.concat([query] * 3, index_unique="-")  # so that not every cell is sampled
    query.X.data[query.X.indptr[1]] = -1
    with pytest.raises(InputError, match="negative values"):
        function(query, reference)


@pytest.mark.parametrize("has_counts", [True, False])
def test_a_panel_of_genes_is_labelled_and_does_not_shrink_to_the_centre(
    reference, query, has_counts
):
    if not has_counts:
        reference = reference.copy()
        reference.X = None
    result = labelled(query[:, ::4], reference)
    assert np.mean(result.obs["guess"] == result.obs["truth"].to_numpy()) > 0.97
    lengths = [
        np.linalg.norm(project(cells, reference, correct=False, copy=True).obsm["X_spca"], axis=1)
        for cells in (query[:, ::4], query)
    ]
    assert np.median(lengths[0] / lengths[1]) > 0.9


def test_a_saved_reference_is_small_and_gives_the_same_results(query, tmp_path):
    large = embed(study([SHARED], 2400), copy=True)
    large.obs["private"] = "note"
    path = tmp_path / "reference.h5ad"
    save_reference(large, path, "cell_type")
    saved = anndata.read_h5ad(path)
    assert saved.n_obs == 900
    assert list(saved.obs) == ["cell_type"]
    for cells in (query, query[:, ::4]):
        assert probabilities(cells, path) == pytest.approx(probabilities(cells, large), abs=1e-3)
    from_file = project(query, path, copy=True).obsm["X_spca"]
    assert from_file == pytest.approx(project(query, large, copy=True).obsm["X_spca"])
    with pytest.raises(InputError, match="is the reference itself"):
        save_reference(path, path, "cell_type")


def test_a_reference_of_one_label_gives_it_to_all(reference, query):
    reference = reference.copy()
    reference.obs["cell_type"] = "only"
    assert set(labelled(query, reference).obs["guess"]) == {"only"}


@pytest.fixture(scope="module")
def blood(shared_data):
    cells = anndata.read_h5ad(shared_data / "labelled/pbmc_3chem.h5ad")
    is_query = cells.obs["batch"] == cells.obs["batch"].iloc[0]
    return cells[is_query].copy(), embed(cells[~is_query].copy(), batch_key="batch", copy=True)


def test_real_cells_of_another_tissue_are_unlike_the_reference_alone_or_mixed(shared_data, blood):
    known, reference = blood
    foreign = anndata.read_h5ad(shared_data / "labelled/pancreas.h5ad")[:300].copy()
    with pytest.warns(RMTWarning, match="cells are unlike the reference"):
        assert np.mean(labelled(foreign, reference).obs["guess_novelty"] >= 2) > 0.9
    mixed = anndata.concat([foreign[:60], known])
    is_unlike = labelled(mixed, reference).obs["guess_novelty"].to_numpy() >= 2
    assert is_unlike[:60].mean() > 0.9
    assert is_unlike[60:].mean() < 0.05


def test_on_real_cells_the_confidence_is_the_share_of_right_labels(shared_data):
    results = []
    for name in ("pbmc_3chem", "luecken_part", "embryo_chimera", "pancreas"):
        cells = anndata.read_h5ad(shared_data / f"labelled/{name}.h5ad")
        is_query = cells.obs["batch"] == cells.obs["batch"].iloc[0]
        reference = embed(cells[~is_query].copy(), copy=True)
        # The confidence is for types that the reference has, and two cells are no type.
        sizes = reference.obs["cell_type"].value_counts()
        is_known = cells.obs["cell_type"].isin(sizes.index[sizes >= 8])
        results.append(labelled(cells[is_query & is_known], reference).obs)
    found = pd.concat(results)
    is_right = found["guess"].astype(str) == found["cell_type"].astype(str)
    assert is_right[found["guess_confidence"].between(0.85, 0.95)].mean() == pytest.approx(
        0.9, abs=0.07
    )
    assert is_right[found["guess_confidence"] < 0.6].mean() < 0.65


def test_a_few_foreign_cells_stand_out_and_copies_of_known_ones_do_not(reference):
    cells = study([[0, 1, 2, 6]], 400, seed=4)
    is_new = (cells.obs["cell_type"] == "t6").to_numpy()
    mixed = anndata.concat([cells[is_new][:2], cells[~is_new]])
    novelty = labelled(mixed, reference).obs["guess_novelty"].to_numpy()
    assert novelty[:2].min() > novelty[2:].max()
    few = labelled(cells[~is_new][:20], reference).obs["guess_novelty"]
    assert few.median() == pytest.approx(np.median(novelty), rel=0.25)


def test_the_empty_droplets_of_a_raw_matrix_get_no_label_and_do_not_set_the_depth(reference, query):
    droplets = study({7: SHARED}, 2000, depth=8, seed=5)
    raw = anndata.concat([query, droplets])
    guesses = labelled(raw, reference).obs["guess"]
    assert guesses[:300].notna().all()
    assert guesses[300:].isna().all()
    denoise(raw, genes="GENE3")
    assert raw.uns["denoised"]["depth"] == np.median(query.X.sum(axis=1).A1)


@pytest.mark.parametrize("form", ["log-normalised", "by gene", "by gene and backed"])
def test_a_reference_keeps_the_use_of_its_counts_in_other_forms(reference, query, form, tmp_path):
    expected = probabilities(query[:, ::4], reference)
    other = reference.copy()
    if form == "log-normalised":
        other.X = other.X.multiply(1e4 / other.X.sum(axis=1)).tocsr().log1p()
    else:
        other.X = other.X.tocsc()
        path = tmp_path / "reference.h5ad"
        other.write_h5ad(path)
        other = path if form == "by gene" else anndata.read_h5ad(path, backed="r")
    assert probabilities(query[:, ::4], other) == pytest.approx(expected, abs=1e-3)
