"""Rules that inherit nothing, a metric and a figure, each dropped in as a file."""

import json
import shutil

import anndata
import numpy as np
import pytest
import scipy.io

from rmtspca import biwhiten
from support.runs import (
    ROOT,
    SCORES,
    SNAKEMAKE,
    TINY,
    add_file,
    command_rule,
    drawn,
    planned,
    prepare,
    run,
    table,
)

EXAMPLES = ROOT / "config/examples"
COLUMN = "paste {input.cells} {input.sizes} > {output}"


def shell_rule(name, command, directives=""):
    return f"""
rule {name}:
    input:
        cells=replicate_input("cells.txt"),
        sizes=replicate_input("size_factors.txt"),
    output:
        method_output("{name}", "embedding.tsv"),
    {directives}
    shell:
        {command!r}
"""


WITH_A_SCRIPT = """
rule my_method:
    input:
        counts=replicate_input("counts.h5ad"),
        code=code_of("my_method.py"),
    output:
        embedding=method_output("my_method", "embedding.tsv"),
    log:
        "my_logs/{dataset}.{genes}.{replicate}.log",
    benchmark:
        method_output("my_method", "benchmark.tsv")
    params:
        label="Square root + PCA",
        settings={"power": 0.5},
    script:
        "my_method.py"
"""
TWO_ROWS = """
rule two_rows:
    input:
        log=replicate_input("log_normalised.h5ad"),
        full=replicate_input("full_counts.h5ad"),
    output:
        first=method_output("two_rows", "axes.result.h5ad"),
        second=method_output("two_rows", "depth.embedding.tsv"),
    params:
        rows={"axes": "Two axes", "depth": "Depth in the full set"},
    run:
        import anndata, numpy as np
        adata, full = anndata.read_h5ad(input.log), anndata.read_h5ad(input.full)
        values = adata.X.toarray() - adata.X.toarray().mean(axis=0)
        adata.varm["loadings"] = np.linalg.svd(values, full_matrices=False)[2][:2].T
        adata.obsm["X_emb"] = values @ adata.varm["loadings"]
        adata.write_h5ad(output.first)
        full.obs.loc[adata.obs_names].to_csv(output.second, sep="\\t")
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Beside the planted cells lies a dataset that cannot be read."""
    folder = tmp_path_factory.mktemp("plain")
    for name, target in {
        "nearest_centre.py": "metrics",
        "ranks.py": "figures",
    }.items():
        (folder / "rules" / target).mkdir(parents=True)
        for file in EXAMPLES.glob(name):
            shutil.copy(file, folder / "rules" / target)
    add_file(folder, "rules/methods/my_method.smk", WITH_A_SCRIPT)
    add_file(folder, "rules/methods/my_method.py", (EXAMPLES / "my_method.py").read_text())
    add_file(folder, "rules/methods/two_rows.smk", TWO_ROWS)
    add_file(
        folder,
        "rules/methods/short.smk",
        shell_rule("short", COLUMN.replace(">", "| tail -n +3 >")),
    )
    add_file(
        folder, "rules/methods/in_r.smk", shell_rule("in_r", "false", 'conda:\n        "r.yaml"')
    )
    add_file(folder, "broken.h5ad", "not a matrix")
    datasets = [*TINY["datasets"], {"name": "broken", "path": "broken.h5ad", "labels": "cell_type"}]
    prepare(
        folder, datasets=datasets, methods=["my_method", "two_rows", "short", "in_r"], strict=False
    )
    assert "my_method" in planned(folder)
    add_file(folder, "output.txt", run(folder))
    return folder


def runs(folder, dataset="planted"):
    return table(folder, "runs").query("dataset == @dataset").set_index("method")


def test_a_rule_with_a_script_is_scored_timed_and_shown(folder):
    assert (
        table(folder, "classification").query("method == 'my_method'")["error"].lt(0.1).sum() == 9
    )
    assert (
        table(folder, "leaderboard")
        .set_index(["dataset", "method"])
        .loc[("planted", "my_method"), "cpu_seconds"]
        > 0
    )
    for module, name in (("classification", "fig3_classification"), ("leaderboard", "leaderboard")):
        assert "Square root + PCA" in [
            text.get_text() for text in drawn(folder, module, name).axes[0].get_yticklabels()
        ]
    with np.load(
        folder / "results/tiny/work/planted/seurat_100/1/methods/my_method/my_method.npz"
    ) as stored:
        assert set(stored) == {"cells", "genes", "embedding"}


def test_rows_loadings_and_the_full_set(folder):
    errors = table(folder, "classification").groupby("method")["error"].mean()
    assert errors["axes"] < 0.1 < errors["depth"]
    assert "axes" in set(table(folder, "noise_reduction")["method"])
    legend = drawn(folder, "noise_reduction", "fig2_noise_reduction").legends[0]
    assert [text.get_text() for text in legend.texts] == ["Two axes (1 job failed)"]  # on `broken`


def test_the_inputs_agree_and_hold_no_label(folder):
    given = folder / "results/tiny/work/planted/seurat_100/1/replicate_files"
    for name in ("counts", "log_normalised"):
        adata = anndata.read_h5ad(given / f"{name}.h5ad")
        assert scipy.io.mmread(given / f"{name}.mtx", spmatrix=False).toarray() == pytest.approx(
            adata.X.toarray()
        )
        assert list(adata.obs) == ["size_factor"]
    assert (given / "cells.txt").read_text().split() == list(adata.obs_names)
    assert json.loads((given.parent / "subsample/settings.json").read_text()) == dict(adata.uns)


def test_a_broken_contract_conda_and_an_unreadable_dataset_become_rows(folder):
    assert runs(folder).loc["short", "status"] == "failed"
    assert "2 missing cell" in runs(folder).loc["short", "reason"]
    assert runs(folder).loc["in_r", "status"] == "skipped"
    assert "--sdm conda" in runs(folder).loc["in_r", "reason"]
    assert runs(folder, "broken").loc["my_method", "status"] == "failed"


def test_the_terminal_gets_progress_then_the_numbers_the_failures_and_the_report(folder):
    output = (folder / "output.txt").read_text()
    marks = [
        "jobs done",
        "Square root + PCA",
        "2 JOB(S) FAILED",
        "Report: results/tiny/report.html",
    ]
    assert sorted(marks, key=output.index) == marks
    assert (
        "Depth in the full set" in output and "short (failed)" in output
    )  # the user's own, however they rank
    assert len(output.splitlines()) < 50


def test_the_metric_and_the_figure_reach_the_report(folder):
    errors = table(folder, "nearest_centre").set_index("method")
    assert errors.loc["my_method", "nearest_centre"] < 0.1 < errors.loc["depth", "nearest_centre"]
    assert errors.loc["depth", "gain"] < 0
    assert "nearest-centre error" in [
        axes.get_xlabel() for axes in drawn(folder, "leaderboard", "leaderboard").axes
    ]
    page = (folder / "results/tiny/report.html").read_text()
    assert "<th>nearest-centre error</th>" in page
    assert '<figure id="ranks">' in page


def test_a_figure_that_was_not_run_takes_one_line_and_is_still_a_file(folder):
    assert "Not run: `gene_sets.wide` is null." in (folder / "results/tiny/report.html").read_text()
    assert (folder / "results/tiny/figures/figS13_classification_wide.pdf").exists()


def test_a_second_run_does_nothing(folder):
    assert planned(folder) == set()


def test_the_scales_put_loadings_in_the_coordinates_that_they_are_judged_in(folder):
    given = folder / "results/tiny/work/planted/seurat_100/1/replicate_files"
    X = anndata.read_h5ad(given / "log_normalised.h5ad").X
    for found, name in zip(biwhiten(X), ("cell_scale", "gene_scale"), strict=True):
        assert np.loadtxt(given / f"{name}.txt") == pytest.approx(found, rel=1e-3)


GUARDED = """
rule guarded_one:
    input:
        cells=replicate_input("cells.txt"),
    output:
        method_output("guarded_one", "embedding.tsv"),
    params:
        **config["method_settings"]["guarded_one"],
    script:
        guarded("one.py")
"""
SEGFAULTS = """
import ctypes
if snakemake.params.crash:
    ctypes.string_at(0)
cells = open(snakemake.input.cells).read().split()
with open(snakemake.output[0], "w") as file:
    file.writelines(f"{cell}\\t{number}\\n" for number, cell in enumerate(cells))
"""


def test_one_line_turns_a_crash_into_a_row_and_a_method_has_keys_of_its_own(tmp_path):
    prepare(
        tmp_path,
        methods=["guarded_one", "in_shell"],
        method_settings={"guarded_one": {"crash": True}},
        strict=False,
    )
    add_file(tmp_path, "rules/methods/one.smk", GUARDED)
    add_file(tmp_path, "rules/methods/one.py", SEGFAULTS)
    add_file(
        tmp_path, "rules/methods/two.smk", shell_rule("in_shell", "(exit 3) || touch {output}")
    )
    run(tmp_path, SCORES)
    assert runs(tmp_path)["status"].to_dict() == {
        "guarded_one": "failed",
        "in_shell": "failed",
        "pca": "ok",
    }
    run(tmp_path, SCORES, "--config", "method_settings={guarded_one: {crash: false}}")
    assert runs(tmp_path).loc["guarded_one", "status"] == "ok"
    assert "Did you mean 'guarded_one'" in run(
        tmp_path,
        "--config",
        "method_settings={guarded_on: {}, guarded_one: {crash: true}}",
        succeeds=False,
    )


def test_a_crash_stops_the_run_and_the_last_line_gives_the_way_out(tmp_path):
    prepare(tmp_path, methods=["crashes", "works"], strict=False)
    rules = shell_rule("crashes", "exit 3") + shell_rule("works", COLUMN)
    add_file(tmp_path, "rules/methods/a.smk", rules)
    output = run(tmp_path, SCORES, program=SNAKEMAKE, succeeds=False)
    assert "Error in rule crashes" in output
    assert output.rstrip().endswith("--config 'skip_methods=[crashes]'")
    assert "crashes" not in planned(tmp_path, SCORES, "--config", "skip_methods=[crashes]")


def figure_file(name, keywords=""):
    imports = "from rmtspca.figures.catalogue import figure"
    return f"{imports}\n@figure({keywords})\ndef {name}(tables): ...\n"


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("methods/a.smk", 'rule a:\n    output: "x"\n    shell: "true"\n', "defines no method"),
        (
            "methods/a.smk",
            shell_rule("a", COLUMN).replace("rule a:", "rule b:"),
            "its rule must be called a",
        ),
        (
            "methods/a.smk",
            shell_rule("a", COLUMN).replace("embedding", "loadings"),
            "has no embedding",
        ),
        (
            "methods/a.smk",
            shell_rule("a", COLUMN).replace("cells.txt", "cell.txt"),
            "Did you mean 'cells.txt'",
        ),
        ("methods/a.smk", 'method("a", command="true")', "use rule method as a with:"),
        ("methods/a.smk", command_rule("a").replace('stamp=stamp("a"),', ""), 'stamp=stamp("a")'),
        ("methods/a.smk", command_rule("a").replace("=bash(", "=str("), 'command=bash("...")'),
        ("methods/a.smk", command_rule("a", script="absent.py"), "there is no absent.py"),
        ("metrics/a.py", "\nimport absent\n", "a.py, line 2: ModuleNotFoundError"),
        ("metrics/a.py", "def a(result):\n    return 1\n", "defines no metric"),
        ("figures/a.py", figure_file("a", "tables=['run']"), "Did you mean 'runs'"),
        ("figures/scores.py", figure_file("a"), "The name 'scores' of"),
        ("figures/a.py", figure_file("leaderboard"), "The name 'leaderboard' of"),
    ],
)
def test_a_file_that_is_not_what_its_folder_holds_says_what_is_missing(tmp_path, name, text, cause):
    add_file(prepare(tmp_path), f"rules/{name}", text)
    output = run(tmp_path, succeeds=False)
    assert cause in output
    assert "Traceback" not in output
