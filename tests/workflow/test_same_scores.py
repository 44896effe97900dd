"""The same seed gives the same scores: through a scheduler, and after a run was killed."""

import os
import signal
import subprocess
import time
from contextlib import suppress
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
import yaml

from support.planted import typed_counts
from support.runs import (
    ROOT,
    SCORES,
    SIZE_FACTORS,
    add_file,
    command,
    command_rule,
    environment,
    needs_dca,
    prepare,
    run,
    table,
)
from support.server import serving

pytestmark = pytest.mark.slow
FRAME, LABELS = typed_counts(600, 150)
FILES = {
    "counts.csv": FRAME.to_csv().encode(),
    "labels.csv": FRAME.assign(kind=LABELS)["kind"].to_csv().encode(),
}
FIGURE = "results/tiny/figures/fig3_classification.png"
MEASURED = ("classification", "silhouette", "noise_reduction")
TARGETS = (FIGURE, "results/tiny/tables/noise_reduction.tsv")


def prepare_served(folder, server, **changes):
    dataset = {
        "name": "served",
        "url": f"{server.url}/counts.csv",
        "labels": {"url": f"{server.url}/labels.csv"},
    }
    return prepare(
        folder,
        **{"datasets": [dataset], "methods": ["pca", "fista", "random"], "cache": "cache"}
        | changes,
    )


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    with serving(FILES) as server:
        folder = prepare_served(tmp_path_factory.mktemp("unbroken"), server)
        run(folder, *TARGETS)
    return [table(folder, name) for name in MEASURED]


def assert_same_scores(folder, unbroken):
    assert all(
        table(folder, name).equals(expected)
        for name, expected in zip(MEASURED, unbroken, strict=True)
    )


def kill_when(folder, verb, moment):
    """Start a run, and kill it with all its jobs once `moment` holds for their command lines."""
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
        kill_when(tmp_path, "resume", lambda running: "run_sparse_pca.py" in running)
        kill_when(tmp_path, "resume", lambda running: ".figures.py" in running)
        run(tmp_path, *TARGETS, verb="resume")
    assert server.requests[1][1] > 0  # the download went on where it stopped
    assert (tmp_path / FIGURE).read_bytes().endswith(b"IEND\xaeB`\x82")
    assert_same_scores(tmp_path, unbroken)


GRID_ENGINE = {  # stand-ins that run each job here
    "qsub": """echo "$*" >> submitted
(setsid bash -c 'JOB=$$ exec bash "$0"' "${!#}"
 echo "exit_status $?" > ended.$$) >/dev/null 2>&1 </dev/null &
echo $$""",
    "qstat": "true",
    "qacct": 'cat "ended.$2"',
}
DOOMED = command_rule(
    "doomed", "kill -KILL -- -$JOB", directives="resources: mem_mb=777, runtime=5, gpu=1"
)


def test_the_generic_profile_with_a_scheduler_that_kills_a_job(tmp_path, unbroken):
    """The doomed method kills its job as a scheduler would."""
    for name, text in GRID_ENGINE.items():
        add_file(tmp_path, f"bin/{name}", f"#!/bin/bash\n{text}\n").chmod(0o755)
    add_file(tmp_path, "rules/methods/doomed.smk", DOOMED)
    with serving(FILES) as server:
        prepare_served(
            tmp_path, server, methods=["pca", "fista", "random", "doomed"], strict=False, gpu=True
        )
        options = ["--profile=generic", "--seconds-between-status-checks=1", "--latency-wait=2"]
        run(tmp_path, SCORES, TARGETS[1], *options, PATH=f"{tmp_path / 'bin'}:{os.environ['PATH']}")
    assert_same_scores(tmp_path, unbroken)
    assert table(tmp_path, "runs").query("status == 'failed'")["method"].tolist() == ["doomed"]
    submitted = (tmp_path / "submitted").read_text()
    assert submitted.count("mem_free=777M,h_rss=777M -l gpu=1") == 3  # two attempts, and the report
    assert submitted.count("gpu=") == submitted.count("snakejob.doomed") == 3
    assert submitted.count("quick_methods") == 1


def test_the_command_for_lsf_reserves_the_memory_that_it_limits(tmp_path):
    text = (ROOT / "config/profiles/generic/config.yaml").read_text()
    commented = text[text.index("# LSF") :].split("\n\n")[0].splitlines()[1:]
    submit = yaml.safe_load("\n".join(line[2:] for line in commented))["cluster-generic-submit-cmd"]
    add_file(
        tmp_path,
        "bin/bsub",
        '#!/bin/sh\nprintf "%s\\n" "$@" > given; echo "Job <12> is submitted."',
    ).chmod(0o755)
    line = submit.format(threads=2, resources=SimpleNamespace(mem_mb=777, runtime=5, gpu=0))
    found = subprocess.check_output(
        ["sh", "-c", line], cwd=tmp_path, env={"PATH": f"{tmp_path / 'bin'}:{os.environ['PATH']}"}
    )
    assert found == b"12\n"
    assert "-M\n777MB\n-R\nspan[hosts=1] rusage[mem=777MB]\n" in (tmp_path / "given").read_text()


def test_ctrl_c_cancels_what_the_generic_profile_has_submitted(tmp_path):
    waiting = {
        "qsub": "echo 7",
        "qstat": "touch asked; echo 7 0.5 job me qw",
        "qdel": 'echo "$*" > cancelled',
    }
    for name, text in waiting.items():
        add_file(tmp_path, f"bin/{name}", f"#!/bin/bash\n{text}\n").chmod(0o755)
    with subprocess.Popen(
        command("replicates", "--profile=generic", "--seconds-between-status-checks=10"),
        cwd=prepare(tmp_path),
        env=environment(PATH=f"{tmp_path / 'bin'}:{os.environ['PATH']}"),
        stderr=subprocess.DEVNULL,
        preexec_fn=lambda: signal.signal(
            signal.SIGINT, signal.SIG_DFL
        ),  # a background shell ignores it
    ) as process:
        while process.poll() is None and not (tmp_path / "asked").exists():
            time.sleep(0.1)
        time.sleep(2)  # Snakemake takes a job off its list while it asks about it
        process.send_signal(signal.SIGINT)
    assert (tmp_path / "cancelled").read_text().split() == ["7"]


def test_a_resumable_method_goes_on_in_further_jobs_only_while_it_gains_ground(tmp_path):
    steps = "echo . >> {state}/steps; [ $(wc -l < {state}/steps) = 4 ] || kill -KILL $$; "
    commands = {"steady": steps + SIZE_FACTORS, "stuck": "echo . >> tried; kill -KILL $$"}
    for name, line in commands.items():
        rule = command_rule(name, line, "retries: RESUMED_RETRIES", resumable=True)
        add_file(tmp_path, f"rules/methods/{name}.smk", rule)
    run(
        prepare(tmp_path, methods=["steady", "stuck"], max_runtime=30, strict=False),
        "results/tiny/tables/runs.tsv",
    )
    runs = table(tmp_path, "runs").set_index("method")
    assert runs.loc["steady", "status"] == "ok"
    assert "raise `max_runtime`" in runs.loc["stuck", "reason"]
    assert (tmp_path / "tried").read_text().count(".") == 2


@needs_dca
def test_networks_whose_tuning_was_cut_off_end_with_the_numbers_of_uncut_ones(tmp_path):
    methods = tmp_path / "results/tiny/work/planted/seurat_100/1/methods"
    files = [methods / f"{name}/{name}_latent.npz" for name in ("scvi", "dca")]
    targets = [str(file.relative_to(tmp_path)) for file in files]
    prepare(tmp_path, methods=["scvi", "dca"], tuning={"trials": 3, "epochs": 5}, strict=False)
    run(tmp_path, *targets)
    uncut, waiting = [np.load(file)["embedding"] for file in files], {"scvi", "dca"}
    again = command(*targets, "--forcerun", "method_scvi", "method_dca")
    with subprocess.Popen(
        again, cwd=tmp_path, env=environment(), stderr=subprocess.DEVNULL
    ) as process:
        while process.poll() is None and waiting:
            for name in [
                name for name in waiting if any(methods.glob(f"{name}/.state-*/study.pickle"))
            ]:
                waiting.remove(name)
                for child in psutil.Process(process.pid).children(recursive=True):
                    with suppress(psutil.NoSuchProcess):
                        if " ".join(child.cmdline()).endswith(f"run_tuned_{name}.py"):
                            child.kill()
            time.sleep(0.02)
    for file, expected in zip(files, uncut, strict=True):
        log = tmp_path / f"results/tiny/logs/planted/seurat_100/1/methods/{file.parent.name}.log"
        assert "Resuming the search" in log.read_text()
        assert np.array_equal(np.load(file)["embedding"], expected)
