"""What a user needs of a long run: early figures, room on the disk, and a way past a dead host."""

import re
import subprocess
import sys
from pathlib import Path

import yaml

from support.planted import typed_counts
from support.runs import ROOT, TINY, add_file, environment, prepare, run, table
from support.server import serving

EARLY_FIGURES = [
    "results/tiny/figures/fig1_spectrum.png",
    "results/tiny/figures/fig2_noise_reduction.png",
]
# It has a network's priority, and succeeds only if both figures are there before it starts.
URGENT_METHOD = f"""
use rule method as method_urgent with:
    input:
        cells=replicate_input("cells.npz"),
        stamp=stamp("method_urgent"),
    output:
        embedding=method_output("urgent", "embedding.tsv"),
    priority: 1
    params:
        command=bash("ls {" ".join(EARLY_FIGURES)} && echo 1 > {{output.embedding}}"),
"""


def test_figures_1_and_2_come_first_and_lack_only_a_dataset_whose_host_is_down(tmp_path):
    add_file(tmp_path, "rules/methods/urgent.smk", URGENT_METHOD)
    urgent = "results/tiny/work/planted/seurat_100/1/methods/urgent/embedding.tsv"
    with serving({}) as server:
        gone = {"name": "gone", "url": f"{server.url}/gone.csv"}
        prepare(
            tmp_path,
            datasets=[*TINY["datasets"], gone],
            methods=["fista", "urgent"],
            spectrum_dataset="gone",
            cache="cache",
            strict=False,
        )
        output = run(tmp_path, urgent, *EARLY_FIGURES, "--cores=1")
        assert re.search(r"Drawn in results/tiny/figures: .*fig1_spectrum", output)
        assert re.search(r"Drawn in results/tiny/figures: .*fig2_noise_reduction", output)
        assert set(table(tmp_path, "noise_reduction")["dataset"]) == {"planted"}

        closing = output[output.index("1 JOB(S) FAILED") :]
        place = re.search(r"Put the file at (\S+) by hand, and run again", closing)[1]
        typed_counts(600, 150)[0].to_csv(tmp_path / place)
        output = run(tmp_path, "results/tiny/work/gone/counts/counts.h5ad")
    assert "FAILED" not in output
    assert (tmp_path / "results/tiny/work/gone/counts/counts.h5ad").stat().st_size > 0


def test_make_paper_prints_the_cost_and_stops_if_the_disk_lacks_the_room(tmp_path):
    with serving({}) as server:
        huge = {"name": "huge", "url": f"{server.url}/huge.csv", "size": 10**15}
        config = {"name": "paper", "datasets": [huge], "methods": ["pca"]}
        add_file(tmp_path, "paper", yaml.safe_dump(config))  # a file goes before the preset
        variables = [f"BIN={Path(sys.executable).parent}", "READY="]
        done = subprocess.run(
            ["make", "--file", ROOT / "Makefile", "paper", *variables],
            cwd=tmp_path,
            env=environment(),
            capture_output=True,
            text=True,
        )
    assert "Estimates for results/paper" in done.stdout
    assert "THE DISK MAY FILL UP" in done.stdout
    assert done.returncode != 0
    assert not server.requests
