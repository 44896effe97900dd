"""A dataset's files as one matrix of counts, and its labels apart from it."""

import warnings
from itertools import pairwise
from pathlib import Path
from typing import Any

import anndata
import numpy as np
import pandas as pd
from scipy import sparse

from rmtspca.benchmark.data.fetch import confirm, is_unconfirmed
from rmtspca.benchmark.data.labels import OWN_LABELS, dataset_labels, labels_from_table, spot_check
from rmtspca.benchmark.data.simulate import simulate_counts
from rmtspca.common.errors import InputError, unknown_name
from rmtspca.io.base import named, numbered
from rmtspca.io.counts import make_names_unique, read_counts
from rmtspca.io.decoding import text_lines
from rmtspca.io.errors import blamed_on
from rmtspca.io.labels import as_labels
from rmtspca.preprocessing.values import DESCRIPTIONS

Settings = dict[str, Any]  # the params of the rule `counts`, and the `dataset`'s name


def read_dataset(
    settings: Settings, files: dict[str, str]
) -> tuple[anndata.AnnData, dict[str, str]]:
    """Return the counts with their ids and batches alone, and the label of each cell that has one.

    `files` has the path of each of the dataset's files, by its role.
    """
    try:
        if settings["simulate"]:
            adata = simulate_counts(**settings["simulate"])
            described_labels = {"column": "cell_type"}
        else:
            adata = _read_files(settings, files)
            described_labels = settings["labels"]
        labels = dataset_labels(adata, described_labels, files) if settings["labelled"] else None
        batches = _batches(adata, settings)
    except InputError as error:
        advice = _advice_on_downloads(str(error), files)
        raise type(error)(f"Dataset {settings['dataset']}: {error}{advice}") from None

    var = pd.DataFrame(index=adata.var_names.rename(None))
    if "gene_ids" in adata.var:
        var["gene_ids"] = adata.var["gene_ids"].astype(str).astype(object).to_numpy()
    bare = anndata.AnnData(adata.X, named(adata.obs_names), var)
    if batches is not None:
        bare.obs["batch"] = batches.to_numpy()
    if labels is None:
        return bare, {}
    if settings["expected"].get("spot_check"):
        spot_check(adata, labels, settings["expected"]["spot_check"])
    return bare, labels.dropna().to_dict()


def _read_files(settings: Settings, files: dict[str, str]) -> anndata.AnnData:
    """Return the cells of all the dataset's files of counts, if they have the expected shape."""
    paths = [path for role, path in files.items() if role.startswith("counts")]
    with warnings.catch_warnings():
        if len(paths) > 1:  # pooling drops them, so there is nothing for the user to do
            warnings.filterwarnings("ignore", ".*are exact copies of others")
        parts = [_read_part(path, settings) for path in paths]
    for number, described in enumerate(settings.get("parts") or []):
        labels_file = files.get(f"labels{number}")
        parts[number] = _as_described(parts[number], described, labels_file, settings["labels"])

    adata = _pool(parts) if len(parts) > 1 else parts[0]
    if settings["labels"].get("row_names"):
        adata.obs_names = numbered("cell", adata.n_obs)  # pooling repeats each part's numbers
    make_names_unique(adata)
    _check_shape(adata, settings["expected"], paths)
    if "gene_names" in files:
        _name_genes(adata, files["gene_names"])
        confirm(files["gene_names"])
    for path in paths:
        confirm(path)
    return adata


def _read_part(path: str, settings: Settings) -> anndata.AnnData:
    """Return one file's counts. Row names that are labels move to obs, as ids must not tell."""
    rows_are_labels = settings["labels"].get("row_names", False)
    part = read_counts(path, **settings["reader"], make_unique=not rows_are_labels)
    if part.uns["values"] not in ("counts", "fractional"):
        raise InputError(
            f"{path} holds {DESCRIPTIONS[part.uns['values']]}, but the workflow starts from counts "
            "and never normalises twice. Set `reader.layer`, or `reader.values: fractional` if "
            "they are counts."
        )
    if rows_are_labels:
        part.obs[OWN_LABELS] = part.obs_names
        part.obs_names = numbered("cell", part.n_obs)
        make_names_unique(part)
    return part


def _as_described(
    part: anndata.AnnData,
    described: dict[str, Any],
    labels_file: str | None,
    label_options: dict[str, Any],
) -> anndata.AnnData:
    """Apply an item of `parts`: its batch, its labelled cells alone, and its molecules as seen."""
    n_umis = described.get("possible_umis")
    if n_umis:
        # Such a file has corrected each count y for UMIs that collided, to −n log(1 − y / n).
        part.X.data = np.round(-n_umis * np.expm1(-part.X.data / n_umis))
    if labels_file:
        part.obs[OWN_LABELS] = labels_from_table(part, labels_file, label_options)
        part = part[part.obs[OWN_LABELS].notna()].copy()
        confirm(labels_file)
    if "batch" in described:
        part.obs["batch"] = described["batch"]
        part.obs_names = f"{described['batch']}:" + part.obs_names
    return part


def _pool(parts: list[anndata.AnnData]) -> anndata.AnnData:
    """Return the cells of several files on the genes that all have, with each cell once."""
    genes = parts[0].var_names
    for part in parts[1:]:
        genes = genes[genes.isin(part.var_names)]
    if genes.empty:
        raise InputError("its files have no gene in common.")
    blocks = [part.X[:, part.var_names.get_indexer(genes)] for part in parts]
    matrix = sparse.vstack(blocks, format="csr")
    matrix.sort_indices()

    contents = [
        matrix.indices[start:end].tobytes() + matrix.data[start:end].tobytes()
        for start, end in pairwise(matrix.indptr)
    ]
    is_first = ~pd.Index(contents).duplicated()
    pooled = anndata.AnnData(matrix[is_first], var=parts[0].var.loc[genes])
    pooled.obs = pd.concat([part.obs for part in parts])[is_first]
    return pooled


def _check_shape(adata: anndata.AnnData, expected: dict[str, Any], paths: list[str]) -> None:
    """Raise an error if the matrix has other numbers of cells or genes than `expected` gives."""
    wanted = (expected.get("cells") or adata.n_obs, expected.get("genes") or adata.n_vars)
    # A published number of genes may count the spike-ins that the reader left out.
    in_file = (adata.n_obs, adata.n_vars + adata.uns.get("features_left_out", 0))
    if wanted in (adata.shape, in_file):
        return
    is_transposed = adata.shape == wanted[::-1]
    hint = "Check `reader.orientation`" if is_transposed else "If it is right, change `expected`"
    raise InputError(
        f"{', '.join(paths)} has {adata.n_obs:,} cells × {adata.n_vars:,} genes, but the config "
        f"expects {wanted[0]:,} × {wanted[1]:,}. {hint}."
    )


def _name_genes(adata: anndata.AnnData, path: str) -> None:
    """Give the genes the names in a file, which has one on each line."""
    with blamed_on(path):
        names = [line.strip() for line in text_lines(Path(path)) if line.strip()]
        if len(names) != adata.n_vars:
            raise InputError(f"it has {len(names):,} names for {adata.n_vars:,} genes.")
    adata.var_names = names
    make_names_unique(adata)


def _batches(adata: anndata.AnnData, settings: Settings) -> pd.Series | None:
    """Return each cell's batch, from the entry's `batch` column or from its `parts`, if any."""
    parts_are_batches = any("batch" in part for part in settings.get("parts") or [])
    column = settings.get("batch") or ("batch" if parts_are_batches else None)
    if not column:
        return None
    if column not in adata.obs:
        raise InputError(unknown_name("batch column", column, adata.obs.columns))
    batches = as_labels(adata.obs[column])
    n_missing = batches.isna().sum()
    if n_missing:
        raise InputError(f"{n_missing:,} of its cells have no batch in the column {column!r}.")
    return batches


def _advice_on_downloads(message: str, files: dict[str, str]) -> str:
    """Return a sentence on a file that an error names, if its download may have been a bad one."""
    for path in files.values():
        if is_unconfirmed(path) and path in message:
            return f" If the download is at fault, delete {path} and run again."
    return ""
