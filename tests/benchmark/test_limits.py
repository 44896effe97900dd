"""What the paper preset asks of a scheduler, and of other people's machines."""

import os
import re

import numpy as np
import pytest
import yaml

from rmtspca.benchmark import job_status
from rmtspca.benchmark.data.quality import against_expected
from rmtspca.benchmark.installer import uv
from rmtspca.benchmark.methods.environments import ONLY_IF_REQUIRED
from rmtspca.benchmark.planning.config import read_yaml, resolve_config
from rmtspca.benchmark.planning.plan import Plan
from rmtspca.benchmark.planning.resources import ESTIMATES, GROUP_SIZE, JobNeeds, Need
from support.runs import ROOT


@pytest.mark.parametrize(
    ("changes", "minutes", "megabytes"),
    [({}, 1440, 64000), ({"max_runtime": "4h", "max_mem_mb": 8000}, 240, 8000)],
)
def test_no_attempt_of_a_job_or_of_a_group_asks_for_more_than_the_caps(changes, minutes, megabytes):
    needs = JobNeeds(
        Plan(resolve_config(read_yaml(ROOT / "config/paper.yaml") | changes, True, ROOT), {}, {})
    )
    declared = [Need(step) for step in ESTIMATES] + [
        Need(runtime=9000, resumable=True),
        Need(runtime=9000, quick=True),
    ]
    asked = [
        needs.request(
            need, {"dataset": "Wang2020", "genes": "seurat_10000", "replicate": 1}, attempt
        )
        * np.array([1, GROUP_SIZE if need.quick else 1])
        for need in declared
        for attempt in range(1, 5)
    ]
    assert np.max(asked, axis=0)[1] == minutes
    assert 7999 < np.max(asked, axis=0)[0] <= megabytes


def test_the_profiles_group_as_the_caps_assume_and_share_no_card():
    profiles = {
        file.parent.name: yaml.safe_load(file.read_text())
        for file in ROOT.glob("config/profiles/*/*.yaml")
    }
    assert {
        size
        for name in ("slurm", "generic")
        for size in profiles[name]["group-components"].values()
    } == {GROUP_SIZE}
    assert profiles["local"]["resources"]["gpu"] == 1


@pytest.mark.filterwarnings("ignore:.*cells pass QC")
@pytest.mark.parametrize(
    ("cells", "agrees"), [(29141, False), (29142, True), (29700, True), (30000, False)]
)
def test_stuart2019_may_have_the_cells_that_only_the_public_labels_cover(cells, agrees):
    stages = [{"stage": "cell_qc", "cells_left": cells}, {"stage": "full_set", "genes_left": 10563}]
    expected = read_yaml(ROOT / "config/datasets.yaml")["Stuart2019"]["expected"]
    assert [row["agrees"] for row in against_expected(stages, expected)] == [agrees, True]


@pytest.mark.slow
@pytest.mark.parametrize(
    "platform", ["x86_64-manylinux_2_28", "aarch64-manylinux_2_28", "aarch64-apple-darwin"]
)
@pytest.mark.parametrize(
    ("name", "python"),
    [
        ("core", "3.11"),
        ("core", "3.13"),
        ("torch", "3.11"),
        ("torch", "3.13"),
        ("dca", "3.11"),
        ("dca_gpu", "3.11"),
        ("rivals", "3.11"),
    ],
)
def test_every_environment_resolves_to_its_pins_alone(monkeypatch, name, python, platform):
    monkeypatch.setenv("MACOSX_DEPLOYMENT_TARGET", "14.0")
    pins, override = ROOT / f"envs/{name}.txt", ROOT / f"envs/{name}.override"
    options = [
        "--python-version",
        python,
        "--python-platform",
        platform,
        "--index-strategy",
        "unsafe-best-match",
    ]
    options += ["--override", str(override)] * override.exists()
    options += [
        f"--only-binary={package}"
        for package in ("torch", "tensorflow", "tensorflow-cpu", "numpy", "numba")
    ]
    done = uv("pip", "compile", "--no-header", "--no-annotate", *options, str(pins))
    assert done.returncode == 0, done.stderr
    resolved, pinned = (
        set(re.findall(r"^([\w-]+)==", text, re.MULTILINE))
        for text in (done.stdout, pins.read_text())
    )
    assert resolved <= pinned
    assert ("dca" in name) == bool(resolved & {"tensorflow", "tensorflow-cpu"})


def test_a_cpu_build_of_torch_brings_no_cuda_package():
    required, _, constraints = (ROOT / "envs/torch.txt").read_text().partition(ONLY_IF_REQUIRED)
    assert "nvidia-" in constraints
    assert not re.search(r"^(nvidia-|cuda-|triton)", required, re.MULTILINE)


SGE_LIST = (
    "job-ID  prior   name  user  state submit/start at\n-----\n"
    "  7 0.50000 snakejob.m me  {}  12/23/2026 10:00:00\n"
)
SGE_ENDED = "jobnumber    7\nfailed       {}\nexit_status  {}\n"
PBS = "Job Id: 7.head\n    job_state = {}\n    queue = workq\n"


@pytest.mark.parametrize(
    ("scheduler", "replies", "expected"),
    [
        ("sge", {"qstat": SGE_LIST.format("qw")}, "running"),
        ("sge", {"qstat": SGE_LIST.format("Eqw")}, "failed"),
        ("sge", {"qacct": SGE_ENDED.format(0, 1) + SGE_ENDED.format(0, 0)}, "success"),
        ("sge", {"qacct": SGE_ENDED.format("37  : qmaster enforced h_rt", 137)}, "failed"),
        ("pbs", {"qstat": PBS.format("E") + "    Exit_status = 0\n"}, "running"),
        ("pbs", {"qstat": PBS.format("F") + "    Exit_status = 0\n"}, "success"),
        ("pbs", {"qstat": PBS.format("F") + "    Exit_status = -29\n"}, "failed"),
        ("lsf", {"bjobs": "PEND\n"}, "running"),
        ("lsf", {"bjobs": "DONE\n"}, "success"),
        ("lsf", {"bjobs": "EXIT\n"}, "failed"),
    ],
)
def test_the_status_command_on_made_up_replies(tmp_path, monkeypatch, scheduler, replies, expected):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(job_status, "_ask", lambda program, *_: replies.get(program, ""))
    assert job_status.status(scheduler, "7") == expected


@pytest.mark.parametrize("scheduler", job_status.SCHEDULERS)
def test_a_scheduler_that_does_not_answer_gets_some_minutes(tmp_path, monkeypatch, scheduler):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(job_status, "_ask", lambda *_: "")
    assert job_status.status(scheduler, "7") == "running"
    os.utime(job_status.FOLDER / "7.unknown", (0, 0))
    assert job_status.status(scheduler, "7") == "failed"
