"""Whatever may alter a number reruns its jobs. Every copy here lacks .snakemake/."""

import os
import shutil
import sys
import time

import anndata
import numpy as np
import pytest

from rmtspca.benchmark.records import Record
from support.runs import (
    ROOT,
    SCORES,
    add_file,
    command_rule,
    edit,
    fresh_checkout,
    methods_in,
    planned,
    prepare,
    run,
    table,
)

SCRIPT = """
import sys
from helpers import column
cells, sizes, output = sys.argv[1:]
pairs = zip(open(cells).read().split(), open(sizes).read().split())
open(output, "w").writelines(f"{cell}\\t{column(float(size)) ** 1}\\n" for cell, size in pairs)
"""
COMMAND = "echo ran >> calls.txt; {python} {script} {input.cells} {input.sizes} {output.embedding}"
METHODS = ["pca", "fista", "mine"]


def with_my_method(folder):
    add_file(folder, "rules/methods/mine.py", SCRIPT)
    add_file(folder, "rules/methods/helpers.py", "def column(size):\n    return size\n")
    add_file(folder, "rules/methods/mine.smk", command_rule("mine", COMMAND, script="mine.py"))
    return prepare(folder, methods=METHODS, replicates={"grid": 0}, strict=False)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = with_my_method(tmp_path_factory.mktemp("finished"))
    run(folder, SCORES)
    return folder


@pytest.fixture
def folder(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "copy", ignore=shutil.ignore_patterns(".snakemake"))


def silhouettes(folder):
    return table(folder, "silhouette").set_index("method")["silhouette"]


def changed_by_a_run(folder, *arguments, **variables):
    before = silhouettes(folder)
    run(folder, SCORES, *arguments, **variables)
    return set(before.index[silhouettes(folder).reindex(before.index) != before])


def methods_planned(folder, *arguments):
    return methods_in(planned(folder, SCORES, *arguments), own=["mine"])


def calls(folder):
    return len((folder / "calls.txt").read_text().split())


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [("mine.py", "** 1", "** 9"), ("helpers.py", "return size", "return 1 / size")],
)
def test_an_edited_script_or_module_gives_new_numbers(folder, file, old, new):
    edit(folder / "rules/methods" / file, old, new)
    assert methods_planned(folder) == {"mine"}
    assert changed_by_a_run(folder) == {"mine"}


def test_a_built_in_that_crashes_gives_a_row_and_runs_again_once_it_is_mended(folder, tmp_path):
    checkout = fresh_checkout(tmp_path / "checkout")
    solver = tmp_path / "checkout/src/rmtspca/benchmark/methods/penalised.py"
    edit(solver, "def fit_penalised", "raise RuntimeError('broken')\ndef fit_penalised")
    target = "results/tiny/work/planted/seurat_100/1/scores/fista/record.json"
    run(folder, target, **checkout)
    assert "broken" in Record.read(folder / target).reason
    edit(solver, "raise RuntimeError('broken')\n", "")
    assert "method_fista" in planned(folder, target, **checkout)


def test_other_data_of_an_older_date_gives_new_numbers(folder):
    adata = anndata.read_h5ad(folder / "my cells.h5ad")
    adata[:550].copy().write_h5ad(folder / "my cells.h5ad")
    os.utime(folder / "my cells.h5ad", (10**9, 10**9))
    assert changed_by_a_run(folder) == set(METHODS)


def test_another_seed_gives_new_numbers(folder):
    assert changed_by_a_run(folder, "--config", "seed=1") == set(METHODS)


def test_touched_data_and_a_dry_run_with_other_settings_rerun_nothing(folder):
    (folder / "my cells.h5ad").touch()
    assert methods_planned(folder, "--config", "seed=1") == set(METHODS)
    assert planned(folder, SCORES) == set()


@pytest.mark.parametrize(("package", "reruns"), [("numba", True), ("unheard_of", False)])
def test_an_upgraded_package_reruns_the_jobs_and_a_new_one_does_not(
    folder, tmp_path, package, reruns
):
    add_file(tmp_path, f"site/{package}-99.dist-info/METADATA", f"Name: {package}\nVersion: 99\n")
    assert ("method_fista" in planned(folder, SCORES, PYTHONPATH=str(tmp_path / "site"))) == reruns


def test_a_replicate_that_comes_out_the_same_trains_no_model_again(folder):
    # A limit that drops no cell changes the settings of the data steps, and not the counts.
    assert changed_by_a_run(folder, "--config", "filters={min_genes: 19}") == set()
    assert calls(folder) == 1
    run(folder, SCORES, "--config", "filters={min_genes: 19}", "--forcerun", "mine")
    assert calls(folder) == 2


def test_a_copy_whose_dates_say_that_all_is_new_still_sees_a_change_that_was_half_run(folder):
    run(folder, "replicates", "--config", "seed=1")
    shutil.rmtree(folder / ".snakemake")
    for file in (folder / "results").rglob("*"):
        date = time.time() - 1 if "subsample" in file.parts else time.time()
        os.utime(file, (date, date))
    assert methods_planned(folder, "--config", "seed=1") == set(METHODS)


def test_deleting_all_output_leaves_no_result_that_could_be_kept(folder):
    run(folder, SCORES, "--delete-all-output")
    left = {file.name for file in (folder / "results").rglob("*.*") if file.suffix != ".log"}
    assert left == {"record.json"}  # which the guard writes beside a method's outputs
    assert methods_planned(folder) == set(METHODS)


def test_each_result_names_the_version_commit_and_code(finished):
    runs = table(finished, "runs")
    assert runs["code"].nunique() == len(METHODS)
    assert runs["version"].nunique() == runs["commit"].nunique() == 1
    assert (
        table(finished, "versions").set_index("package").loc["commit", "version"]
        == runs["commit"][0]
    )


def test_as_a_module_with_a_prefix(finished, tmp_path):
    parent = f"""
import yaml

module benchmark:
    snakefile: {str(ROOT / "Snakefile")!r}
    config: yaml.safe_load(open("config.yaml")) | {{"seed": config.get("draw", 0)}}
    prefix: "inner"

use rule * from benchmark as bench_*

rule everything:
    default_target: True
    input: "inner/{SCORES}"
"""
    add_file(with_my_method(tmp_path), "Snakefile", parent)
    snakemake = {
        "program": [sys.executable, "-m", "snakemake", "--cores", "2", "--scheduler", "greedy"]
    }
    run(tmp_path, **snakemake)
    assert np.array_equal(silhouettes(tmp_path / "inner"), silhouettes(finished))
    shutil.rmtree(tmp_path / ".snakemake")
    assert planned(tmp_path, **snakemake) == set()
    assert "bench_method_pca" in planned(tmp_path, "--config", "draw=1", **snakemake)
    edit(tmp_path / "rules/methods/mine.py", "** 1", "** 9")
    assert planned(tmp_path, **snakemake) & {"bench_mine", "bench_method_pca"} == {"bench_mine"}
