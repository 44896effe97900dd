"""The small part of a run that is committed: its summary tables and main figures."""

import shutil
from pathlib import Path

from rmtspca.common.atomic import atomic_path

TABLES = (
    *("settings", "datasets", "subsamples", "runs", "claims", "leaderboard", "check"),
    *("summary_spectrum", "summary_noise_reduction", "summary_classification", "summary_check"),
)
FIGURES = ("fig1_spectrum", "fig2_noise_reduction", "fig3_classification", "leaderboard", "cell_series")
FILES = [*(f"tables/{name}.tsv" for name in TABLES), *(f"figures/{name}.png" for name in FIGURES)]


def write_snapshot(results: Path, target: Path) -> None:
    for name in FILES:
        with atomic_path(target / Path(name).name) as draft:
            shutil.copyfile(results / name, draft)
