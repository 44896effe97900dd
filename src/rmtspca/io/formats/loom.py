"""Loom files, which are genes × cells by definition.

anndata's reader needs loompy, and takes neither the counts from a layer nor the names from an
attribute that it has not been told of.
"""

import warnings
from functools import partial
from pathlib import Path
from typing import Any

import anndata
import h5py
import numpy as np
import pandas as pd
from scipy import sparse

from rmtspca.common.errors import InputError, warn
from rmtspca.io.base import (
    SAMPLE_CELLS,
    Counts,
    ReadOptions,
    as_text,
    compact,
    named,
    numbered,
    stack_rows,
)
from rmtspca.io.formats.anndata_fields import noting_failure, store_at, warn_of_failures
from rmtspca.io.layers import layers_to_add
from rmtspca.io.limits import require_shape, require_values
from rmtspca.io.names import (
    CELL_HEADING,
    GENE_ID_HEADING,
    NAMES_JUDGED,
    ROW_HEADING,
    SYMBOL_HEADING,
    bare,
    could_name_rows,
)
from rmtspca.linalg.matrices import Array, Matrix, blocks

# The attributes in which loompy and anndata write the names.
_STANDARD_KEYS = {"cell": ("CellID", "obs_names"), "gene": ("Gene", "var_names")}
# Other keys that names may have, in order of preference.
_KEY_PATTERNS = {
    "cell": (CELL_HEADING, ROW_HEADING),
    "gene": (SYMBOL_HEADING, ROW_HEADING, GENE_ID_HEADING),
}


def read_loom(path: Path, options: ReadOptions) -> Counts:
    """Read the counts, from the main matrix or the layers, and the attributes of both axes."""
    with h5py.File(path) as file:
        layers = {"X": file["matrix"], **file.get("layers", {})}
        samplers = {name: partial(_first_cells, layer) for name, layer in layers.items()}
        chosen = layers_to_add(samplers, options.layer)
        matrix = _read_sum([layers[name] for name in chosen])
        n_cells, n_genes = matrix.shape
        counts = Counts(
            matrix,
            cells=_read_attributes(file["col_attrs"], "cell", n_cells),
            genes=_read_attributes(file["row_attrs"], "gene", n_genes),
        )
        if options.other_fields:
            counts.place = _place_of(chosen[0]) if len(chosen) == 1 else None
            # The parts of a sum are all kept.
            others = {name: layer for name, layer in layers.items() if [name] != chosen}
            counts.other_fields = _read_other_fields(file, others, counts)
    return counts


def _place_of(layer: str) -> str:
    """Return where an AnnData keeps the main matrix "X", or a layer."""
    return "X" if layer == "X" else f"layers/{layer}"


def _read_other_fields(
    file: h5py.File, layers: dict[str, h5py.Dataset], counts: Counts
) -> anndata.AnnData:
    """Return these layers, and the file's embeddings and graphs, as an AnnData."""
    with warnings.catch_warnings(action="ignore"):  # about repeated names
        adata = anndata.AnnData(obs=counts.cells[[]], var=counts.genes)
    failed: list[str] = []
    for name, layer in layers.items():
        with noting_failure(_place_of(name), failed):
            store_at(adata, _place_of(name), _read_sum([layer]))
    for group, field in (("col_attrs", "obsm"), ("row_attrs", "varm")):
        for name, node in file[group].items():
            with noting_failure(f"{group}/{name}", failed):
                if node.ndim > 1:
                    store_at(adata, f"{field}/{name}", node[:])
    for group, field, size in (
        ("col_graphs", "obsp", adata.n_obs),
        ("row_graphs", "varp", adata.n_vars),
    ):
        for name, edges in file.get(group, {}).items():
            with noting_failure(f"{group}/{name}", failed):
                store_at(adata, f"{field}/{name}", _read_graph(edges, size))
    warn_of_failures(failed)
    return adata


def _read_graph(edges: h5py.Group, n_nodes: int) -> Matrix:
    """Return a graph whose edges go from the nodes `a` to the nodes `b`, with the weights `w`."""
    ends = (edges["a"][:].astype(np.int64), edges["b"][:].astype(np.int64))
    return sparse.csr_matrix((edges["w"][:], ends), shape=(n_nodes, n_nodes))


def _first_cells(layer: h5py.Dataset) -> Array:
    """Return the first cells of a layer, as cells × genes."""
    return layer[:, :SAMPLE_CELLS].T


def _read_sum(layers: list[h5py.Dataset]) -> Matrix:
    """Return the sum of dense layers as a sparse matrix of cells × genes, read in blocks."""
    first, *others = layers
    if first.ndim != 2:
        raise InputError("the matrix does not have two dimensions.")
    n_genes, n_cells = first.shape
    require_shape(n_genes, n_cells)
    nonzeros_in_sample = compact(_first_cells(first)).nnz
    require_values(nonzeros_in_sample * max(1, n_cells / SAMPLE_CELLS))
    row_blocks = []
    for cells in blocks(n_cells, n_genes):
        block = first[:, cells]
        for layer in others:
            block = block + layer[:, cells]
        row_blocks.append(compact(block.T))
    return stack_rows(row_blocks, n_genes)


def _read_attributes(group: h5py.Group, kind: str, count: int) -> pd.DataFrame:
    """Return the attributes that have one value for each "cell" or "gene", indexed by its name."""
    columns: dict[str, Any] = {}
    could_be_names = []
    for key, node in group.items():
        if getattr(node, "shape", None) != (count,):
            continue
        if node.dtype.kind in "biuf":  # booleans, integers and floats
            columns[key] = node[:]
            continue
        columns[key] = as_text(node[:])
        if could_name_rows(columns[key][:NAMES_JUDGED]):
            could_be_names.append(key)

    name_key = _key_of_names(columns, could_be_names, kind)
    names = numbered(kind, count) if name_key is None else columns.pop(name_key)
    for key in could_be_names:
        if key != name_key and GENE_ID_HEADING.fullmatch(bare(key)):
            columns = {"gene_ids": columns[key]} | columns
            break
    return pd.DataFrame(columns, named(names).index)


def _key_of_names(columns: dict[str, Any], could_be_names: list[str], kind: str) -> str | None:
    """Return the attribute that names the cells or genes, or None. A guess gets a warning."""
    for key in _STANDARD_KEYS[kind]:
        if key in columns:
            return key
    for pattern in _KEY_PATTERNS[kind]:
        for key in could_be_names:
            if pattern.fullmatch(bare(key)):
                return key
    # Under the best of keys, the names may also be distinct numbers.
    best_pattern = _KEY_PATTERNS[kind][0]
    for key, values in columns.items():
        if best_pattern.fullmatch(bare(key)) and len(set(values)) == len(values):
            return key
    if could_be_names:
        warn(f"The {kind}s are named by the attribute {could_be_names[0]!r}.")
        return could_be_names[0]
    warn(f"No attribute names the {kind}s, so they are numbered.")
    return None
