"""Replacing the rows of some methods in a snapshot, so that a change to them does not cost the slow rivals' hours.

    PYTHONPATH=dev python -m manual.renew results/snapshot/open results/RUN/tables METHOD...

A method that the run lacks is only dropped. `make redraw` must follow.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from rmtspca.benchmark.results.layout import GROUPS, KEYS
from rmtspca.common.atomic import atomic_path
from rmtspca.common.errors import InputError


def renew(snapshot: Path, run: Path, outdated: list[str]) -> None:
    """The other methods that both have must score the same, which shows that the replicates are the same."""
    old, new = (_read(folder / "classification.tsv") for folder in (snapshot, run))
    both = old[~old["method"].isin(outdated)].merge(new, on=[*KEYS, "weights", "neighbours"])
    if both.empty or not np.allclose(
        both["error_x"].astype(float), both["error_y"].astype(float), atol=1e-6
    ):
        raise InputError(
            f"{run} must repeat the scores of some method that stays in {snapshot}, and does not."
        )
    units = _read(snapshot / "gene_sets.tsv")[["dataset", "genes"]].drop_duplicates()
    for path in snapshot.rglob("*.tsv"):
        if set(KEYS) <= set(rows := _read(path)) and path.stem not in GROUPS["summaries"]:
            fresh = _read(run / path.relative_to(snapshot)).merge(units)
            parts = [
                rows[~rows["method"].isin(outdated)],
                fresh[fresh["method"].isin(outdated)][rows.columns],
            ]
            with atomic_path(path) as draft:
                pd.concat(parts).to_csv(draft, sep="\t", index=False)


def _read(path: Path) -> pd.DataFrame:
    return pd.read_table(path, dtype=str, keep_default_na=False)


if __name__ == "__main__":
    renew(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3:])
