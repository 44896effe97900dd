"""The tutorial, word for word, on its real cells. What its text says of the results must hold."""

import subprocess
import sys

import pytest

from support.pages import blocks, with_own_programs
from support.runs import ROOT

PAGE = ROOT / "docs/tutorial.md"
CLAIMS = """
graph = adata.obsp["distances"].tocoo()
samples, types = (adata.obs[column].to_numpy() for column in ("sample", "cell_type"))
is_mixed = pd.Series(samples[graph.row] != samples[graph.col])
assert is_mixed.groupby(types[graph.row]).mean().min() > 0.35  # chance is a half
assert np.mean(types[graph.row] == types[graph.col]) > 0.85
assert {"CD79A", "GNLY", "FCGR3A"} <= set(markers["names"])
assert not markers["names"].str.match("RP[SL]").any()
kinds = pd.crosstab(b_cells.obs["subcluster"], published[b_cells.obs_names].to_numpy())
assert kinds[["B", "B Activated"]].max(axis=1).sum() > 0.9 * kinds[["B", "B Activated"]].sum().sum()
assert adata.obs.groupby(types)["MS4A1_denoised"].mean().idxmax().startswith("B")
assert accuracy > 0.88 and unlike < 0.02
"""


@pytest.mark.slow
def test_the_tutorial_runs_and_draws_its_pictures(tmp_path):
    install, download, write_folders = blocks(PAGE, "sh")[0].splitlines()
    assert install.startswith("pip install")
    (tmp_path / "docs").symlink_to(ROOT / "docs")
    for command in (
        ["bash", "-c", f"{download} && {write_folders}"],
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
