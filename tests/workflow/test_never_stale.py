"""What alters a number reruns its jobs, and nothing else does. Every copy here lacks .snakemake/."""

import os
import shutil
import sys

import anndata
import numpy as np
import pytest

from support.runs import ROOT, SCORES, add_file, edit, fresh_checkout, methods_in, planned, prepare, run, table

SCRIPT = """
import sys
from helpers import column
cells, sizes, output = sys.argv[1:]
pairs = zip(open(cells).read().split(), open(sizes).read().split())
open(output, "w").writelines(f"{cell}\\t{column(float(size)) ** 1}\\n" for cell, size in pairs)
"""
COMMAND = "echo ran >> calls.txt; {python} {here}/mine.py {cells} {size_factors} {embedding}"
METHODS = ["pca", "fista", "mine"]


def with_my_method(folder):
    add_file(folder, "rules/methods/mine.py", SCRIPT)
    add_file(folder, "rules/methods/helpers.py", "def column(size):\n    return size\n")
    add_file(folder, "rules/methods/mine.smk", f"method('mine', command={COMMAND!r})")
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


def calls(folder):
    return len((folder / "calls.txt").read_text().split())


@pytest.mark.parametrize(
    ("file", "old", "new"), [("mine.py", "** 1", "** 9"), ("helpers.py", "return size", "return 1 / size")]
)
def test_an_edited_script_or_module_gives_new_numbers(folder, file, old, new):
    edit(folder / "rules/methods" / file, old, new)
    assert methods_in(planned(folder, SCORES)) == {"mine"}
    assert changed_by_a_run(folder) == {"mine"}


def test_a_broken_solver_fails_and_mending_it_trains_nothing(folder, tmp_path):
    checkout, solver = fresh_checkout(tmp_path / "checkout"), tmp_path / "checkout/src/rmtspca/solvers/fista.py"
    before = table(folder, "runs").set_index("method").loc["fista"]
    edit(solver, "@dataclass", "raise RuntimeError('broken')\n@dataclass")
    assert changed_by_a_run(folder, **checkout) == {"fista"}
    assert "broken" in table(folder, "runs").set_index("method").loc["fista", "reason"]
    run(folder, SCORES)
    assert table(folder, "runs").set_index("method").loc["fista"].equals(before)


def test_other_data_of_an_older_date_gives_new_numbers(folder):
    adata = anndata.read_h5ad(folder / "my cells.h5ad")
    adata[:550].copy().write_h5ad(folder / "my cells.h5ad")
    os.utime(folder / "my cells.h5ad", (10**9, 10**9))
    assert changed_by_a_run(folder) == set(METHODS)


def test_another_seed_gives_new_numbers(folder):
    assert changed_by_a_run(folder, "--config", "seed=1") == set(METHODS)


def test_new_dates_a_comment_and_a_dry_run_with_other_settings_rerun_nothing(folder):
    (folder / "my cells.h5ad").touch()
    edit(folder / "rules/methods/helpers.py", "    return", '    """The size itself."""\n    # as it is\n    return')
    assert methods_in(planned(folder, SCORES, "--config", "seed=1")) == set(METHODS)
    assert planned(folder, SCORES) == set()


def test_an_upgraded_package_reruns_the_jobs_that_import_it(folder, tmp_path):
    add_file(tmp_path, "site/numba-99.dist-info/METADATA", "Name: numba\nVersion: 99\n")
    add_file(tmp_path, "site/numba-99.dist-info/top_level.txt", "numba\n")
    rules = planned(folder, SCORES, PYTHONPATH=str(tmp_path / "site"))
    assert "method_fista" in rules
    assert "download" not in rules


def test_a_replicate_that_is_made_again_trains_no_model_again(folder):
    assert methods_in(planned(folder, SCORES, "--forcerun", "subsample")) == set()
    # A limit that drops no cell changes the settings of the data steps, and not the counts.
    run(folder, "replicates", "--config", "filters={min_genes: 19}")
    assert methods_in(planned(folder, SCORES, "--config", "filters={min_genes: 19}")) == set()
    shutil.rmtree(folder / "results/tiny/work/planted/seurat_100/1/subsample")
    assert changed_by_a_run(folder) == set()
    assert calls(folder) == 1
    run(folder, SCORES, "--forcerun", "method_mine")
    assert calls(folder) == 2


def test_each_result_names_the_version_commit_and_code(finished):
    runs = table(finished, "runs")
    assert runs["code"].nunique() == len(METHODS)
    assert runs["version"].nunique() == runs["commit"].nunique() == 1
    assert table(finished, "versions").set_index("package").loc["commit", "version"] == runs["commit"][0]


def test_as_a_module_with_a_prefix(finished, tmp_path):
    parent = f"""
import yaml

module benchmark:
    snakefile: {str(ROOT / "Snakefile")!r}
    config: yaml.safe_load(open("config.yaml")) | {{"seed": config.get("draw", 0)}}
    prefix: "inner"

use rule * from benchmark as bench_*

rule mine:
    default_target: True
    input: "inner/{SCORES}"
"""
    add_file(with_my_method(tmp_path), "Snakefile", parent)
    snakemake = {"program": [sys.executable, "-m", "snakemake", "--cores", "2", "--scheduler", "greedy"]}
    run(tmp_path, **snakemake)
    assert np.array_equal(silhouettes(tmp_path / "inner"), silhouettes(finished))
    shutil.rmtree(tmp_path / ".snakemake")
    assert planned(tmp_path, **snakemake) == set()
    assert "bench_method_pca" in planned(tmp_path, "--config", "draw=1", **snakemake)
    edit(tmp_path / "rules/methods/mine.py", "** 1", "** 9")
    assert {rule for rule in planned(tmp_path, **snakemake) if "method" in rule} == {"bench_method_mine"}
