"""`denoise`, on simulated counts whose means are known."""

import anndata
import numpy as np
import pytest
from scipy import optimize, special

from rmtspca import denoise, embed, spca
from rmtspca.common.errors import InputError
from rmtspca.denoising import denoiser
from rmtspca.denoising.denoiser import Denoiser
from rmtspca.denoising.evidence import LEAST_SIGNAL
from rmtspca.denoising.features import Features
from rmtspca.denoising.regression import dispersions_of
from rmtspca.linalg.chunks import Chunks
from support.planted import on_disk, study

TYPES = [0, 1, 2, 3]


@pytest.fixture(scope="module")
def cells():
    """Its last type is 1% of the cells."""
    return embed(study([TYPES], 1500, shares=[0.33, 0.33, 0.33, 0.01]), copy=True)


@pytest.fixture(scope="module")
def denoised(cells):
    return denoise(cells, copy=True)


def depths_of(adata):
    return adata.X @ np.ones(adata.n_vars)


def test_it_is_near_the_true_means_at_the_median_depth_and_a_rare_type_keeps_its_markers(
    cells, denoised
):
    truth = np.median(depths_of(cells)) * cells.layers["rates"]
    found = denoised.layers["denoised"]
    scaled = cells.X.toarray() * (np.median(depths_of(cells)) / depths_of(cells))[:, None]
    assert (
        np.mean((np.log1p(found) - np.log1p(truth)) ** 2)
        < np.mean((np.log1p(scaled) - np.log1p(truth)) ** 2) / 30
    )
    rare = np.ix_(cells.obs["cell_type"] == "t3", range(75, 100))
    assert found[rare].sum() == pytest.approx(truth[rare].sum(), rel=0.15)
    assert "denoised" not in cells.layers and (denoised.X != cells.X).nnz == 0


def test_it_is_the_estimate_of_the_manual_written_plainly(cells, monkeypatch):
    counts = cells.X.toarray().astype(float)
    embedding = cells.obsm["X_spca"]
    batches = np.zeros(1500, dtype=int)
    counts[:, 3] = np.random.default_rng(0).negative_binomial(
        2, 2 / (2 + counts[:, 3] + 1)
    )  # one gene in bursts
    genes = np.array([3, 30, 60, 80])
    model, depths = Denoiser.fit(
        Chunks.whole(counts), embedding, np.ones(embedding.shape[1]), batches, genes
    )
    found = model(counts[:, genes], embedding, batches, depths, smooth=False, remove_batch=False)
    design = model.features(embedding, batches).astype(float)
    shares = depths / depths.sum()
    assert design.T * shares @ design == pytest.approx(np.eye(design.shape[1]), abs=1e-4)
    for place, y in enumerate(counts[:, genes].T):
        residuals = y - y.sum() * shares
        signal = (
            np.sum((residuals @ design) ** 2) - residuals**2 @ np.sum(design**2, axis=1)
        ) / y.sum() ** 2
        variances = (
            denoiser.PRIOR_SCALE * model.features.prior * np.log1p(max(signal, LEAST_SIGNAL))
        )

        def loss(beta, y=y, variances=variances):
            return (
                y.sum() * special.logsumexp(design @ beta, b=shares)
                - y @ design @ beta
                + beta @ (beta / variances) / 2
            )

        beta = optimize.minimize(loss, np.zeros(design.shape[1]), method="BFGS").x
        means = y.sum() * special.softmax(design @ beta + np.log(shares))
        inverse_shapes = dispersions_of(y[:, None], means[:, None]) * np.sqrt(means.mean() / means)
        expected = (
            means
            * (1 + inverse_shapes * y)
            / (1 + inverse_shapes * means)
            * np.median(depths)
            / depths
        )
        assert found[:, place] == pytest.approx(expected, rel=0.03)
        deviances = [special.xlogy(y, y / fitted).sum() for fitted in (means, y.sum() * shares)]
        assert model.explained[place] == pytest.approx(1 - deviances[0] / deviances[1], abs=0.005)
    assert model.models.dispersions[0] > 0.3


def test_the_dispersion_of_simulated_bursts_is_found():
    rng = np.random.default_rng(0)
    means = np.repeat(rng.lognormal(0, 1, (20_000, 1)), 3, axis=1)
    shapes = np.sqrt(means / means.mean()) / [1e-9, 0.3, 2]
    assert dispersions_of(rng.poisson(means * rng.gamma(shapes) / shapes), means) == pytest.approx(
        [0, 0.3, 2], rel=0.1
    )


def test_genes_without_structure_stay_flat(cells):
    counts = cells.X.toarray()
    rng = np.random.default_rng(0)
    depths = depths_of(cells)
    counts[:, 300:] = rng.multinomial(
        counts[:, 300:].sum(axis=0).astype(int), depths / depths.sum()
    ).T
    adata = anndata.AnnData(counts)
    denoise(adata, smooth=True)
    explained = adata.var["denoised_explained"].to_numpy()
    is_flat = np.ptp(adata.layers["denoised"], axis=0) == 0
    assert is_flat[300:].mean() > 0.95 and np.array_equal(is_flat, explained == 0)
    assert np.median(explained[:75]) > 0.4
    assert "X_spca" in adata.obsm  # the fit that it made


def test_the_smooth_values_depend_on_the_embedding_alone_and_the_others_on_the_count_too(cells):
    adata = cells.copy()
    adata.X = cells.X.toarray()
    adata.X[:, 499] = np.random.default_rng(0).negative_binomial(0.5, 0.2, 1500)
    smooth, weighed = (
        denoise(adata, smooth=flag, copy=True).layers["denoised"][:, 499] for flag in (True, False)
    )
    assert np.ptp(smooth) < 0.5 * smooth.mean()
    assert np.corrcoef(weighed, adata.X[:, 499])[0, 1] > 0.85


def test_every_gene_is_covered_whether_fitted_or_not(cells):
    adata = anndata.AnnData(cells.X.toarray())
    adata.X[:, 499] = 0
    embed(adata, mask_var=np.arange(500) >= 10)
    denoise(adata)
    assert adata.var["denoised_explained"].iloc[:10].min() > 0.1
    assert (
        np.isfinite(adata.layers["denoised"]).all() and not adata.layers["denoised"][:, 499].any()
    )


def test_the_batch_effect_stays_or_goes():
    adata = study([TYPES, TYPES], 400)
    embed(adata, batch_key="batch")
    groups = [
        (adata.obs["batch"] == batch) & (adata.obs["cell_type"] == "t0") for batch in ("b0", "b1")
    ]

    def log_ratios(values):
        return np.log(values[groups[0]].mean(axis=0) / values[groups[1]].mean(axis=0))

    kept, removed = (
        log_ratios(denoise(adata, remove_batch=flag, copy=True).layers["denoised"])
        for flag in (False, True)
    )
    truth = log_ratios(adata.layers["rates"])
    counted = log_ratios(adata.X.toarray() + 1e-3)
    assert np.std(kept - truth) < min(np.std(counted - truth), truth.std() / 2)
    assert removed.std() < kept.std() / 8


def test_some_genes_become_columns_with_the_same_values(cells, denoised):
    some = denoise(cells, genes=["GENE80", "GENE3"], key_added="mine", copy=True)
    assert some.obs[["GENE80_mine", "GENE3_mine"]].to_numpy() == pytest.approx(
        denoised.layers["denoised"][:, [80, 3]], rel=1e-3
    )
    assert set(some.layers) - {None} == {"rates"} and some.var["mine_explained"].notna().sum() == 2


@pytest.mark.parametrize("kind", ["backed", "lazy", "Dask"])
def test_chunks_give_a_lazy_result_with_the_same_values(
    cells, denoised, kind, tmp_path, monkeypatch
):
    monkeypatch.setattr("rmtspca.linalg.on_disk.CHUNK_VALUES", 100_000)
    monkeypatch.setattr("rmtspca.tools.denoising.CHUNK_ENTRIES", 100_000)
    adata = on_disk(cells, kind, tmp_path)
    denoise(adata)
    assert max(adata.layers["denoised"].chunks[0]) == 200
    np.testing.assert_allclose(
        adata.layers["denoised"].compute(), denoised.layers["denoised"], rtol=1e-4
    )
    denoise(adata, genes="GENE3")
    assert adata.obs["GENE3_denoised"].to_numpy() == pytest.approx(
        denoised.layers["denoised"][:, 3], rel=1e-3
    )


def test_a_subset_of_the_fitted_cells_is_no_other_cells(cells):
    assert denoise(cells[100:900, :480].copy(), copy=True).layers["denoised"].shape == (800, 480)


def test_a_fit_of_spca_is_left_alone(cells, denoised):
    adata = anndata.AnnData(cells.X.log1p(), layers={"counts": cells.X})
    spca(adata, solver="pca")
    before = adata.obsm["X_spca"].copy()
    denoise(adata, layer="counts")
    assert np.array_equal(adata.obsm["X_spca"], before)
    np.testing.assert_allclose(adata.layers["denoised"], denoised.layers["denoised"], rtol=1e-4)


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        (lambda X: X.log1p(), {}, "takes counts.*log-normalised"),
        (lambda X: X.toarray() - 0.5, {}, "takes counts.*scaled"),
        (lambda X: X.multiply(1e4 / X.sum(axis=1)).tocsr(), {}, "divided by a size factor"),
        (lambda X: X[::-1], {}, "made on other cells"),
        (lambda X: X, {"genes": ["GENE1", "gene2"]}, "Unknown gene 'gene2'. Did you mean 'GENE2'"),
        (lambda X: X, {"genes": []}, "is empty"),
        (lambda X: X, {"remove_batch": True}, "no batch to remove"),
        (lambda X: X, {"batch_key": "batch"}, "made with no batches"),
        (lambda X: X, {"key_added": "spca"}, "key_added"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(cells, change, options, cause):
    adata = cells.copy()
    adata.X = change(cells.X)
    with pytest.raises(InputError, match=cause):
        denoise(adata, **options)
    assert str(adata) == str(cells)


def test_a_result_that_would_not_fit_is_refused_before_any_work(cells, monkeypatch):
    monkeypatch.setenv("RMTSPCA_MAX_MEMORY_GB", "0.002")
    monkeypatch.setattr(Denoiser, "fit", None)
    with pytest.raises(
        MemoryError, match=r"1,500 cells × 500 genes needs about 0.003 GB.*`genes`.*backed.*to disk"
    ):
        denoise(cells)


def test_the_features_are_white_and_those_of_the_batches_add_what_the_embedding_lacks():
    rng = np.random.default_rng(0)
    batches = rng.integers(3, size=400)
    shares = rng.dirichlet(np.full(400, 5))
    embedding = rng.normal(size=(400, 4)) @ rng.normal(size=(4, 4)) + batches[:, None]
    counts = rng.poisson(3000 * shares[:, None] * np.exp(0.2 * embedding[:, :1]), (400, 30))
    features = Features.fit(embedding, np.ones(4), batches, 3, shares, counts)
    found = features(embedding, batches).astype(float)
    assert shares @ found == pytest.approx(0, abs=1e-5)
    assert found.T * shares @ found == pytest.approx(np.eye(4 + 2 * 5), abs=1e-4)
    for columns, wanted in (
        (~features.of_batches, embedding),
        (slice(None), (batches == 1)[:, None] * embedding),
    ):
        design = np.column_stack([np.ones(400), found[:, columns]])
        assert design @ np.linalg.lstsq(design, wanted, rcond=None)[0] == pytest.approx(
            wanted, abs=1e-4
        )
    assert features.prior.argmax() == 0


@pytest.mark.parametrize("n_samples", [2, 12])
def test_a_gene_that_is_knocked_out_in_one_sample_stays_out_unless_the_batch_is_removed(n_samples):
    adata = study([TYPES], 1200)
    counts = adata.X.toarray()
    genes = [np.abs(counts.mean(axis=0) - mean).argmin() for mean in (0.3, 1, 4)]
    adata.obs["sample"] = np.arange(1200) % n_samples
    is_out = (adata.obs["sample"] == 0).to_numpy()
    counts[np.ix_(is_out, genes)] = 0
    adata.X = counts
    embed(adata, batch_key="sample")

    def ratios(**options):
        values = denoise(adata, copy=True, **options).layers["denoised"][:, genes]
        return values[is_out].mean(axis=0) / values[~is_out].mean(axis=0)

    assert ratios().max() < 0.1
    assert ratios(smooth=True).max() < 0.1
    assert ratios(smooth=True, remove_batch=True).min() > 0.7


def test_the_markers_of_three_real_cells_survive_smoothing(shared_data):
    adata = anndata.read_h5ad(shared_data / "labelled/pancreas.h5ad")
    stellate = np.flatnonzero(adata.obs["cell_type"] == "quiescent_stellate")
    adata = adata[~np.isin(np.arange(adata.n_obs), stellate[3:])].copy()
    denoise(adata, genes="RGS5", smooth=True)
    by_type = adata.obs.groupby("cell_type", observed=True)["RGS5_denoised"].mean()
    assert by_type["quiescent_stellate"] > 10  # they have 23 to 26 counts
    assert by_type[["alpha", "beta"]].max() < 0.2


def test_bursts_in_unrelated_cells_are_no_markers(cells):
    counts = cells.X.toarray()
    rng = np.random.default_rng(0)
    counts[:, 400:] = 0
    for gene in range(400, 500):
        counts[rng.choice(1500, 3, replace=False), gene] = 30
    adata = anndata.AnnData(counts)
    embed(adata, mask_var=np.arange(500) < 400)
    denoise(adata, smooth=True)
    assert np.sum(adata.var["denoised_explained"].iloc[400:] > 0) <= 5


@pytest.mark.filterwarnings("ignore::rmtspca.RMTWarning")
@pytest.mark.parametrize("sizes", [[15] * 40, [297, 300, 3], [200] * 3])
@pytest.mark.parametrize("kind", ["in memory", "backed"])
def test_any_batches_will_do(sizes, kind, tmp_path, monkeypatch):
    monkeypatch.setattr("rmtspca.linalg.on_disk.CHUNK_VALUES", 20_000)
    adata = study([TYPES], 600)
    adata.obs["sample"] = np.repeat(np.arange(len(sizes)), sizes)
    embed(adata, batch_key="sample")
    truth = 600 * adata.layers["rates"][:, 3]
    if kind == "backed":
        adata = on_disk(adata, kind, tmp_path)
    denoise(adata, genes="GENE3")
    assert np.corrcoef(adata.obs["GENE3_denoised"], truth)[0, 1] > 0.9
