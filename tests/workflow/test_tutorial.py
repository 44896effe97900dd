"""The tutorial, word for word, on its real cells. What its text says of the results must hold."""

import subprocess
import sys

import pytest

from support.pages import blocks, with_own_programs
from support.runs import ROOT

PAGE = ROOT / "docs/tutorial.md"
CLAIMS = """
graph, treated = adata.obsp["distances"].tocoo(), ~is_control.to_numpy()
types = adata.obs["cell_type"].to_numpy()
assert adata.n_obs == 13_576 and np.mean(treated[graph.row] != treated[graph.col]) > 0.4  # chance is a half
assert np.mean(types[graph.row] == types[graph.col]) > 0.85
assert {"CD74", "GNLY", "FCGR3A"} <= set(markers["names"]) and markers["logfoldchanges"].abs().max() < 20
assert adata.obs.groupby("cell_type", observed=True)["MS4A1_denoised"].mean().idxmax().startswith("B")
assert accuracy > 0.9
"""


@pytest.mark.slow
def test_the_tutorial_runs_and_draws_its_pictures(tmp_path):
    install, download = blocks(PAGE, "sh")[0].splitlines()
    assert install.startswith("pip install")
    for command in (
        ["bash", "-c", download],
        [sys.executable, "-c", "\n".join([*blocks(PAGE, "python"), CLAIMS])],
    ):
        done = subprocess.run(
            command, cwd=tmp_path, env=with_own_programs(), capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr[-3000:]
    print(done.stdout)
    assert {file.name for file in tmp_path.glob("*.png")} == {
        file.name for file in ROOT.glob("docs/pictures/*")
    }
