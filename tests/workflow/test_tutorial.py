"""The tutorial, word for word, on its real cells. What its text says of the results must hold."""

import subprocess
import sys

import pytest

from support.pages import blocks, with_own_programs
from support.runs import ROOT

PAGE = ROOT / "docs/tutorial.md"
CLAIMS = """
assert interferon == 2 and correlations[1] > 0.8
assert {"ISG20", "IFIT3", "IFIT1"} <= set(genes[2].split())
assert abs(adata.uns["spca"]["rank"] - 55) <= 1
graph, treated = adata.obsp["distances"].tocoo(), is_treated.to_numpy()
assert np.mean(treated[graph.row] != treated[graph.col]) > 0.25  # of neighbours, after Harmony; chance is a half
assert accuracy > 0.93
"""


@pytest.mark.slow
def test_the_tutorial_runs_and_draws_its_pictures(tmp_path):
    install, download = blocks(PAGE, "sh")[0].splitlines()
    assert install.startswith("pip install")
    for command in (["bash", "-c", download], [sys.executable, "-c", "\n".join([*blocks(PAGE, "python"), CLAIMS])]):
        done = subprocess.run(command, cwd=tmp_path, env=with_own_programs(), capture_output=True, text=True)
        assert done.returncode == 0, done.stderr[-3000:]
    print(done.stdout)
    assert {file.name for file in tmp_path.glob("*.png")} == {file.name for file in ROOT.glob("docs/pictures/*")}
