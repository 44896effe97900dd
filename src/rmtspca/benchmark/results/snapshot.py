"""The part of a run that is committed: the scores of every replicate, and the main figures."""

import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from rmtspca.common.atomic import atomic_path

# By the names of their functions.
KEPT_FIGURES = {
    "fig1_spectrum",
    "fig2_noise_reduction",
    "fig3_classification",
    "cell_series",
    "contest",
    "error_against_cost",
    "umaps",
    "integration",
    "integration_umaps",
    "transfer",
    "denoising",
    "overview_paper",
    "overview_unselected",
    "overview_integration",
    "overview_transfer",
    "overview_denoising",
}
UMAPS = "detail/umaps"  # kept for the first dataset only, as each takes megabytes
KEPT_DETAILS = {"detail/noise_reduction_gaps", UMAPS}
PRIVATE_TABLE = "steps"  # its notes can name folders of the machine


def snapshot_files(
    tables: Iterable[str], figures: Iterable[Any], tracks: list[str]
) -> dict[str, str]:
    """Map each kept file's place in the run to its place in the snapshot.

    `tables` are names, `figures` are the entries of figures/catalogue.py, and `tracks` are those
    that were run. Of a figure that is drawn for each dataset, the first is kept.
    """
    first_of_function: dict[str, str] = {}
    for entry in figures:
        if entry.function in KEPT_FIGURES and entry.track in tracks:
            first_of_function.setdefault(entry.function, entry.name)
    places = {f"tables/{name}.tsv": f"{name}.tsv" for name in tables if _is_kept_table(name)}
    return places | {f"figures/{name}.png": f"{name}.png" for name in first_of_function.values()}


def _is_kept_table(name: str) -> bool:
    """Say whether a table belongs in a snapshot."""
    if name.startswith("detail/"):
        return name in KEPT_DETAILS
    return name != PRIVATE_TABLE


def copy_into_snapshot(sources: Iterable[str], targets: Iterable[str]) -> None:
    """Copy each source to its target, with the table of UMAPs cut to its first dataset."""
    for source, target in zip(map(Path, sources), targets, strict=True):
        with atomic_path(target) as draft:
            if source.match(f"{UMAPS}.tsv"):
                draft.write_bytes(_rows_of_first_dataset(source.read_bytes()))
            else:
                shutil.copyfile(source, draft)


def _rows_of_first_dataset(table: bytes) -> bytes:
    """Keep the header of a table, and the rows whose first field is that of its first row."""
    header, *rows = table.splitlines(keepends=True)
    datasets = [row.partition(b"\t")[0] for row in rows]
    kept = [row for row, dataset in zip(rows, datasets, strict=True) if dataset == datasets[0]]
    return b"".join([header, *kept])
