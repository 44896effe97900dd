"""Run a method under the guard.

Under `conda:` Snakemake starts this script with that environment's Python, which lacks the guard's
packages. The script then starts again with the workflow's Python, and the method gets the other.
"""

import os
import sys
from pathlib import Path

workflow_python = os.environ["RMTSPCA_PYTHON"]
if Path(sys.executable).parent.resolve() != Path(workflow_python).parent.resolve():
    os.execv(workflow_python, [workflow_python, sys.argv[0], sys.executable])
else:
    from rmtspca.benchmark.methods.guard import run_method

    conda_python = sys.argv[1] if len(sys.argv) > 1 else None
    params = snakemake.params
    run_method(snakemake, params.code_files, params.chosen_settings, conda_python)
