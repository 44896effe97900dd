"""The manual's examples, on a simulated 10x file, and its links, tables and figures.

Whole workflows are only planned here, and run by other tests.
"""

import re
import subprocess
import sys
import tomllib

import matplotlib.image
import pytest

import rmtspca
from manual.redraw import pages, redraw_figures, with_fresh_tables
from rmtspca.benchmark.data.simulate import simulate_counts
from rmtspca.benchmark.installer import uv
from support.pages import blocks, with_own_programs
from support.runs import ROOT
from support.writers import write_tenx_h5

PAGES = [*pages(ROOT), ROOT / "CHANGELOG.md", ROOT / "CONTRIBUTING.md", ROOT / "config/README.md"]
TOO_LONG_TO_RUN = ("make ", "snakemake ", "rmtspca run")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["README.md", "docs/quick-start.md", "docs/scanpy.md"])
def test_the_examples_run(tmp_path, name):
    write_tenx_h5(
        tmp_path / "filtered_feature_bc_matrix.h5",
        simulate_counts(500, 2500).to_df().astype(int),
        3,
    )
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"][
        "optional-dependencies"
    ]
    commands = []
    for line in "".join(blocks(ROOT / name, "sh")).splitlines():
        line = line.partition("#")[0]
        if line.startswith("pip install"):
            assert set(re.findall(r"\[(\w+)\]", line)) <= set(extras)
        else:
            line += " --dry-run --quiet" if line.startswith(TOO_LONG_TO_RUN) else ""
            commands.append(
                (["bash", "-c", line], tmp_path if line.startswith("rmtspca") else ROOT)
            )
    script = "\n".join(blocks(ROOT / name, "python"))
    assert "rmtspca" in script
    for command, folder in [*commands, ([sys.executable, "-c", script], tmp_path)]:
        done = subprocess.run(
            command, cwd=folder, env=with_own_programs(), capture_output=True, text=True
        )
        assert done.returncode == 0, (command, done.stderr[-3000:])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("python", "scanpy"),
    [("3.11", "scanpy==1.10.0"), (">=3.12", "scanpy>=1.13")],
    ids=["oldest", "newest"],
)
def test_the_examples_run_on_other_releases_of_scanpy(tmp_path, python, scanpy):
    if uv("venv", "--no-python-downloads", "--python", python, str(tmp_path / "env")).returncode:
        pytest.skip(f"There is no Python {python} here")
    program = str(tmp_path / "env/bin/python")
    done = uv(
        "pip",
        "install",
        "--index-strategy",
        "unsafe-best-match",
        "--python",
        program,
        f"{ROOT}[cli,dask]",
        scanpy,
    )
    assert done.returncode == 0, done.stderr
    write_tenx_h5(
        tmp_path / "filtered_feature_bc_matrix.h5",
        simulate_counts(500, 2500).to_df().astype(int),
        3,
    )
    script = "\n".join(
        block for name in ("README.md", "docs/scanpy.md") for block in blocks(ROOT / name, "python")
    )
    script += '\nsc.pp.neighbors(adata, use="obsm.X_spca")' * (python != "3.11")
    done = subprocess.run([program, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ]


@pytest.mark.parametrize("name", ["README.md", "docs/results.md", "docs/performance.md"])
def test_the_tables_are_those_of_the_snapshots(name):
    text = (ROOT / name).read_text()
    assert with_fresh_tables(text, ROOT) == text, "Run `make redraw`."
    # Every table is under a marker that is understood, so any changed digit is put right.
    emptied, count = re.subn(r"(<!-- table: .*\n)\n(\|.*\n)+", r"\1", text)
    assert count == text.count("<!-- table") > 0
    assert with_fresh_tables(emptied, ROOT) == text


def test_the_figures_of_the_readme_are_drawn_again_from_the_committed_tables(tmp_path):
    shown = {
        ROOT / path for path in re.findall(r"!\[.*\]\((.*)\)", (ROOT / "README.md").read_text())
    }
    drawn = {
        snapshot / figure.name: matplotlib.image.imread(figure)
        for snapshot in {path.parent for path in shown}
        for figure in redraw_figures(snapshot, tmp_path)
    }
    assert shown and shown <= set(drawn)
    for path in shown:
        assert abs(drawn[path] - matplotlib.image.imread(path)).mean() < 0.002, path


def test_the_reference_lists_every_public_name_and_the_version_is_the_same_everywhere():
    assert (
        sorted(re.findall(r"auto\w+:: rmtspca\.(\w+)", (ROOT / "docs/api.md").read_text()))
        == rmtspca.__all__
    )
    for name, line in (
        ("pyproject.toml", 'version = "{}"'),
        ("CITATION.cff", "version: {}"),
        ("CHANGELOG.md", "## {}"),
    ):
        assert line.format(rmtspca.__version__) in (ROOT / name).read_text().splitlines()
