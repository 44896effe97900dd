"""The examples of the manual, on a simulated 10x file. Whole workflows are planned here, and run by other tests."""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from rmtspca.benchmark.data.simulate import simulate_counts
from support.runs import ROOT
from support.writers import write_tenx_h5

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
TOO_LONG_TO_RUN = ("make ", "snakemake ", "rmtspca run")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("name", ["README.md", "docs/quick-start.md", "docs/scanpy.md"])
def test_the_examples_run(tmp_path, name):
    write_tenx_h5(tmp_path / "filtered_feature_bc_matrix.h5", simulate_counts(500, 2500).to_df().astype(int), 3)
    variables = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
    commands = []
    for line in "".join(blocks(ROOT / name, "sh")).splitlines():
        line = line.partition("#")[0]
        if line.startswith("pip install"):
            assert set(re.findall(r"\[(\w+)\]", line)) <= set(extras)
        else:
            line += " --dry-run --quiet" if line.startswith(TOO_LONG_TO_RUN) else ""
            commands.append((["bash", "-c", line], tmp_path if line.startswith("rmtspca") else ROOT))
    script = "\n".join(blocks(ROOT / name, "python"))
    assert "rmtspca" in script
    for command, folder in [*commands, ([sys.executable, "-c", script], tmp_path)]:
        done = subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True)
        assert done.returncode == 0, (command, done.stderr[-3000:])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
