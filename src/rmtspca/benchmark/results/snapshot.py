"""The part of a run that is committed: the scores of every replicate, and the main figures."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from rmtspca.common.atomic import atomic_path

FIGURES = (
    *("fig1_spectrum", "fig2_noise_reduction", "fig3_classification", "leaderboard", "cell_series"),
    *(
        "contest",
        "error_against_cost",
        "umaps",
        "integration",
        "integration_umaps",
        "transfer",
        "denoising",
    ),
)
UMAPS = "detail/umaps"  # of the first dataset only, as each takes megabytes
DETAILS = ("detail/noise_reduction_gaps", UMAPS)
PRIVATE = "steps"  # its notes can name folders of the machine


def snapshot_files(
    tables: Iterable[str], entries: Iterable[Any], tracks: list[str]
) -> dict[str, str]:
    """From each file's place in the run to its place in the snapshot. `entries` are those of the figures."""
    names: dict[str, str] = {}
    for entry in entries:
        if entry.function in FIGURES and entry.track in tracks:
            names.setdefault(entry.function, entry.name)
    kept = [name for name in tables if name in DETAILS or not name.startswith(("detail/", PRIVATE))]
    return {f"tables/{name}.tsv": f"{name}.tsv" for name in kept} | {
        f"figures/{name}.png": f"{name}.png" for name in names.values()
    }


def copy_into_snapshot(sources: Iterable[str], targets: Iterable[str]) -> None:
    for source, target in zip(map(Path, sources), targets, strict=True):
        lines = source.read_bytes().splitlines(keepends=True)
        if source.match(f"{UMAPS}.tsv"):
            lines = lines[:1] + [
                line for line in lines[1:] if line.split(b"\t")[0] == lines[1].split(b"\t")[0]
            ]
        with atomic_path(target) as draft:
            draft.write_bytes(b"".join(lines))
