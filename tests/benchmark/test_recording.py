import subprocess
import sys

HANGING_JOB = """
import time
from types import SimpleNamespace

from snakemake.iocontainers import Namedlist

from rmtspca.benchmark.recording import stamped

job = SimpleNamespace(
    input=Namedlist(),
    output=Namedlist(fromdict={"record": "record.json"}),
    params=Namedlist(),
    log=["job.log"],
    wildcards={},
    resources={"runtime": 0.01},
)
with stamped(job):
    time.sleep(600)
"""


def test_any_job_ends_at_its_runtime_and_says_where_it_was(tmp_path):
    command = [sys.executable, "-c", HANGING_JOB]
    job = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert job.returncode == 1
    assert job.stderr.startswith("Timeout (0:00:00.6")
    assert not (tmp_path / "record.json").exists()
