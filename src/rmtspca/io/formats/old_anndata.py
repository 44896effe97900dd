"""h5ad files from before anndata 0.7, whose tables are record arrays. anndata reads them whole."""

import warnings
from pathlib import Path

import anndata

from rmtspca.io.anndata_parts import layer_names
from rmtspca.io.base import Counts, ReadOptions, compact
from rmtspca.io.formats.stored_counts import turn
from rmtspca.io.layers import choose_layer
from rmtspca.io.orientation import is_turned


def read_old_anndata(path: Path, options: ReadOptions) -> Counts:
    """Choose the counts among X, raw and the layers."""
    with warnings.catch_warnings(action="ignore"):  # about the old format
        adata = anndata.read_h5ad(path)
    matrices = {"X": adata.X}
    if adata.raw:
        matrices["raw"] = adata.raw.X
    matrices |= {name: adata.layers[name] for name in layer_names(adata)}
    # Each matrix is its own sample. The default argument binds it now, and not after the loop.
    samplers = {name: lambda matrix=matrix: matrix for name, matrix in matrices.items()}
    chosen = choose_layer(samplers, options.layer)

    counts = Counts(
        matrix=compact(matrices[chosen]),
        cells=adata.obs,
        genes=adata.raw.var if chosen == "raw" else adata.var,
    )
    turned = is_turned(counts.cells, counts.genes, options.orientation)
    if turned:
        counts = turn(counts)
    if options.other_fields:
        counts.other_fields = adata.T if turned else adata
        counts.place = {"X": "X", "raw": "raw/X"}.get(chosen, f"layers/{chosen}")
    return counts
