"""Each source file that a small run's jobs loaded is changed, and they must be planned again.

What they loaded is seen apart from the workflow's own list: Python names every file that it opens.
"""

import json
import re
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import pytest

from support.runs import add_file, environment, fresh_checkout, prepare, run

pytestmark = pytest.mark.slow
# A .pth file is run by every Python that starts, even where a method's `sitecustomize` comes first.
WATCH = """
import os, re, sys

def watch(event, arguments, seen=set()):
    is_read = event == "open" and arguments[1] in ("r", "rb")
    if is_read and str(arguments[0]).endswith((".py", ".pyc")):
        if arguments[0] not in seen and (name := os.environ.get("JOB_NAME")):
            seen.add(arguments[0])
            with open(os.environ["OPENED"], "a") as file:
                print(name, os.path.realpath(arguments[0]), sep="|", file=file)

if ".snakemake/scripts" in (sys.orig_argv + [""])[1]:
    os.environ["JOB_NAME"] = re.search(r"logs/([\\w/]+)\\.log", open(sys.orig_argv[1]).read())[1]
sys.addaudithook(watch)
"""
# Reading the Snakefile is most of a dry run's time, so each change is planned in a fork after that.
PLANNER = """
import json, os, sys
import snakemake.api, snakemake.cli

def plan_each(api, *arguments, dry_run=snakemake.api.DAGApi.execute_workflow, **options):
    for number, name in enumerate(json.loads(sys.argv[1])):
        text, dates = open(name, "rb").read(), os.stat(name)
        for content in (text + b"# changed\\n", text):
            open(name, "wb").write(content)
            os.utime(name, ns=(dates.st_atime_ns, dates.st_mtime_ns))
            if content != text and not os.fork():
                dry_run(api, *arguments, **options)
                jobs = api.workflow_api._workflow.dag.needrun_jobs(exclude_finished=False)
                with open(f"plan{number}.txt", "w") as file:
                    print(*(log for job in jobs for log in job.log), file=file)
                os._exit(0)
            if content != text:
                assert os.wait()[1] == 0

snakemake.api.DAGApi.execute_workflow = plan_each
snakemake.cli.main(sys.argv[2:])
"""
MY_RULE = """
use rule method as mine with:
    input:
        cells=replicate_input("cells.npz"),
        stamp=stamp("mine"),
    output:
        result=method_output("mine", "result.npz"),
    params:
        script="mine.py",
"""
MINE = """
import numpy as np
from my_package import widen
from rmtspca.benchmark.methods.job import current_job
with current_job() as job:
    job.save(widen(job.X[:, :3].toarray()))
"""


def source_of(name):
    return Path(re.sub(r"__pycache__/(\w+)\..*", r"\1.py", name))


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    """For each source file, the jobs that loaded it and those that its change plans."""
    top = tmp_path_factory.mktemp("sources")
    folder = prepare(top / "run", methods=["fista", "mine"])
    checkout = top / "checkout"
    fresh_checkout(checkout)
    add_file(folder, "rules/methods/mine.smk", MY_RULE)
    add_file(folder, "rules/methods/mine.py", MINE)
    add_file(top, "editable/my_package/__init__.py", "def widen(values):\n    return 2 * values\n")
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", top / "env"], check=True)
    site = next(top.glob("env/lib/*/site-packages"))
    add_file(site, "watch.py", WATCH)
    # The second line is what `pip install -e` writes.
    add_file(
        site,
        "a.pth",
        f"{checkout}/src\n{top}/editable\n{Path(pytest.__file__).parents[1]}\nimport watch\n",
    )
    python = str(top / "env/bin/python")
    arguments = ["--snakefile", str(checkout / "Snakefile"), "--cores", "2"]
    run(folder, *arguments, program=[python, "-m", "snakemake"], OPENED=str(top / "opened.txt"))

    loaders = defaultdict(set)
    for job, name in (line.split("|") for line in (top / "opened.txt").read_text().splitlines()):
        file = source_of(name)
        if file.is_relative_to(top) and file.is_file() and site not in file.parents:
            loaders[file].add(job)
    jobs = set().union(*loaders.values())
    for script, pattern in {
        "method": "methods/",
        "score": "scores/",
        "subsample": "subsample$",
    }.items():
        loaders[checkout / f"scripts/{script}.py"] = {
            job for job in jobs if re.search(pattern, job)
        }
    # Snakemake gives a job a copy of its script, under the same name.
    for script in checkout.glob("scripts/*.py"):
        loaders[script] |= {
            job for job in jobs if re.search(rf"(^|/)_?{script.stem}(_[a-z_]+)?$", job)
        }
    files = sorted(file for file in loaders if loaders[file])
    planner = [python, "-c", PLANNER, json.dumps(list(map(str, files))), *arguments, "--dry-run"]
    subprocess.run(planner, cwd=folder, env=environment(), check=True, capture_output=True)
    plans = [
        set(re.findall(r"logs/([\w/]+)\.log", (folder / f"plan{n}.txt").read_text()))
        for n in range(len(files))
    ]
    return {
        str(file.relative_to(top)): (loaders[file], plan)
        for file, plan in zip(files, plans, strict=True)
    }


def test_every_job_that_loaded_a_changed_file_is_planned_again(found):
    assert len(found) > 80
    assert {
        file: loaded - planned for file, (loaded, planned) in found.items() if loaded - planned
    } == {}


@pytest.mark.parametrize(
    ("file", "methods", "scores"),
    [
        (
            "checkout/src/rmtspca/benchmark/methods/guard.py",
            {"pca", "fista", "mine"},
            {"pca", "fista", "mine"},
        ),
        ("checkout/scripts/method.py", {"pca", "fista", "mine"}, {"pca", "fista", "mine"}),
        ("checkout/src/rmtspca/benchmark/methods/contract.py", set(), {"pca", "fista", "mine"}),
        ("editable/my_package/__init__.py", {"mine"}, {"mine"}),
        ("checkout/rules/methods/run_sparse_pca.py", {"fista"}, {"fista"}),
        ("checkout/src/rmtspca/figures/style.py", set(), set()),
    ],
)
def test_and_no_job_that_comes_before_them(found, file, methods, scores):
    planned = found[file][1]
    assert {job.rpartition("/")[2] for job in planned if "/methods/" in job} == methods
    assert {job.rpartition("/")[2] for job in planned if "/scores/" in job} == scores
    assert "report" in planned and not any(job.endswith("subsample") for job in planned)
