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
# A method's command that embeds each cell at its size factor.
SIZE_FACTORS = "paste {input.cells} {input.sizes} > {output.embedding}"
NO_DCA = missing_python("dca", ROOT / "envs/dca.txt", TINY["cache"])
needs_dca = pytest.mark.skipif(bool(NO_DCA), reason=f"DCA cannot run. {NO_DCA}")


def prepare(folder, **changes):
    """Simulated cells of three well-separated types, and a config for them."""
    folder.mkdir(exist_ok=True)
    if not (folder / "my cells.h5ad").exists():
        frame, labels = typed_counts(600, 150)
        # A few wrong labels, or PCA's error is 0 and no gain is defined.
        labels[::30] = labels[1::30]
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
    """Run the workflow, and return what it printed."""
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


def methods_in(rules, own=()):
    """The built-in methods among these rules, and those of the user's `own` that are there."""
    built_in = {name.removeprefix("method_") for name in rules if name.startswith("method_")}
    return built_in | (rules & set(own))


def fresh_checkout(folder):
    """A copy of the project, with its dates. Returns the variables under which `run` uses it."""
    for name in ("config", "envs", "profiles", "rules", "scripts", "src"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("*.pyc"))
    shutil.copy(ROOT / "Snakefile", folder)
    return {"PYTHONPATH": str(folder / "src")}


def edit(file, old, new):
    """Change a file and leave its date as it was, so that only its content can tell."""
    dates, text = file.stat(), file.read_text()
    assert old in text
    file.write_text(text.replace(old, new))
    os.utime(file, ns=(dates.st_atime_ns, dates.st_mtime_ns))
    # Python too goes by the date and the size.
    for compiled in file.parent.glob(f"__pycache__/{file.stem}.*.pyc"):
        compiled.unlink()


def add_file(folder, name, text):
    (folder / name).parent.mkdir(parents=True, exist_ok=True)
    (folder / name).write_text(text)
    return folder / name


def command_rule(name, command=SIZE_FACTORS, directives="", **params):
    """Return the text of a method that runs a command. `directives` are further lines of it."""
    further = "".join(f"        {key}={value!r},\n" for key, value in params.items())
    return f"""
use rule method as {name} with:
    input:
        counts=replicate_input("counts.mtx"),
        cells=replicate_input("cells.txt"),
        sizes=replicate_input("size_factors.txt"),
        stamp=stamp("{name}"),
    output:
        embedding=method_output("{name}", "embedding.tsv"),
    {directives}
    params:
        command=bash({command!r}),
{further}
"""


def drawn(folder, module, function, dataset=""):
    return draw(
        str(ROOT / f"src/rmtspca/figures/{module}.py"),
        function,
        Tables(folder / "results/tiny/tables"),
        dataset,
    )
