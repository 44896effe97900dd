"""A dataset's cell types, from wherever its entry's `labels` says that they are."""

from typing import Any

import anndata
import numpy as np
import pandas as pd

from rmtspca.benchmark.data.fetch import confirm
from rmtspca.common.errors import InputError, unknown_name, warn
from rmtspca.io.labels import as_labels, join_labels, read_labels

# The column of obs for labels that came with the counts' own file.
OWN_LABELS = "label of its part"
_TABLE_OPTIONS = ("id_column", "member", "encoding", "delimiter")


def dataset_labels(
    adata: anndata.AnnData, described: dict[str, Any], files: dict[str, str]
) -> pd.Series:
    """Return each cell's label or a gap: from the first table that can be read, or else from obs.

    `described` is the entry's `labels`, and `files` has the dataset's paths by role.
    """
    faults = []
    for path, source in _label_tables(described, files):
        try:
            labels = labels_from_table(adata, path, source)
        except InputError as error:
            faults.append(str(error))
            continue
        confirm(path)
        if faults:
            warn(f"The second source of labels is used. {faults[0]}")
        return labels
    if faults:
        raise InputError(" Also: ".join(faults))

    column = OWN_LABELS if OWN_LABELS in adata.obs else described.get("column")
    if column not in adata.obs:
        raise InputError(unknown_name("label column", column, adata.obs.columns))
    return join_labels(adata.obs_names, as_labels(adata.obs[column]))


def labels_from_table(adata: anndata.AnnData, path: str, source: dict[str, Any]) -> pd.Series:
    """Return each cell's label or a gap, from a table. Several columns are joined by a slash."""
    options = {key: source[key] for key in _TABLE_OPTIONS if key in source}
    columns = source["column"] if isinstance(source.get("column"), list) else [source.get("column")]
    labels = read_labels(path, columns[0], **options)
    for column in columns[1:]:
        labels = labels + "/" + read_labels(path, column, **options)

    for column, wanted in source.get("where", {}).items():
        is_wanted = read_labels(path, column, **options).to_numpy() == str(wanted)
        if not is_wanted.any():
            raise InputError(
                f"no row of {path} has {str(wanted)!r} in the column {column!r}, as `where` asks."
            )
        labels = labels.where(is_wanted, None)

    if source.get("by_position"):
        if len(labels) != adata.n_obs:
            raise InputError(f"{path} has {len(labels):,} labels for {adata.n_obs:,} cells.")
        labels.index = adata.obs_names
    return join_labels(adata.obs_names, labels)


def spot_check(adata: anndata.AnnData, labels: pd.Series, known: dict[str, Any]) -> None:
    """Warn unless one cell has its published numbers and label, which shows a sound join."""
    # R turns the dashes of an id into dots.
    is_the_cell = adata.obs_names.str.replace(".", "-") == known["cell"].replace(".", "-")
    found = [
        {"counts": int(adata.X[row].sum()), "genes": adata.X[row].nnz, "label": labels.iloc[row]}
        for row in np.flatnonzero(is_the_cell)
    ]
    wanted = {key: known[key] for key in ("counts", "genes", "label")}
    if found != [wanted]:
        actual = found[0] if found else "no row"
        warn(f"The cell {known['cell']} should have {wanted}, but has {actual}.")


def _label_tables(
    described: dict[str, Any], files: dict[str, str]
) -> list[tuple[str, dict[str, Any]]]:
    """Return the path and the description of each table of labels that is here, the best first."""
    tables = []
    if "labels" in files:
        tables.append((files["labels"], described))
    elif described.get("member") and not described.get("url"):
        tables.append((files["counts0"], described))  # in the archive that holds the counts
    if "fallback_labels" in files:
        tables.append((files["fallback_labels"], described["fallback"]))
    return tables
