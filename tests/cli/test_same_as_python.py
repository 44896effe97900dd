"""Each command gives what its function gives, and keeps all that its input held."""

import anndata
import numpy as np
import pytest
from scipy import sparse

import rmtspca
from rmtspca import cli
from support.planted import alike, study
from support.writers import tenx_files, write_files

pytestmark = pytest.mark.filterwarnings("ignore")
ANNOTATE = "annotate in.h5ad --reference reference.h5ad --labels cell_type --key-added guess"


@pytest.fixture(scope="module")
def cells():
    return study([[0, 1, 2]] * 2, 120, 300)


@pytest.fixture
def run(cells, tmp_path, monkeypatch):
    """Runs a command on in.h5ad, and reads its output."""
    monkeypatch.chdir(tmp_path)
    cells.copy().write_h5ad("in.h5ad")
    rmtspca.embed(study({5: [0, 1, 2]}, 200, 300, seed=1), copy=True).write_h5ad("reference.h5ad")

    def run(line):
        assert cli.main([*line.split(), "-o", "out.h5ad"]) == 0
        return anndata.read_h5ad("out.h5ad")

    return run


@pytest.mark.parametrize(
    ("flags", "function", "options"),
    [
        ("", "embed", {}),
        ("--batch-key batch --components 5", "embed", {"batch_key": "batch", "n_comps": 5}),
        ("--recipe paper", "embed", {"recipe": "paper"}),
        ("--genes 100 --solver pca", "spca_from_counts", {"n_genes": 100, "solver": "pca"}),
        ("--penalty-scale 0.6", "spca_from_counts", {}),
    ],
)
def test_embed(run, cells, flags, function, options):
    found = run(f"embed in.h5ad {flags}")
    expected = getattr(rmtspca, function)(cells, copy=True, **options)
    assert found.obsm["X_spca"] == pytest.approx(expected.obsm["X_spca"], abs=1e-4)
    assert found.varm["sPCs"] == pytest.approx(expected.varm["sPCs"], abs=1e-4)
    assert (found.layers["counts"] != cells.X).nnz == 0
    assert np.expm1(found.X.toarray()).sum(axis=1) == pytest.approx(1e4, rel=0.01)
    # The output's fit knows that the counts are in a layer.
    values = rmtspca.denoise(found, genes="GENE3", copy=True).obs["GENE3_denoised"]
    assert np.corrcoef(values, cells.layers["rates"][:, 3])[0, 1] > 0.9


@pytest.mark.parametrize("correct", [False, True])
def test_annotate(run, cells, correct, capsys):
    found = run(f"{ANNOTATE} --correct" if correct else ANNOTATE)
    expected = rmtspca.transfer_labels(
        cells, "reference.h5ad", "cell_type", key_added="guess", correct=correct, copy=True
    )
    assert list(found.obs["guess"]) == list(expected.obs["guess"])
    assert list(found.obs["guess_novelty"]) == pytest.approx(list(expected.obs["guess_novelty"]))
    for name in ("guess_probabilities", "X_spca"):
        assert np.asarray(found.obsm[name]) == pytest.approx(np.asarray(expected.obsm[name]))
    n_unlike = np.sum(expected.obs["guess_novelty"] >= 2)
    assert f"{n_unlike} of 240 cells are unlike the reference" in capsys.readouterr().out


@pytest.mark.parametrize("share_of_memory", [0.25, 0], ids=["in memory", "written in chunks"])
def test_denoise(run, cells, share_of_memory, monkeypatch):
    monkeypatch.setattr("rmtspca.cli.denoise.MAX_SHARE_OF_MEMORY", share_of_memory)
    monkeypatch.setattr("rmtspca.cli.denoise.CELLS_PER_BLOCK", 100)
    found = run("denoise in.h5ad --batch-key batch")
    expected = rmtspca.denoise(cells, batch_key="batch", copy=True)
    np.testing.assert_allclose(found.layers["denoised"], expected.layers["denoised"], rtol=2e-3)
    assert (found.X != cells.X).nnz == 0


def test_reference(run):
    found = run("reference reference.h5ad --labels cell_type")
    rmtspca.save_reference("reference.h5ad", "expected.h5ad", "cell_type")
    expected = anndata.read_h5ad("expected.h5ad")
    assert found.obs.equals(expected.obs)
    assert np.array_equal(found.obsm["X_spca"], expected.obsm["X_spca"])


@pytest.mark.parametrize("command", ["embed in.h5ad", "denoise in.h5ad", ANNOTATE])
@pytest.mark.parametrize("on_disk", [False, True])
def test_the_output_holds_all_that_the_input_held(run, cells, command, on_disk, monkeypatch):
    """Also with antibodies among the genes, and a barcode that repeats."""
    if on_disk:
        monkeypatch.setattr("rmtspca.io.opening.PEAK_BYTES_PER_VALUE", 1e12)
    given = cells.copy()
    given.obs_names = [*given.obs_names[:-1], given.obs_names[0]]
    given.var["feature_types"] = ["Gene Expression"] * 297 + ["Antibody Capture"] * 3
    given.var["highly_variable"] = np.arange(300) < 10
    given.layers["counts"] = 2 * given.X
    given.obsm["spatial"] = np.arange(480).reshape(240, 2)
    given.varm["PCs"] = np.arange(600).reshape(300, 2)
    given.obsp["graph"] = sparse.eye(240, format="csr")
    given.uns["note"] = {"by": "me"}
    given.raw = given
    given.write_h5ad("in.h5ad")
    found = run(f"{command} --layer X")

    counts = found.layers["counts_1"] if command.startswith("embed") else found.X
    assert (counts != given.X[:, :297]).nnz == 0
    assert (found.layers["counts"] != given.layers["counts"][:, :297]).nnz == 0
    assert np.array_equal(found.layers["rates"], given.layers["rates"][:, :297])
    assert np.array_equal(found.obsm["spatial"], given.obsm["spatial"])
    assert np.array_equal(found.varm["PCs"], given.varm["PCs"][:297])
    assert (found.obsp["graph"] != given.obsp["graph"]).nnz == 0
    assert (found.raw.X != given.X).nnz == 0
    assert found.var["highly_variable"].sum() == 10
    assert found.uns["note"] == {"by": "me"}


def test_four_10x_folders_become_one_corrected_embedding(run, tmp_path):
    cells = study([[0, 1, 2]] * 4, 100, 300)
    for name, sample in cells.to_df().astype(int).groupby(cells.obs["batch"]):
        sample.index = [f"CELL{number}-1" for number in range(100)]  # the same in each
        write_files(tmp_path / name, tenx_files(sample))
    found = run("embed b0 b1 b2 b3")
    assert list(found.obs["sample"]) == list(cells.obs["batch"])
    assert found.obs_names.is_unique
    assert alike(found.obsm["X_spca"], cells.obs["cell_type"]).mean() > 0.98
    assert alike(found.obsm["X_spca"], found.obs["sample"]).mean() < 0.33  # chance is a quarter
    expected = rmtspca.read_counts(["b0", "b1", "b2", "b3"])
    rmtspca.embed(expected, batch_key="sample")
    assert found.obsm["X_spca"] == pytest.approx(expected.obsm["X_spca"], abs=1e-4)
