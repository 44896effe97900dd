"""Stopping and measuring a method's command."""

import os
import shlex
import sys

import psutil
import pytest

from rmtspca.benchmark.methods.process import run_command

BUSY = """
import time
until = time.process_time() + {}
while time.process_time() < until:
    pass
"""


def test_the_limit_stops_the_command_and_all_that_it_started(tmp_path):
    pid_file = tmp_path / "pid"
    command = f"sleep 600 & echo $! > {shlex.quote(str(pid_file))}; wait"
    finished = run_command(command, dict(os.environ), 2, tmp_path)
    assert finished.timed_out
    assert finished.seconds < 60
    states = {process.pid: process.info["status"] for process in psutil.process_iter(["status"])}
    assert states.get(int(pid_file.read_text())) in (None, psutil.STATUS_ZOMBIE)


def test_imports_count_as_start_up_wherever_they_happen(tmp_path):
    (tmp_path / "slow_to_import.py").write_text(BUSY.format(1))
    script = tmp_path / "script.py"
    script.write_text(BUSY.format(0.25) + "import slow_to_import\n" + BUSY.format(0.25))
    finished = run_command(
        shlex.join([sys.executable, str(script)]), dict(os.environ), 600, tmp_path
    )
    assert finished.working_seconds == pytest.approx(0.5, abs=0.15)
    assert finished.cpu_seconds > 1.5
    assert str(tmp_path / "slow_to_import.py") in finished.loaded_files
