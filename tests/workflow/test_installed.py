"""A wheel in a new environment, used from a folder with a space in its name."""

import sys

import anndata

from rmtspca.benchmark.installer import INSTALL, uv
from support.runs import ROOT, SCORES, prepare, run, table


def test_the_wheel_embeds_and_runs_the_workflow(tmp_path):
    folder, programs = tmp_path / "my project", tmp_path / "new env/bin"
    assert uv("build", "--wheel", "--out-dir", str(tmp_path), str(ROOT)).returncode == 0
    assert uv("venv", "--python", sys.executable, str(programs.parent)).returncode == 0
    wheel, rmtspca = next(tmp_path.glob("*.whl")), [programs / "rmtspca"]

    def install(requirement):
        done = uv(
            *INSTALL, "--python", str(programs / "python"), "--constraint", str(ROOT / "envs/core.txt"), requirement
        )
        assert done.returncode == 0, done.stderr
        return done.stderr

    light = install(str(wheel))
    assert not any(name in light for name in ("snakemake", "torch", "tensorflow", "scanpy"))
    run(tmp_path, "init", folder.name, program=rmtspca)
    assert ".[workflow]" in run(folder, "run", program=rmtspca, succeeds=False)

    install(f"{wheel}[workflow]")
    assert "method_my_method" in run(folder, "run", "--dry-run", program=rmtspca)
    prepare(folder, methods=["my_method"])
    assert "Rank: " in run(folder, "embed", "my cells.h5ad", "-o", "out.h5ad", program=rmtspca)
    assert anndata.read_h5ad(folder / "out.h5ad").obsm["X_spca"].shape[0] == 600
    run(folder, "run", program=rmtspca)
    assert (folder / SCORES).exists()
    assert table(folder, "classification").query("method == 'my_method'")["error"].max() < 0.1
    assert "Square root + PCA" in (folder / "results/tiny/report.html").read_text()
