"""Loom files, which are genes × cells by definition."""

from pathlib import Path

import h5py
import pandas as pd

from rmtspca.common.errors import InputError, unknown_name
from rmtspca.io.base import Counts, ReadOptions, as_text, compact, named, numbered, stack_rows
from rmtspca.linalg.matrices import blocks


def read_loom(path: Path, options: ReadOptions) -> Counts:
    with h5py.File(path) as file:
        layers = {"X": file["matrix"], **dict(file.get("layers", {}))}
        if (layer := options.layer or "X") not in layers:
            raise InputError(unknown_name("layer", layer, layers))
        stored = layers[layer]
        n_genes, n_cells = stored.shape
        matrix = stack_rows([compact(stored[:, part].T) for part in blocks(n_cells, n_genes)], n_genes)
        cells = _attributes(file["col_attrs"], ("CellID", "obs_names", "cell_id"), numbered("cell", n_cells))
        genes = _attributes(file["row_attrs"], ("Gene", "var_names", "Accession"), numbered("gene", n_genes))
    return Counts(matrix, cells, genes)


def _attributes(group: h5py.Group, name_keys: tuple[str, ...], fallback: list[str]) -> pd.DataFrame:
    columns = {key: node[:] for key, node in group.items() if node.ndim == 1}
    name_key = next((key for key in name_keys if key in columns), None)
    table = named(columns.pop(name_key) if name_key else fallback)
    for key, values in columns.items():
        table[key] = as_text(values) if values.dtype.kind in "SO" else values
    return table
