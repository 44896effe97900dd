"""Loom files, which are genes × cells by definition."""

from pathlib import Path

import h5py
import pandas as pd

from rmtspca.common.errors import InputError, warn
from rmtspca.io.base import Counts, ReadOptions, as_text, compact, named, numbered, stack_rows
from rmtspca.io.layers import layers_to_add
from rmtspca.io.limits import require_shape, require_values
from rmtspca.io.names import (
    CELL_HEADING,
    GENE_ID_HEADING,
    ROW_HEADING,
    SYMBOL_HEADING,
    bare,
    could_name_rows,
)
from rmtspca.linalg.matrices import blocks

_HEADINGS = {
    "cell": (CELL_HEADING, ROW_HEADING),
    "gene": (SYMBOL_HEADING, ROW_HEADING, GENE_ID_HEADING),
}
_STANDARD = {"cell": ("CellID", "obs_names"), "gene": ("Gene", "var_names")}


def read_loom(path: Path, options: ReadOptions) -> Counts:
    with h5py.File(path) as file:
        layers = {"X": file["matrix"], **dict(file.get("layers", {}))}
        samples = {name: lambda node=node: node[:, :300].T for name, node in layers.items()}
        stored, *others = (layers[name] for name in layers_to_add(samples, options.layer))
        if stored.ndim != 2:
            raise InputError("the matrix does not have two dimensions.")
        n_genes, n_cells = stored.shape
        require_shape(n_genes, n_cells)
        require_values(compact(stored[:, :300]).nnz * max(1, n_cells / 300))
        matrix = stack_rows(
            [
                compact(sum((other[:, part] for other in others), stored[:, part]).T)
                for part in blocks(n_cells, n_genes)
            ],
            n_genes,
        )
        return Counts(
            matrix,
            _attributes(file["col_attrs"], "cell", n_cells),
            _attributes(file["row_attrs"], "gene", n_genes),
        )


def _attributes(group: h5py.Group, kind: str, count: int) -> pd.DataFrame:
    stored = {
        key: node[:] for key, node in group.items() if getattr(node, "shape", None) == (count,)
    }
    columns = {
        key: values if values.dtype.kind in "biuf" else as_text(values)
        for key, values in stored.items()
    }
    texts = [
        key
        for key, values in columns.items()
        if isinstance(values, list) and could_name_rows(values[:5000])
    ]
    known = [key for key in _STANDARD[kind] if key in columns]
    known += [key for heading in _HEADINGS[kind] for key in texts if heading.fullmatch(bare(key))]
    known += [
        key
        for key in columns
        if _HEADINGS[kind][0].fullmatch(bare(key)) and len(set(columns[key])) == count
    ]
    if not known:
        warn(
            f"The {kind}s are named by the attribute {texts[0]!r}."
            if texts
            else f"No attribute names the {kind}s, so they are numbered."
        )
    names = columns.pop([*known, *texts][0]) if known or texts else numbered(kind, count)
    ids = next(
        (key for key in texts if key in columns and GENE_ID_HEADING.fullmatch(bare(key))), None
    )
    return pd.DataFrame(({"gene_ids": columns[ids]} if ids else {}) | columns, named(names).index)
