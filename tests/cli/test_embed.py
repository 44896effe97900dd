import anndata
import numpy as np
import pandas as pd
import pytest

import rmtspca
from rmtspca import cli, project
from rmtspca.cli.workflow import snakemake_arguments, workflow_root
from rmtspca.linalg.subspaces import squared_distance
from rmtspca.preprocessing.genes import variable_genes
from support import writers
from support.planted import typed_counts

FRAME = typed_counts()[0]


@pytest.fixture
def embed(tmp_path, capsys, monkeypatch):
    """Runs `rmtspca embed` on a frame or a file, and gives its status and what it printed."""
    monkeypatch.chdir(tmp_path)

    def run(source, *options):
        if isinstance(source, pd.DataFrame):
            source.to_csv("my counts.csv")
            source = "my counts.csv"
        status = cli.main(["embed", str(source), "-o", "out.h5ad", "--genes", "100", *options])
        return status, *capsys.readouterr()

    return run


def embedding():
    return anndata.read_h5ad("out.h5ad").obsm["X_spca"]


def test_it_prints_the_findings_and_writes_every_output(embed, tmp_path):
    frame = FRAME.rename(columns=lambda gene: f"<b>{gene}")
    status, out, _ = embed(frame, "--tsv", "r/out", "--report", "page.html")
    result = anndata.read_h5ad("out.h5ad")
    assert status == 0
    for words in (
        "240 cells × 150 genes",
        f"Rank: {result.uns['spca']['rank']}",
        "KS distance: 0.",
        "Penalty: 0.",
        "Did it help?",
    ):
        assert words in out
    assert np.array_equal(result.layers["counts"].toarray(), frame)
    assert result.var["highly_variable"].sum() == 100
    assert pd.read_table("r/out.embedding.tsv", index_col="cell").loc[
        frame.index
    ].to_numpy() == pytest.approx(embedding(), rel=1e-5)
    page = (tmp_path / "page.html").read_text()
    assert "Did it help?" in page
    assert "&lt;b&gt;GENE" in page
    assert "<b>GENE" not in page


def test_every_form_of_the_same_cells_gives_the_same_embedding(embed, tmp_path):
    embed(FRAME)
    expected = embedding()
    normalised = FRAME.div(FRAME.sum(axis=1), axis=0) * 1e4
    (tmp_path / "excel.csv").write_bytes(FRAME.T.to_csv(sep=";").encode("utf-16"))
    for source in (
        writers.write_files(tmp_path / "tenx", writers.tenx_files(FRAME)),
        "excel.csv",
        normalised,
        np.log1p(normalised),
    ):
        status, _, err = embed(source)
        assert status == 0
        assert embedding() == pytest.approx(expected, abs=0.02)
    assert "already log-normalised" in err


@pytest.mark.parametrize(
    ("source", "options", "cause"),
    [
        ("absent.csv", [], "No such file"),
        (FRAME.where(FRAME != 3), [], "the value is missing"),
        (FRAME - FRAME.mean(), [], "look scaled"),
        (FRAME[:5], [], "Too few cells"),
        (FRAME.reset_index(drop=True).add_prefix("x"), [], "Set --orientation"),
        (FRAME, ["--solver", "baye"], "Did you mean 'bayes'"),
        (FRAME, ["--report", "my counts.csv"], "never overwritten"),
        (FRAME, ["--report", "my counts.csv/page.html"], "cannot be written"),
    ],
)
def test_bad_input_gets_one_line_and_no_output(embed, tmp_path, source, options, cause):
    status, _, err = embed(source, *options)
    assert status == 2
    assert err.splitlines()[-1].startswith("Error: ")
    assert cause in err.splitlines()[-1]
    assert not (tmp_path / "out.h5ad").exists()


def test_empty_droplets_do_not_count_in_the_gene_filter(embed):
    """Ambient RNA gives the empty droplets more genes than --min-genes asks for."""
    deep = FRAME * 12
    embed(deep)
    expected = anndata.read_h5ad("out.h5ad")
    rng = np.random.default_rng(0)
    depths = np.concatenate([rng.lognormal(np.log(45), 0.3, 3000), rng.integers(1, 4, 6000)])
    empties = pd.DataFrame(
        rng.poisson(depths[:, None] * FRAME.mean().to_numpy() / FRAME.mean().sum()),
        columns=FRAME.columns,
    )
    writers.as_anndata(pd.concat([empties.rename(lambda row: f"empty{row}"), deep])).write_h5ad(
        "raw.h5ad"
    )
    status, _, err = embed("raw.h5ad")
    assert (status, list(anndata.read_h5ad("out.h5ad").obs_names)) == (0, list(FRAME.index))
    assert "Kept the 240 of 9,240 barcodes" in err
    assert embedding() == pytest.approx(expected.obsm["X_spca"])
    embed("raw.h5ad", "--min-counts", "0", "--solver", "pca")
    assert len(embedding()) > 2000


def test_metadata_that_h5ad_cannot_hold_is_mended_before_the_fit(embed, tmp_path):
    adata = writers.as_anndata(
        FRAME, donor=pd.array(["a", None] * 120, dtype="string"), age=pd.array([1, None] * 120)
    )
    with anndata.settings.override(allow_write_nullable_strings=True):
        adata.write_h5ad("in.h5ad", convert_strings_to_categoricals=False)
    FRAME.assign(_index="x", **{"a/b": "y"}).to_csv("in.csv")
    assert embed("in.h5ad")[0] == 0
    assert anndata.read_h5ad("out.h5ad").obs.isna().sum().to_dict() == {"donor": 120, "age": 120}
    assert "Renamed" in embed("in.csv")[2]
    assert list(anndata.read_h5ad("out.h5ad").obs) == ["index_column", "a_b"]


def test_names_that_a_spreadsheet_would_run_stay_text(embed):
    odd = ["=1+0", "@SUM(A1)", "+cmd", "-2+3", "-7", "a=b"]
    frame = FRAME.set_axis([*odd, *FRAME.index[6:]])
    assert "4 name(s)" in embed(frame, "--tsv", "out")[2]
    assert list(pd.read_table("out.embedding.tsv")["cell"][:6]) == [
        *(f"'{name}" for name in odd[:4]),
        *odd[4:],
    ]
    assert list(anndata.read_h5ad("out.h5ad").obs_names[:6]) == odd
    embed(frame, "--tsv", "out", "--raw-names", "--components", "1")
    assert list(pd.read_table("out.embedding.tsv")["cell"][:6]) == odd
    assert embedding().shape == (240, 1)


def test_new_counts_are_normalised_as_the_reference_was(embed):
    embed(FRAME)
    query = writers.as_anndata(FRAME.iloc[:20, ::-1].assign(OTHER=50))
    project(query, "out.h5ad")
    assert query.obsm["X_spca"] == pytest.approx(embedding()[:20], abs=1e-5)


@pytest.mark.parametrize("name", ["in.h5ad", "in.zarr", "in.h5"])
def test_a_file_that_does_not_fit_in_memory_is_read_in_chunks(embed, monkeypatch, name):
    frame = typed_counts(2400, 150)[0]
    frame.iloc[[3, 900]] = 0
    if name == "in.h5":
        writers.write_tenx_h5(name, frame, 3)
    else:
        getattr(writers.as_anndata(frame), f"write_{name[3:]}")(name)
    embed(name, "--solver", "bayes")
    expected = anndata.read_h5ad("out.h5ad")
    monkeypatch.setenv("RMTSPCA_MAX_MEMORY_GB", "0.005")
    monkeypatch.setattr("rmtspca.linalg.on_disk.CHUNK_VALUES", 50_000)
    status, _, err = embed(name, "--solver", "bayes")
    found = anndata.read_h5ad("out.h5ad")
    assert (status, "in chunks" in err) == (0, True)
    assert found.var.equals(expected.var)
    assert (
        (found.X != expected.X).nnz
        == (found.layers["counts"] != expected.layers["counts"]).nnz
        == 0
    )
    assert squared_distance(found.varm["sPCs"], expected.varm["sPCs"]) < 0.01


def test_a_link_to_the_input_is_not_overwritten(embed, tmp_path):
    writers.as_anndata(FRAME).write_h5ad("in.h5ad")
    (tmp_path / "out.h5ad").symlink_to("in.h5ad")
    assert "never overwritten" in embed("in.h5ad")[2]


def test_the_memory_limit_is_a_plain_error(embed, monkeypatch):
    monkeypatch.setenv("RMTSPCA_MAX_MEMORY_GB", "0.0001")
    status, _, err = embed(FRAME)
    assert status == 2
    assert "needs about" in err


def test_empty_cells_and_too_many_genes_get_warnings(embed):
    frame = FRAME.assign(GENE0=0)
    frame.iloc[:2] = 0
    status, _, err = embed(frame, "--genes", "5000")
    assert (status, embedding().shape[0]) == (0, 238)
    assert "2 cell(s)" in err
    assert "only 149 vary" in err


@pytest.mark.parametrize("flavor", ["seurat", "seurat_v3"])
def test_ties_at_the_cut_off_give_the_exact_number(flavor):
    doubled = writers.as_anndata(pd.concat([FRAME, FRAME.add_suffix("b")], axis=1)).X
    assert (
        variable_genes(doubled if flavor == "seurat_v3" else doubled.log1p(), 31, flavor).sum()
        == 31
    )


def test_a_missing_extra_says_how_to_get_it(monkeypatch, capsys):
    monkeypatch.setattr(cli, "find_spec", lambda _: None)
    assert cli.main(["run"]) == 2
    assert 'pip install ".[workflow]"' in capsys.readouterr().err


def test_init_overwrites_nothing(tmp_path):
    (tmp_path / "config.yaml").write_text("mine")
    assert cli.main(["init", str(tmp_path)]) == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_bundled_names_and_other_encodings_reach_snakemake(tmp_path):
    paper, slurm = (
        str(workflow_root() / "config" / name) for name in ("paper.yaml", "profiles/slurm")
    )
    assert snakemake_arguments(["--configfile=paper", "--profile", "slurm"]) == [
        "--configfile",
        paper,
        "--profile",
        slurm,
    ]
    config = tmp_path / "c.yaml"
    config.write_text("name: x", encoding="utf-16")
    assert snakemake_arguments(["--configfile", str(config)]) == [
        "--config",
        f"config_file={config}",
        "--cores",
        "all",
    ]


def test_the_auto_recipe_is_embed_and_refuses_choices(embed, tmp_path, capsys):
    assert "leave out --genes" in embed(FRAME, "--recipe", "auto")[2]
    assert (
        cli.main(["embed", "my counts.csv", "-o", "out.h5ad", "--recipe", "auto", "--check"]) == 0
    )
    assert "Against scanpy: in held-out counts" in capsys.readouterr().out
    counts = writers.as_anndata(FRAME)
    rmtspca.embed(counts)
    assert embedding() == pytest.approx(counts.obsm["X_spca"], abs=1e-4)
    query = writers.as_anndata(FRAME)
    project(query, tmp_path / "out.h5ad")
    assert query.obsm["X_spca"] == pytest.approx(embedding(), abs=1e-4)
