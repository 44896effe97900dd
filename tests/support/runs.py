"""Running the real workflow in a folder of its own."""

import os
import re
import shutil
import subprocess
import sys

import pandas as pd
import pytest
import yaml

from rmtspca.benchmark.methods.environments import missing_python
from rmtspca.benchmark.planning.config import merged
from rmtspca.benchmark.results.tables import Tables
from rmtspca.cli.workflow import workflow_root
from rmtspca.figures.render import draw
from support.planted import typed_counts
from support.writers import as_anndata

ROOT = workflow_root()
TINY = {
    "name": "tiny",
    "datasets": [{"name": "planted", "path": "my cells.h5ad", "labels": "cell_type"}],
    "methods": ["pca", "fista"],
    "tracks": ["paper"],
    "cells": 150,
    "gene_sets": {
        "main": {"genes": 100},
        "spectrum": {"genes": 100},
        "alternative": None,
        "wide": None,
    },
    "replicates": {
        "main": 1,
        "slow": 1,
        "supplement": 1,
        "grid": 1,
        "spectrum": 1,
        "check": 0,
        "cell_series": 0,
    },
    "penalty_grid": {"points": 4},
    "spiked_models": {"cells": 240, "genes": 180},
    "cache": str(ROOT / "results/_cache"),  # so that the environments are built once
    "strict": True,
}
SNAKEMAKE = [
    sys.executable,
    "-m",
    "snakemake",
    "--snakefile",
    str(ROOT / "Snakefile"),
    "--cores",
    "2",
]
SCORES = "results/tiny/tables/classification.tsv"
NO_DCA = missing_python("dca", ROOT / "envs/dca.txt", TINY["cache"])
needs_dca = pytest.mark.skipif(bool(NO_DCA), reason=f"DCA cannot run. {NO_DCA}")


def prepare(folder, **changes):
    """Simulated cells of three well-separated types, and a config for them."""
    folder.mkdir(exist_ok=True)
    if not (folder / "my cells.h5ad").exists():
        frame, labels = typed_counts(600, 150)
        labels[::30] = labels[
            1::30
        ]  # a few wrong labels, or PCA's error is 0 and no gain is defined
        as_anndata(frame, cell_type=labels).write_h5ad(folder / "my cells.h5ad")
    (folder / "config.yaml").write_text(yaml.safe_dump(merged(TINY, changes)))
    return folder


def command(*arguments, verb="run"):
    return [sys.executable, "-m", "rmtspca", verb, *arguments]


def environment(**variables):
    return {
        name: value for name, value in os.environ.items() if name != "RMTSPCA_MIRROR"
    } | variables


def run(folder, *arguments, verb="run", succeeds=True, program=None, **variables):
    """What Snakemake printed."""
    done = subprocess.run(
        [*program, *arguments] if program else command(*arguments, verb=verb),
        cwd=folder,
        env=environment(**variables),
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        timeout=1800,
    )
    assert (done.returncode == 0) == succeeds, done.stdout[-6000:]
    return done.stdout


def table(folder, name, run_name="tiny"):
    return pd.read_table(folder / f"results/{run_name}/tables/{name}.tsv")


def rules_run(output):
    return set(re.findall(r"^ *(?:local)?(?:rule|checkpoint) (\w+):$", output, re.MULTILINE))


def planned(folder, *arguments, **variables):
    """The rules that a dry run would start."""
    return rules_run(run(folder, *arguments, "--dry-run", **variables))


def methods_in(rules):
    return {name.removeprefix("method_") for name in rules if name.startswith("method_")}


def fresh_checkout(folder):
    """A copy of the project, with its dates. Returns the variables under which `run` uses it."""
    for name in ("config", "envs", "profiles", "rules", "scripts", "src"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("*.pyc"))
    shutil.copy(ROOT / "Snakefile", folder)
    return {"PYTHONPATH": str(folder / "src")}


def edit(file, old, new):
    """Leaves the file's date as it was, so that only its content can tell."""
    dates, text = file.stat(), file.read_text()
    assert old in text
    file.write_text(text.replace(old, new))
    os.utime(file, ns=(dates.st_atime_ns, dates.st_mtime_ns))
    for compiled in file.parent.glob(
        f"__pycache__/{file.stem}.*.pyc"
    ):  # Python too goes by the date and the size
        compiled.unlink()


def add_file(folder, name, text):
    (folder / name).parent.mkdir(parents=True, exist_ok=True)
    (folder / name).write_text(text)
    return folder / name


def drawn(folder, module, function, dataset=""):
    return draw(
        str(ROOT / f"src/rmtspca/figures/{module}.py"),
        function,
        Tables(folder / "results/tiny/tables"),
        dataset,
    )
