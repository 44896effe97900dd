"""`make bench` keeps what it has timed, and every task of it that needs no download runs."""

import os
import subprocess
import sys
from dataclasses import replace

import pandas as pd
import pytest

from speed.table import SpeedTable
from speed.tasks import Task
from speed.timing import Timing
from support.runs import ROOT

TIMING = Timing("simulated", 10, 5, "embed", "scanpy", seconds=3, peer_seconds=2, target_ratio=1.5)
EMBED = Task("features/embed/10", measure=None)
SPCA = Task("disk/spca", measure=None)


def test_a_task_replaces_only_its_own_rows_on_those_cores(tmp_path):
    path = tmp_path / "speed.tsv"
    for task, cores, seconds in ((SPCA, 2, 1), (EMBED, 2, 9), (EMBED, 1, 4), (EMBED, 2, 3)):
        SpeedTable(path, "laptop", "abc").store(task, cores, [replace(TIMING, seconds=seconds)])
    assert pd.read_table(path)[["task", "cores", "ratio", "met"]].to_numpy().tolist() == [
        ["features/embed/10", 1, 2.0, False],
        ["features/embed/10", 2, 1.5, True],
        ["disk/spca", 2, 0.5, True],
    ]


def test_only_timings_of_this_machine_and_commit_count_as_done(tmp_path):
    path = tmp_path / "speed.tsv"
    assert not SpeedTable(path, "laptop", "abc").has(EMBED, 2)
    SpeedTable(path, "laptop", "abc").store(EMBED, 2, [TIMING])
    assert SpeedTable(path, "laptop", "abc-dirty").has(EMBED, 2)
    assert not SpeedTable(path, "laptop", "abc").has(EMBED, 1)
    assert not SpeedTable(path, "laptop", "def").has(EMBED, 2)
    assert not SpeedTable(path, "server", "abc").has(EMBED, 2)


@pytest.mark.slow
def test_the_simulated_tasks_run_at_a_tiny_size(tmp_path):
    chosen = ["features", "memory/high-rank", "peers", "disk", "large-study"]
    command = [sys.executable, "-m", "speed.run", "--tiny", "--cores", "all", "--only", *chosen]
    subprocess.run(command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": ROOT / "dev"}, check=True)
    rows = pd.read_table(tmp_path / "results/bench/speed.tsv")
    assert set(rows["part"]) == {"features", "memory", "peers", "disk", "large-study"}
    assert (rows["ratio"] > 0).all()
    assert (tmp_path / "results/bench/speed.png").exists()
