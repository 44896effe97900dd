"""Naming the files or folders of a study, and joining their cells into one AnnData."""

import os
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import combinations
from pathlib import Path
from typing import TypeAlias

import anndata
import numpy as np
import pandas as pd
from scipy import sparse

from rmtspca.common.errors import InputError, warn
from rmtspca.io.metadata import writable
from rmtspca.preprocessing.values import DESCRIPTIONS

PathLike: TypeAlias = str | os.PathLike[str]
Paths: TypeAlias = PathLike | Sequence[PathLike] | Mapping[str, PathLike]

SAMPLE_COLUMN = "sample"
# Of the shortest gene list. Human and mouse symbols, or symbols and ids, share far less by chance.
_MIN_SHARED_FRACTION = 0.1

_EXTENSIONS = re.compile(
    r"(\.(h5ad|h5mu|h5|hdf5|loom|zarr|mtx|npz|rds|rda|rdata|csv|tsv|txt|tab|gem"
    r"|tar|tgz|zip|gz|bz2|xz|zst))+$",
    re.IGNORECASE,
)
# What the counting tools call their outputs, whatever the sample. GEO puts the sample before it.
_TOOL_ENDING = re.compile(
    r"(^|[._-])((sample_)?(filtered|raw)_(feature|gene)_bc_matri(x|ces)(_h5)?"
    r"|cell_feature_matrix|matrix)$"
)
_TOOL_FOLDER = re.compile(
    r"outs|count|Solo\.out|Gene|GeneFull|filtered|raw|(DGE|counts)_(un)?filtered|alevin|af_quant"
    r"|hg19|GRCh38|mm10"
)


def name_samples(paths: Sequence[PathLike] | Mapping[str, PathLike]) -> dict[str, PathLike]:
    """Return each path under the name of its sample, and refuse a path that is given twice.

    A mapping brings its own names. Otherwise a name is the last part of the path that says
    something of the sample: ``s1/outs/filtered_feature_bc_matrix`` is ``s1``.
    """
    listed = list(paths.values() if isinstance(paths, Mapping) else paths)
    if not listed:
        raise InputError("The list of files is empty.")
    for path in listed:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"Expected the path of a file or folder, not {type(path).__name__}.")
    absolute = [Path(os.path.abspath(Path(path).expanduser())) for path in listed]  # noqa: PTH100
    for first, second in combinations(absolute, 2):
        if first == second or (first.exists() and second.exists() and first.samefile(second)):
            raise InputError(f"{second} is given twice, so its cells would count twice.")
    names = map(str, paths) if isinstance(paths, Mapping) else _distinct_names(absolute)
    return dict(zip(names, listed, strict=True))


def _distinct_names(paths: list[Path]) -> list[str]:
    """Return the shortest ends of the paths that tell all of them apart."""
    telling = [_telling_parts(path) for path in paths]
    # Paths such as a.csv and a.h5ad differ only in what usually says nothing.
    complete = [list(path.parts[1:]) for path in paths]
    for all_parts in (telling, complete):
        all_parts = _without_common_end(all_parts)
        for length in range(1, max(map(len, all_parts)) + 1):
            names = ["_".join(parts[-length:]) for parts in all_parts]
            if all(names) and len(set(names)) == len(names):
                return names
    return [f"sample_{number}" for number in range(1, len(paths) + 1)]


def _telling_parts(path: Path) -> list[str]:
    """Return the parts of a path, less its extensions and the names that tools give to outputs."""
    parts = [*path.parent.parts[1:], _EXTENSIONS.sub("", path.name)]
    parts = [_TOOL_ENDING.sub("", part) for part in parts]
    parts = [part for part in parts if part]
    while parts and _TOOL_FOLDER.fullmatch(parts[-1]):
        parts.pop()
    return parts


def _without_common_end(all_parts: list[list[str]]) -> list[list[str]]:
    """Drop the last parts that several paths all share, as in a/counts and b/counts."""
    while len(all_parts) > 1 and all(all_parts) and len({parts[-1] for parts in all_parts}) == 1:
        all_parts = [parts[:-1] for parts in all_parts]
    return all_parts


@contextmanager
def warnings_about(sample: str) -> Iterator[None]:
    """Start every warning with the name of the sample that it concerns."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        yield
    for notice in caught:
        warnings.warn(f"{sample}: {notice.message}", notice.category, stacklevel=3)


def common_kind(kinds: Mapping[str, str]) -> str:
    """Return the kind of values of the joined samples, or refuse samples on different scales."""
    distinct = set(kinds.values())
    if len(distinct) == 1:
        return distinct.pop()
    if distinct == {"counts", "fractional"}:
        return "fractional"
    example_of_kind = {kind: sample for sample, kind in reversed(list(kinds.items()))}
    held = [f"{sample} holds {DESCRIPTIONS[kind]}" for kind, sample in example_of_kind.items()]
    raise InputError(
        f"The samples cannot be joined: {', and '.join(sorted(held))}. Give the counts of each."
    )


def join_samples(samples: Mapping[str, anndata.AnnData]) -> anndata.AnnData:
    """Stack the cells of the samples on their shared genes, and name each in obs["sample"].

    The samples are changed on the way. Whatever cannot be joined is named in a warning.
    """
    _keep_existing_sample_column(samples)
    _make_cell_names_unique(samples)
    samples = _on_shared_genes(samples)
    _drop_unjoinable_fields(samples)
    _store_matrices_alike(list(samples.values()))
    for adata in samples.values():
        if adata.raw is not None:  # whose genes anndata matches by name
            adata.raw.var.index = anndata.utils.make_index_unique(adata.raw.var_names)

    tables = [adata.obs for adata in samples.values()]
    joined = anndata.concat(samples, label=SAMPLE_COLUMN, pairwise=True)
    # anndata would keep only the columns that all samples have.
    joined.obs = _stacked_tables(tables).assign(**{SAMPLE_COLUMN: joined.obs[SAMPLE_COLUMN]})
    joined.var = _merged_gene_tables(samples)
    notes = {name.replace("/", "_"): dict(adata.uns) for name, adata in samples.items()}
    if any(set(uns) - {"values"} for uns in notes.values()):
        joined.uns["samples"] = notes
    return joined


def _keep_existing_sample_column(samples: Mapping[str, anndata.AnnData]) -> None:
    """Rename the column that the join is about to fill, in the samples that have it already."""
    having = [name for name, adata in samples.items() if SAMPLE_COLUMN in adata.obs]
    if not having:
        return
    new_name = f"original_{SAMPLE_COLUMN}"
    while any(new_name in adata.obs for adata in samples.values()):
        new_name = f"original_{new_name}"
    for name in having:
        samples[name].obs = samples[name].obs.rename(columns={SAMPLE_COLUMN: new_name})
    warn(
        f"obs[{SAMPLE_COLUMN!r}] now names the file of each cell. The column of that name in "
        f"{', '.join(having)} is kept as obs[{new_name!r}]."
    )


def _make_cell_names_unique(samples: Mapping[str, anndata.AnnData]) -> None:
    """End every cell's name with its sample's, if any name occurs in two samples."""
    all_names = pd.Index(np.concatenate([adata.obs_names for adata in samples.values()]))
    if all_names.is_unique:
        return
    suffixed = [adata.obs_names + f"-{name}" for name, adata in samples.items()]
    # The cell "a-b" of sample "c" and the cell "a" of sample "b-c" would still clash.
    unique = anndata.utils.make_index_unique(pd.Index(np.concatenate(suffixed), dtype=object))
    start = 0
    for adata in samples.values():
        adata.obs_names = unique[start : start + adata.n_obs]
        start += adata.n_obs
    warn(
        f"Some cell names occur in several samples, so each now ends in its sample's name, "
        f"as in {unique[0]!r}."
    )


def _on_shared_genes(samples: Mapping[str, anndata.AnnData]) -> dict[str, anndata.AnnData]:
    """Cut each sample to the genes that all have, in the order and under the names of the first."""
    keys = _gene_keys(samples)
    shared, *others = keys.values()
    for other in others:
        shared = shared[shared.isin(other)]
    if len(shared) < _MIN_SHARED_FRACTION * min(map(len, keys.values())):
        examples = [f"{name} has {adata.var_names[0]!r}" for name, adata in samples.items()]
        raise InputError(
            f"The samples share only {len(shared):,} gene(s): {', '.join(examples[:5])}. "
            "They must be of one species, and all name their genes by symbol or all by id."
        )

    cut, losses = {}, []
    for name, adata in samples.items():
        lost = adata.var_names[~keys[name].isin(shared)]
        if len(lost):
            losses.append(f"{len(lost):,} of {name}, such as {lost[0]!r}")
        if not keys[name].equals(shared):
            adata = adata[:, keys[name].get_indexer(shared)].copy()
        cut[name] = adata
    if losses:
        warn(
            f"The samples were joined on the {len(shared):,} genes that they share. "
            f"Left out: {'; '.join(losses)}."
        )
    gene_names = next(iter(cut.values())).var_names
    for adata in cut.values():
        adata.var_names = gene_names
    return cut


def _gene_keys(samples: Mapping[str, anndata.AnnData]) -> dict[str, pd.Index]:
    """Return what each sample's genes are matched by: the name, or the id if the name repeats.

    Two genes of one symbol became TBCE and TBCE-1 in the order of their own file, which need not
    be the order of another.
    """
    names = {sample: adata.var_names for sample, adata in samples.items()}
    if not all(_has_unique_ids(adata.var) for adata in samples.values()):
        return names
    stems = {sample: found.str.replace(r"-\d+$", "", regex=True) for sample, found in names.items()}
    repeated = set()
    for sample, found in names.items():
        has_suffix = stems[sample] != found
        repeated.update(stems[sample][has_suffix & stems[sample].isin(found)])
    keys = {}
    for sample, adata in samples.items():
        by_id = "id " + adata.var["gene_ids"].astype(str).to_numpy(dtype=object)
        keys[sample] = pd.Index(np.where(stems[sample].isin(repeated), by_id, names[sample]))
    return keys


def _has_unique_ids(genes: pd.DataFrame) -> bool:
    return "gene_ids" in genes and genes["gene_ids"].is_unique


def _drop_unjoinable_fields(samples: Mapping[str, anndata.AnnData]) -> None:
    """Remove, with one warning, the fields that not all samples have in the same form."""
    adatas = list(samples.values())
    dropped = []
    for field in ("layers", "obsm", "obsp", "varm", "varp"):
        mappings = [getattr(adata, field) for adata in adatas]
        for key in dict.fromkeys(key for mapping in mappings for key in mapping if key):
            if not _is_joinable(field, key, mappings):
                dropped.append(f"{field}[{key!r}]")
                for mapping in mappings:
                    mapping.pop(key, None)
    raws = [adata.raw for adata in adatas if adata.raw is not None]
    has_one_gene_list = all(raw.var_names.equals(raws[0].var_names) for raw in raws)
    if raws and not (len(raws) == len(adatas) and has_one_gene_list):
        dropped.append("raw")
        for adata in adatas:
            adata.raw = None
    if dropped:
        warn(f"Left out what cannot be joined across the samples: {', '.join(dropped)}.")


def _is_joinable(field: str, key: str, mappings: list[Mapping]) -> bool:
    # Loadings and graphs of genes describe the cells of one sample only.
    if field in ("varm", "varp") or any(key not in mapping for mapping in mappings):
        return False
    if field != "obsm":
        return True
    # The columns of an original matrix are each file's own choice of genes.
    if key.startswith("original_"):
        return False
    values = [mapping[key] for mapping in mappings]
    forms = {(value.shape[1:], tuple(getattr(value, "columns", ()))) for value in values}
    return len(forms) == 1


def _store_matrices_alike(adatas: list[anndata.AnnData]) -> None:
    """Make a matrix a Dask array in every sample if it is one in any, as anndata requires."""
    matrices = _alike([adata.X for adata in adatas])
    for adata, matrix in zip(adatas, matrices, strict=True):
        adata.X = None  # or anndata would copy the values into the matrix that it has
        adata.X = matrix
    for key in filter(None, adatas[0].layers):
        matrices = _alike([adata.layers[key] for adata in adatas])
        for adata, matrix in zip(adatas, matrices, strict=True):
            adata.layers[key] = matrix


def _alike(matrices: list) -> list:
    if not any(hasattr(matrix, "dask") for matrix in matrices):
        return matrices
    import dask.array

    lazy = []
    for matrix in matrices:
        if not hasattr(matrix, "dask"):
            matrix = dask.array.from_array(sparse.csr_matrix(matrix), chunks=-1, asarray=False)
        empty = sparse.csr_matrix((0, 0), dtype=matrix.dtype)
        lazy.append(matrix.rechunk({1: -1}).map_blocks(sparse.csr_matrix, meta=empty))
    return lazy


def _stacked_tables(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """Stack tables of cells. A column that a sample lacks is missing for its cells."""
    with warnings.catch_warnings(action="ignore", category=FutureWarning):  # on empty columns
        stacked = pd.concat(tables)
    for name in stacked.select_dtypes(object):
        columns = [table[name] for table in tables if name in table]
        if all(pd.api.types.is_bool_dtype(column) for column in columns):
            stacked[name] = stacked[name].astype("boolean")
    return writable(stacked, "cell")


def _merged_gene_tables(samples: Mapping[str, anndata.AnnData]) -> pd.DataFrame:
    """Merge tables of the same genes. A column that differs is kept for each sample."""
    tables = {name: adata.var for name, adata in samples.items()}
    merged = {}
    for heading in dict.fromkeys(heading for table in tables.values() for heading in table):
        columns = {name: table[heading] for name, table in tables.items() if heading in table}
        first = next(iter(columns.values()))
        if all(column.astype(object).equals(first.astype(object)) for column in columns.values()):
            merged[heading] = first
        else:
            merged |= {f"{heading}-{name}": column for name, column in columns.items()}
    return writable(pd.DataFrame(merged, next(iter(tables.values())).index), "gene")
