"""The same seed gives the same scores: through a scheduler, and after the run was killed three times."""

import json
import os
import subprocess
import time
from contextlib import suppress

import psutil
import pytest

from support.planted import typed_counts
from support.runs import SCORES, command, environment, prepare, run, table
from support.server import serving

pytestmark = pytest.mark.slow
FRAME, LABELS = typed_counts(600, 150)
FILES = {"counts.csv": FRAME.to_csv().encode(), "labels.csv": FRAME.assign(kind=LABELS)["kind"].to_csv().encode()}
FIGURE = "results/tiny/figures/fig3_classification.png"
MEASURED = ("classification", "silhouette", "noise_reduction")
TARGETS = (FIGURE, "results/tiny/tables/noise_reduction.tsv")


def prepare_served(folder, server, **changes):
    dataset = {"name": "served", "url": f"{server.url}/counts.csv", "labels": {"url": f"{server.url}/labels.csv"}}
    return prepare(folder, **{"datasets": [dataset], "methods": ["pca", "fista", "random"], "cache": "cache"} | changes)


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    with serving(FILES) as server:
        folder = prepare_served(tmp_path_factory.mktemp("unbroken"), server)
        run(folder, *TARGETS)
    return [table(folder, name) for name in MEASURED]


def assert_same_scores(folder, unbroken):
    assert all(table(folder, name).equals(expected) for name, expected in zip(MEASURED, unbroken, strict=True))


def kill_when(folder, verb, moment):
    """Start a run, and SIGKILL it with all its jobs as soon as `moment` holds for their command lines."""
    with subprocess.Popen(
        command(*TARGETS, verb=verb), cwd=folder, env=environment(), stderr=subprocess.DEVNULL
    ) as process:
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                children = psutil.Process(process.pid).children(recursive=True)
                if moment(" ".join(word for child in children for word in child.cmdline())):
                    process.kill()
                    for child in children:
                        with suppress(psutil.NoSuchProcess):
                            child.kill()
                    return
            time.sleep(0.05)
    pytest.fail("the run ended before the moment came")


def test_a_run_killed_in_a_download_a_method_and_a_figure_is_finished(tmp_path, unbroken):
    with serving(FILES, ["stall"]) as server:
        partial = prepare_served(tmp_path, server) / "cache/downloads/served/counts.csv.part"
        kill_when(tmp_path, "run", lambda _: partial.exists() and partial.stat().st_size > 0)
        assert not partial.with_suffix("").exists()
        assert "`rmtspca resume`" in run(tmp_path, *TARGETS, succeeds=False).splitlines()[-1]
        kill_when(tmp_path, "resume", lambda running: "run_fista.py" in running)
        kill_when(tmp_path, "resume", lambda running: ".figures.py" in running)
        run(tmp_path, *TARGETS, verb="resume")
    assert server.requests[1][1] > 0  # the download went on where it stopped
    assert (tmp_path / FIGURE).read_bytes().endswith(b"IEND\xaeB`\x82")
    assert_same_scores(tmp_path, unbroken)


def test_the_generic_profile_with_a_scheduler_that_kills_a_job(tmp_path, unbroken):
    """A stand-in for SGE's qsub runs each job here. The doomed method kills its job as a scheduler would."""
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/qsub").write_text(
        '#!/bin/bash\necho "$*" >> submitted\nexec setsid bash -c \'JOB=$$ exec bash "$0"\' "${!#}"\n'
    )
    (tmp_path / "bin/qsub").chmod(0o755)
    (tmp_path / "rules/methods").mkdir(parents=True)
    (tmp_path / "rules/methods/doomed.smk").write_text('method("doomed", command="kill -KILL -- -$JOB", mem_mb=777)')
    with serving(FILES) as server:
        prepare_served(tmp_path, server, methods=["pca", "fista", "random", "doomed"], strict=False)
        on_cluster = ["env", f"PATH={tmp_path / 'bin'}:{os.environ['PATH']}", *command()]
        run(
            tmp_path,
            SCORES,
            TARGETS[1],
            "--profile",
            "generic",
            "--seconds-between-status-checks",
            "1",
            "--latency-wait",
            "2",
            program=on_cluster,
        )
    assert_same_scores(tmp_path, unbroken)
    assert table(tmp_path, "runs").query("status == 'failed'")["method"].tolist() == ["doomed"]
    submitted = (tmp_path / "submitted").read_text()
    assert "h_rss=777M" in submitted
    assert "h_rss=1554M" in submitted
    assert submitted.count("quick_methods") == 1


def test_tuning_resumes_where_it_was_killed(tmp_path):
    script = """
import json, os, sys, types, pathlib
from rmtspca.benchmark.methods.tuning import best_result
job = types.SimpleNamespace(settings={"trials": 5, "epochs": 1}, state=pathlib.Path(sys.argv[1]), seed=1, facts={})
tried = []
def train(settings, on_epoch):
    if len(tried) == int(sys.argv[2]):
        os.kill(os.getpid(), 9)
    tried.append(settings["x"])
    return settings["x"], lambda: settings["x"]
best = best_result(job, {}, lambda trial: {"x": trial.suggest_float("x", 0, 1)}, train)
print(json.dumps([tried, best]))
"""
    from rmtspca.cli.workflow import workflow_root

    run(prepare(tmp_path, methods=["scvi"]), "results/tiny/work/_environments/torch/record.json")
    python = json.loads((tmp_path / "results/tiny/work/_environments/torch/record.json").read_text())["details"][
        "python"
    ]

    def search(state, killed_after):
        variables = environment(PYTHONPATH=str(workflow_root() / "src"))
        done = subprocess.run(
            [python, "-c", script, tmp_path / state, killed_after], env=variables, capture_output=True, text=True
        )
        return json.loads(done.stdout.splitlines()[-1]) if done.returncode == 0 else done.returncode

    tried, best = search("unbroken", "9")
    assert (best, len(tried)) == (min(tried), 5)
    assert search("broken", "2") == -9
    trained_again = [best] if best in tried[:2] else []  # the kill lost that model
    assert search("broken", "9") == [tried[2:] + trained_again, best]
    assert search("broken", "9") == [[best], best]
