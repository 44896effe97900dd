import anndata
import numpy as np
import pandas as pd
import pytest

from rmtspca import cli
from rmtspca.cli.workflow import snakemake_arguments, workflow_root
from rmtspca.model.genes import variable_genes
from support import writers
from support.planted import typed_counts

pytest.importorskip("scanpy")
FRAME = typed_counts()[0]


@pytest.fixture
def embed(tmp_path, capsys, monkeypatch):
    """Runs `rmtspca embed` on a frame or a file, and gives its status and what it printed."""
    monkeypatch.chdir(tmp_path)

    def run(source, *options):
        if isinstance(source, pd.DataFrame):
            source.to_csv(source := "my counts.csv")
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
    assert pd.read_table("r/out.embedding.tsv", index_col="cell").loc[frame.index].to_numpy() == pytest.approx(
        embedding(), rel=1e-5
    )
    page = (tmp_path / "page.html").read_text()
    assert "Did it help?" in page
    assert "&lt;b&gt;GENE" in page
    assert "<b>GENE" not in page


def test_every_form_of_the_same_cells_gives_the_same_embedding(embed, tmp_path):
    embed(FRAME)
    expected, normalised = embedding(), FRAME.div(FRAME.sum(axis=1), axis=0) * 1e4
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
    assert variable_genes(doubled if flavor == "seurat_v3" else doubled.log1p(), 31, flavor).sum() == 31


def test_a_missing_extra_says_how_to_get_it(monkeypatch, capsys):
    monkeypatch.setattr(cli, "find_spec", lambda _: None)
    assert cli.main(["run"]) == 2
    assert 'pip install ".[workflow]"' in capsys.readouterr().err


def test_init_overwrites_nothing(tmp_path):
    (tmp_path / "config.yaml").write_text("mine")
    assert cli.main(["init", str(tmp_path)]) == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_bundled_names_and_other_encodings_reach_snakemake(tmp_path):
    paper, slurm = (str(workflow_root() / "config" / name) for name in ("paper.yaml", "profiles/slurm"))
    assert snakemake_arguments(["--configfile=paper", "--profile", "slurm"]) == [
        "--configfile",
        paper,
        "--profile",
        slurm,
    ]
    (config := tmp_path / "c.yaml").write_text("name: x", encoding="utf-16")
    assert snakemake_arguments(["--configfile", str(config)]) == ["--config", f"config_file={config}", "--cores", "all"]
