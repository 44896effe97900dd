"""`embed --batch-key`, `annotate` and `denoise`, and what every command does with its files."""

import csv
import os
import resource
import subprocess
import sys
from pathlib import Path

import anndata
import numpy as np
import pytest

import rmtspca
from rmtspca import cli
from rmtspca.common.atomic import write_text
from support.planted import study

pytestmark = pytest.mark.filterwarnings("ignore::rmtspca.RMTWarning")


@pytest.fixture(scope="module")
def cells():
    adata = study([[0, 1, 2]] * 2, 150, 300)
    del adata.layers["rates"]
    return adata


@pytest.fixture
def run(cells, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    cells.copy().write_h5ad("in.h5ad")
    return lambda line: (cli.main(line.split()), *capsys.readouterr())


def test_batch_key_gives_the_librarys_embedding_and_a_page_with_cells_and_mixing(run, cells):
    status, out, _ = run("embed in.h5ad -o out.h5ad --batch-key batch --report page.html")
    expected = rmtspca.embed(cells, batch_key="batch", copy=True).obsm["X_spca"]
    assert status == 0 and anndata.read_h5ad("out.h5ad").obsm["X_spca"] == pytest.approx(
        expected, abs=1e-4
    )
    page = Path("page.html").read_text()
    assert (
        "Recipe: auto" in out
        and "Mixing of the 2 batches" in out
        and "Mixing of the 2 batches" in page
    )
    assert page.count("<img") == 2 and "--solver bayes" not in page
    assert (
        "has no --batch-key" in run("embed in.h5ad -o out.h5ad --batch-key batch --recipe paper")[2]
    )


def test_a_flag_of_the_papers_recipe_implies_it_and_a_poor_fit_is_a_warning(run, monkeypatch):
    monkeypatch.setattr("rmtspca.rmt.marchenko_pastur.ks_distance", lambda *_: 0.052)
    _, out, err = run("embed in.h5ad -o out.h5ad --solver bayes --report page.html")
    assert "Recipe: paper" in out and "fits the Marchenko–Pastur law poorly" in err
    page = Path("page.html").read_text()
    assert "fits the law poorly" in page and "--solver bayes" not in page


@pytest.mark.slow
def test_umap_lays_the_types_apart(run, cells):
    from support.planted import alike

    assert run("embed in.h5ad -o out.h5ad --batch-key batch --umap")[0] == 0
    layout = anndata.read_h5ad("out.h5ad").obsm["X_umap"]
    assert layout.shape == (300, 2) and alike(layout, cells.obs["cell_type"]).mean() > 0.98


def test_annotate_labels_a_query_and_keeps_all_that_it_held(run, cells):
    run("embed in.h5ad -o reference.h5ad --batch-key batch")
    query = study({5: [0, 1, 2]}, 100, 300, seed=1)
    query.obsm["X_mine"] = np.ones((100, 2))
    query.write_h5ad("query.h5ad")
    line = "annotate query.h5ad --reference reference.h5ad --labels cell_type -o out.h5ad"
    assert (
        "Set --key-added to another name, or --overwrite" in run(line)[2]
        and not Path("out.h5ad").exists()
    )
    assert run(f"{line} --key-added guess")[0] == 0
    found = anndata.read_h5ad("out.h5ad")
    assert (
        found.obs["guess"].tolist() == query.obs["cell_type"].tolist()
        and "guess_novelty" in found.obs
    )
    assert (
        set(found.obsm) == {"X_mine", "X_spca", "guess_probabilities"}
        and "rates" in found.layers
        and (found.X != query.X).nnz == 0
    )
    assert "Did you mean 'cell_type'" in run(line.replace("cell_type", "celltype"))[2]


@pytest.mark.parametrize("in_chunks", [False, True])
def test_denoise_gives_the_librarys_values_from_the_stored_fit(run, cells, monkeypatch, in_chunks):
    run("embed in.h5ad -o fit.h5ad --batch-key batch")
    expected = rmtspca.denoise(cells, batch_key="batch", remove_batch=True, copy=True).layers[
        "denoised"
    ]
    if in_chunks:
        monkeypatch.setattr("rmtspca.io.opening.PEAK_BYTES_PER_VALUE", 1e12)
        monkeypatch.setattr("rmtspca.linalg.on_disk.CHUNK_VALUES", 20_000)
    status, _, err = run("denoise fit.h5ad -o out.h5ad --remove-batch")
    found = anndata.read_h5ad("out.h5ad")
    assert status == 0 and ("in chunks" in err) == in_chunks
    np.testing.assert_allclose(found.layers["denoised"], expected, rtol=0.01)
    assert (found.X != anndata.read_h5ad("fit.h5ad").X).nnz == 0 and "counts" in found.layers
    assert (
        run("denoise in.h5ad -o some.h5ad --genes GENE3,GENE9 --batch-key batch --remove-batch")[0]
        == 0
    )
    np.testing.assert_allclose(
        anndata.read_h5ad("some.h5ad").obs["GENE9_denoised"], expected[:, 9], rtol=0.01
    )
    assert "Unknown gene 'GENE'" in run("denoise in.h5ad -o other.h5ad --genes GENE")[2]


@pytest.mark.parametrize(
    "command",
    [
        "embed",
        "denoise",
        "annotate --labels a --reference other.h5ad",
        "annotate other.h5ad --labels a --reference",
    ],
)
@pytest.mark.parametrize(
    ("source", "output"),
    [
        ("~/in.h5ad", "in.h5ad"),
        ("in.h5ad", "absent/../in.h5ad"),
        ("in.h5ad", "~/in.h5ad"),
        ("link.h5ad", "in.h5ad"),
    ],
)
def test_no_spelling_of_an_input_is_overwritten(run, command, source, output):
    Path("link.h5ad").symlink_to("in.h5ad")
    before = Path("in.h5ad").read_bytes()
    status, _, err = run(f"{command} {source} -o {output}")
    assert status == 2 and "is never overwritten" in err and Path("in.h5ad").read_bytes() == before


@pytest.mark.parametrize(
    "option", ["--report absent/../a.embedding.tsv", "--tsv ~/a", "--report barcodes.tsv"]
)
def test_nor_by_the_other_outputs(run, cells, option):
    cells.to_df().to_csv("a.embedding.tsv")
    Path("barcodes.tsv").write_text("names")
    assert "is never overwritten" in run(f"embed a.embedding.tsv -o out.h5ad {option}")[2]


@pytest.mark.parametrize("room", [3000, 60_000, 250_000])
def test_a_full_disk_is_one_line_and_the_old_output_stays(run, room):
    """A limit on the size of files fails a write just as a full disk does."""
    Path("out.h5ad").write_text("old")
    done = subprocess.run(
        [sys.executable, "-m", "rmtspca", "embed", "in.h5ad", "-o", "out.h5ad", "--recipe", "auto"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 2 and "no room to write out.h5ad" in done.stderr.splitlines()[-1]
    assert "Traceback" not in done.stderr and Path("out.h5ad").read_text() == "old"
    assert sorted(os.listdir()) == ["in.h5ad", "out.h5ad"]  # noqa: PTH208


def test_the_next_write_clears_the_draft_of_a_killed_one_but_not_of_a_live_one(tmp_path):
    program = """from rmtspca.common.atomic import atomic_path
with atomic_path("a[1].txt") as draft: draft.touch(); print(flush=True); input()"""
    with subprocess.Popen(
        [sys.executable, "-c", program], cwd=tmp_path, stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as writer:
        writer.stdout.readline()
        write_text(tmp_path / "a[1].txt", "first")
        assert len(list(tmp_path.iterdir())) == 2
        writer.kill()
    write_text(tmp_path / "a[1].txt", "second")
    assert [file.name for file in tmp_path.iterdir()] == ["a[1].txt"]


def test_names_in_the_tsv_stay_whole_and_distinct(run, cells):
    named = cells.copy()
    named.obs_names = ["=1+1", "'=1+1", "a\rb", *cells.obs_names[3:]]
    named.write_h5ad("named.h5ad")
    run("embed named.h5ad -o out.h5ad --recipe auto --tsv out")
    with Path("out.embedding.tsv").open(newline="") as file:
        assert [row[0] for row in csv.reader(file, delimiter="\t")][1:4] == [
            "'=1+1",
            "''=1+1",
            "a\rb",
        ]
