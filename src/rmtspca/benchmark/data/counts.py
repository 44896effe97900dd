"""A dataset's files as one matrix of counts, and its labels apart from it."""

import warnings
from functools import reduce
from pathlib import Path
from typing import Any

import anndata
import numpy as np
import pandas as pd
from scipy import sparse

from rmtspca.benchmark.data.fetch import confirm, is_unconfirmed
from rmtspca.benchmark.data.simulate import simulate_counts
from rmtspca.common.errors import InputError, unknown_name, warn
from rmtspca.io.base import named, numbered
from rmtspca.io.counts import make_names_unique, read_counts
from rmtspca.io.decoding import text_lines
from rmtspca.io.errors import blamed_on
from rmtspca.io.labels import as_labels, join_labels, read_labels
from rmtspca.preprocessing.values import DESCRIPTIONS

OWN_LABELS = "label of its part"  # a column of obs
_TABLE_OPTIONS = ("id_column", "member", "encoding", "delimiter")


def read_dataset(
    settings: dict[str, Any], files: dict[str, str]
) -> tuple[anndata.AnnData, dict[str, str]]:
    """The counts with their ids and batches alone, and the label of each cell that has one."""
    try:
        if settings["simulate"]:
            adata = simulate_counts(**settings["simulate"])
            settings = settings | {"labels": {"column": "cell_type"}}
        else:
            paths = [path for role, path in files.items() if role.startswith("counts")]
            with warnings.catch_warnings():
                if len(paths) > 1:  # pooling drops them, so there is nothing for the user to do
                    warnings.filterwarnings("ignore", ".*are exact copies of others")
                parts = [_read_part(path, settings) for path in paths]
            for number, described in enumerate(settings.get("parts") or []):
                parts[number] = _as_batch(
                    parts[number], described, files.get(f"labels{number}"), settings["labels"]
                )
            adata = _pool(parts) if len(parts) > 1 else parts[0]
            if settings["labels"].get("row_names"):  # ids must not give the label away
                adata.obs_names = numbered("cell", adata.n_obs)
            make_names_unique(adata)
            _check_shape(adata, settings["expected"], paths)
            if "gene_names" in files:
                _name_genes(adata, files["gene_names"])
                confirm(files["gene_names"])
            for path in paths:
                confirm(path)
        labels = _labels(adata, settings["labels"], files) if settings["labelled"] else None
        batches = _batches(adata, settings)
    except InputError as error:
        blamed = [path for path in files.values() if is_unconfirmed(path) and path in str(error)]
        way_out = (
            f" If the download is at fault, delete {blamed[0]} and run again." if blamed else ""
        )
        raise type(error)(f"Dataset {settings['dataset']}: {error}{way_out}") from None
    if settings["expected"].get("spot_check") and labels is not None:
        _spot_check(adata, labels, settings["expected"]["spot_check"])

    gene_ids = (
        adata.var[[column for column in ("gene_ids",) if column in adata.var]]
        .astype(str)
        .astype(object)
    )
    bare = anndata.AnnData(adata.X, named(adata.obs_names), gene_ids.rename_axis(None))
    if batches is not None:
        bare.obs["batch"] = batches.to_numpy()
    return bare, {} if labels is None else labels.dropna().to_dict()


def _read_part(path: str, settings: dict[str, Any]) -> anndata.AnnData:
    rows_are_labels = settings["labels"].get("row_names", False)
    part = read_counts(path, **settings["reader"], make_unique=not rows_are_labels)
    if part.uns["values"] not in ("counts", "fractional"):
        raise InputError(
            f"{path} holds {DESCRIPTIONS[part.uns['values']]}, but the workflow starts from counts and "
            "never normalises twice. Set `reader.layer`, or `reader.values: fractional` if they are counts."
        )
    if rows_are_labels:
        part.obs[OWN_LABELS] = part.obs_names
        part.obs_names = numbered("cell", part.n_obs)
        make_names_unique(part)
    return part


def _as_batch(
    part: anndata.AnnData, described: dict[str, Any], labels: str | None, options: dict[str, Any]
) -> anndata.AnnData:
    """A file may be one batch, with labels of its own. Those that it leaves without a label are dropped."""
    if possible := described.get("possible_umis"):  # undoes a correction for UMIs that collided
        part.X.data = np.round(-possible * np.expm1(-part.X.data / possible))
    if labels:
        part.obs[OWN_LABELS] = _labels_from_file(part, labels, options)
        part = part[part.obs[OWN_LABELS].notna()].copy()
        confirm(labels)
    if "batch" in described:
        part.obs["batch"], part.obs_names = (
            described["batch"],
            f"{described['batch']}:" + part.obs_names,
        )
    return part


def _batches(adata: anndata.AnnData, settings: dict[str, Any]) -> pd.Series | None:
    column = settings.get("batch") or (
        "batch" if any("batch" in part for part in settings.get("parts") or []) else None
    )
    if column and column not in adata.obs:
        raise InputError(unknown_name("batch column", column, adata.obs.columns))
    if column and (missing := (batches := as_labels(adata.obs[column])).isna().sum()):
        raise InputError(f"{missing:,} of its cells have no batch in the column {column!r}.")
    return batches if column else None


def _name_genes(adata: anndata.AnnData, path: str) -> None:
    with blamed_on(path):
        if (
            len(names := [line.strip() for line in text_lines(Path(path)) if line.strip()])
            != adata.n_vars
        ):
            raise InputError(f"it has {len(names):,} names for {adata.n_vars:,} genes.")
    adata.var_names = names
    make_names_unique(adata)


def _pool(parts: list[anndata.AnnData]) -> anndata.AnnData:
    """Several files: the genes common to all, and each cell once."""
    genes = reduce(
        lambda common, part: common[common.isin(part.var_names)], parts, parts[0].var_names
    )
    if genes.empty:
        raise InputError("its files have no gene in common.")
    matrix = sparse.vstack(
        [part.X[:, part.var_names.get_indexer(genes)] for part in parts], format="csr"
    )
    matrix.sort_indices()
    rows = zip(
        np.split(matrix.indices, matrix.indptr[1:-1]),
        np.split(matrix.data, matrix.indptr[1:-1]),
        strict=True,
    )
    first = ~pd.Index(
        [columns.tobytes() + values.tobytes() for columns, values in rows]
    ).duplicated()
    cells = pd.concat([part.obs for part in parts])[first]
    pooled = anndata.AnnData(matrix[first], var=parts[0].var.loc[genes])
    pooled.obs = cells
    return pooled


def _check_shape(adata: anndata.AnnData, expected: dict[str, Any], paths: list[str]) -> None:
    wanted = (expected.get("cells") or adata.n_obs, expected.get("genes") or adata.n_vars)
    in_file = (adata.n_obs, adata.n_vars + adata.uns.get("features_left_out", 0))
    if wanted not in (adata.shape, in_file):  # a published number of genes may count spike-ins
        hint = (
            "Check `reader.orientation`"
            if adata.shape == wanted[::-1]
            else "If the file is right, change `expected`"
        )
        raise InputError(
            f"{', '.join(paths)} has {adata.n_obs:,} cells × {adata.n_vars:,} genes, but the config expects "
            f"{wanted[0]:,} × {wanted[1]:,}. {hint}."
        )


def _labels(adata: anndata.AnnData, described: dict[str, Any], files: dict[str, str]) -> pd.Series:
    faults = []
    for role, source in (
        ("labels", described),
        ("fallback_labels", described.get("fallback") or {}),
    ):
        # Labels may be another member of the archive that holds the counts.
        if path := files.get(role) or (
            role == "labels" and source.get("member") and not source.get("url") and files["counts0"]
        ):
            try:
                labels = _labels_from_file(adata, path, source)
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


def _labels_from_file(adata: anndata.AnnData, path: str, source: dict[str, Any]) -> pd.Series:
    options = {key: source[key] for key in _TABLE_OPTIONS if key in source}
    columns = source["column"] if isinstance(source.get("column"), list) else [source.get("column")]
    labels = reduce(
        lambda first, second: first + "/" + second,
        (read_labels(path, name, **options) for name in columns),
    )
    for column, wanted in source.get("where", {}).items():
        if not (is_wanted := read_labels(path, column, **options).to_numpy() == str(wanted)).any():
            raise InputError(
                f"no row of {path} has {str(wanted)!r} in the column {column!r}, as `where` asks."
            )
        labels = labels.where(is_wanted, None)
    if source.get("by_position"):
        if len(labels) != adata.n_obs:
            raise InputError(f"{path} has {len(labels):,} labels for {adata.n_obs:,} cells.")
        labels.index = adata.obs_names
    return join_labels(adata.obs_names, labels)


def _spot_check(adata: anndata.AnnData, labels: pd.Series, known: dict[str, Any]) -> None:
    """One cell whose numbers are published shows whether counts and labels were joined rightly."""
    rows = np.flatnonzero(adata.obs_names.str.replace(".", "-") == known["cell"].replace(".", "-"))
    found = [
        {"counts": int(adata.X[row].sum()), "genes": adata.X[row].nnz, "label": labels.iloc[row]}
        for row in rows
    ]
    wanted = {key: known[key] for key in ("counts", "genes", "label")}
    if found != [wanted]:
        warn(
            f"The cell {known['cell']} should have {wanted}, but has {found[0] if found else 'no row'}."
        )
