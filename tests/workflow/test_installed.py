"""A wheel in a new environment, used from a folder with a space in its name."""

import shutil
import sys
import zipfile

import anndata
import pytest

from rmtspca.benchmark.freshness.packages import release
from rmtspca.benchmark.installer import INSTALL, uv
from support.runs import ROOT, SCORES, prepare, run, table


@pytest.mark.slow
def test_the_wheel_embeds_and_runs_the_workflow(tmp_path):
    folder = tmp_path / "my project"
    programs = tmp_path / "new env/bin"
    assert uv("build", "--wheel", "--out-dir", str(tmp_path), str(ROOT)).returncode == 0
    assert uv("venv", "--python", sys.executable, str(programs.parent)).returncode == 0
    wheel = next(tmp_path.glob("*.whl"))
    rmtspca = [programs / "rmtspca"]

    def install(requirement):
        done = uv(
            *INSTALL,
            "--python",
            str(programs / "python"),
            "--constraint",
            str(ROOT / "envs/core.txt"),
            requirement,
        )
        assert done.returncode == 0, done.stderr
        return done.stderr

    light = install(str(wheel))
    assert not any(name in light for name in ("snakemake", "torch", "tensorflow", "scanpy"))
    run(tmp_path, "init", folder.name, program=rmtspca)
    assert ".[workflow]" in run(folder, "run", program=rmtspca, succeeds=False)

    install(f"{wheel}[workflow]")
    assert "rule my_method:" in run(folder, "run", "--dry-run", program=rmtspca)
    prepare(folder, methods=["my_method"])
    (folder / "rules/metrics").mkdir()
    shutil.copy(ROOT / "config/examples/nearest_centre.py", folder / "rules/metrics")
    assert "Rank: " in run(folder, "embed", "my cells.h5ad", "-o", "out.h5ad", program=rmtspca)
    assert anndata.read_h5ad(folder / "out.h5ad").obsm["X_spca"].shape[0] == 600
    run(folder, "run", program=rmtspca)
    assert (folder / SCORES).exists()
    assert table(folder, "classification").query("method == 'my_method'")["error"].max() < 0.1
    assert (
        table(folder, "nearest_centre").query("method == 'my_method'")["nearest_centre"].item()
        < 0.1
    )
    assert set(table(folder, "runs")["commit"]) == {release()["commit"]}
    assert "Power + PCA" in (folder / "results/tiny/report.html").read_text()
    run(folder, "run", "--report", "own.html", program=rmtspca)
    assert (folder / "own.html").exists()
    assert not [
        name
        for name in zipfile.ZipFile(wheel).namelist()
        if "/speed/" in name or "/manual/" in name
    ]
