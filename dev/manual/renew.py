"""Replacing some methods' rows in a snapshot, without the hours that the slow rivals take.

    PYTHONPATH=dev python -m manual.renew results/snapshot/open results/RUN/tables METHOD...

A method that the run lacks is only dropped. `make redraw` must follow.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from rmtspca.benchmark.results.layout import GROUPS
from rmtspca.common.atomic import atomic_path
from rmtspca.common.errors import InputError

# The tables, with their column of values, by which a run shows that it has the same replicates.
WITNESSES = {"classification": "error", "denoising": "value", "transfer": "value"}
TOLERANCE = 1e-6  # tables have eight digits


def renew(snapshot: Path, run: Path, outdated: list[str]) -> None:
    """Replace every row of the outdated methods by the run's, on the snapshot's gene sets.

    `snapshot` and `run` are folders of tables. The summaries are left for `make redraw` to work
    out.
    """
    _check_same_replicates(snapshot, run, outdated)
    gene_sets = _read(snapshot / "gene_sets.tsv")[["dataset", "genes"]].drop_duplicates()
    for path in snapshot.rglob("*.tsv"):
        rows = _read(path)
        if not {"replicate", "method"} <= set(rows) or path.stem in GROUPS["summaries"]:
            continue
        fresh = _read(run / path.relative_to(snapshot))
        if "genes" in fresh:
            fresh = fresh.merge(gene_sets)
        kept = rows[~rows["method"].isin(outdated)]
        added = fresh.loc[fresh["method"].isin(outdated), rows.columns]
        with atomic_path(path) as draft:
            pd.concat([kept, added]).to_csv(draft, sep="\t", index=False)


def _check_same_replicates(snapshot: Path, run: Path, outdated: list[str]) -> None:
    """Check that the run repeats the scores of the methods that stay, of which it must have one."""
    differences = []
    for name, value in WITNESSES.items():
        if not (snapshot / f"{name}.tsv").exists():
            continue
        old = _read(snapshot / f"{name}.tsv")
        keys = list(old.columns[: old.columns.get_loc(value)])  # the columns before the value
        staying = old[~old["method"].isin(outdated)]
        both = staying.merge(_read(run / f"{name}.tsv"), on=keys, suffixes=("_old", "_new"))
        differences += list(both[f"{value}_old"].astype(float) - both[f"{value}_new"].astype(float))
    if not differences or not np.allclose(differences, 0, atol=TOLERANCE):
        raise InputError(
            f"{run} must repeat the scores of some method that stays in {snapshot}, and does not."
        )


def _read(path: Path) -> pd.DataFrame:
    """Read a table as text, so that it is written back as it was."""
    return pd.read_table(path, dtype=str, keep_default_na=False)


if __name__ == "__main__":
    renew(snapshot=Path(sys.argv[1]), run=Path(sys.argv[2]), outdated=sys.argv[3:])
