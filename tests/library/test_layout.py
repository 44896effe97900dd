"""The package starts light."""

import subprocess
import sys


def test_the_library_imports_nothing_heavy():
    program = "import sys; from rmtspca import spca, read_counts; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "rmtspca.solvers.estimator" in loaded
    assert not {"scanpy", "matplotlib", "torch"} & set(loaded)
