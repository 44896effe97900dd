"""Putting a file's other matrices, embeddings, graphs and notes beside its cleaned counts."""

import anndata
import pandas as pd

from rmtspca.common.errors import warn
from rmtspca.io.anndata_parts import free_name, layer_names
from rmtspca.io.cleaning.features import non_gene_types
from rmtspca.io.metadata import writable


def add_other_fields(
    adata: anndata.AnnData, others: anndata.AnnData, place: str | None
) -> str | None:
    """Give `adata`, whose X is the counts, all that `others` holds, and return the counts' layer.

    `others` has the same cells, and the features of the file's X. `place` is where the file held
    the counts, such as "X" or "layers/umi". They go back there, or else to a new layer. The result
    is None if they stay in X, as they also do when the file's X has other genes.
    """
    others.obs_names = adata.obs_names
    adata.obsm = dict(others.obsm)
    adata.obsp = dict(others.obsp)
    adata.uns = others.uns
    if others.raw is not None:
        raw = others.raw
        adata.raw = anndata.AnnData(raw.X, var=raw.var, varm=dict(raw.varm))
        others.raw = None

    same_genes = _cut_to_genes(others, adata.var_names)
    if same_genes is None:
        _keep_apart(adata, others)
        return None
    adata.varm = dict(same_genes.varm)
    adata.varp = dict(same_genes.varp)
    adata.layers.update(_layers_of(same_genes))
    # Counts from raw come with the columns of raw's table, which may be fewer.
    new_columns = [name for name in same_genes.var if name not in adata.var]
    if place is not None and place.startswith(("raw/", "obsm/")):
        adata.var = adata.var.join(writable(same_genes.var[new_columns], "gene"))
    if place == "X":
        return None

    if place is not None and place.startswith("layers/"):
        layer = place.removeprefix("layers/")
    else:
        layer = free_name("counts", adata.layers)
    adata.layers[layer] = adata.X
    adata.X = None  # or anndata would copy the next matrix into the counts
    adata.X = same_genes.X
    return layer


def move_counts_to_x(adata: anndata.AnnData, layer: str | None) -> None:
    """Make a layer X, and keep the former X as the layer "original_X". None stands for X itself."""
    if layer is None:
        return
    if adata.X is not None:
        adata.layers[free_name("original_X", adata.layers)] = adata.X
    adata.X = None  # or anndata would copy the counts into the former X
    adata.X = adata.layers[layer]


def _cut_to_genes(others: anndata.AnnData, gene_names: pd.Index) -> anndata.AnnData | None:
    """Return `others` with just these genes, or None if its own genes are not the same ones."""
    # Features are dropped before names are made unique, since an antibody may share a gene's name.
    is_gene = non_gene_types(others.var) == ""
    own_names = writable(others.var.loc[is_gene, []], "gene").index
    positions = anndata.utils.make_index_unique(own_names).get_indexer(gene_names)
    if len(own_names) != len(gene_names) or (positions < 0).any():
        return None
    if not (is_gene.all() and pd.Index(positions).is_monotonic_increasing):
        others.uns = {}  # which a copy would duplicate
        others = others[:, is_gene.nonzero()[0][positions]].copy()
    others.var_names = gene_names
    return others


def _keep_apart(adata: anndata.AnnData, others: anndata.AnnData) -> None:
    """Keep in obsm and uns what is given for other genes than the counts are, and say so.

    That is the case when X holds the variable genes, and the counts of all genes are in raw.
    """
    matrices = {"X": others.X} | _layers_of(others)
    moved = []
    for name, matrix in matrices.items():
        if matrix is not None:
            key = free_name(f"original_{name}", adata.obsm)
            adata.obsm[key] = matrix
            moved.append(f"{name} is kept as obsm[{key!r}], ")
    key = free_name("original_genes", adata.uns)
    adata.uns[key] = {
        "var": writable(others.var, "gene"),
        "varm": dict(others.varm),
        "varp": dict(others.varp),
    }
    warn(
        f"The counts have {adata.n_vars:,} genes, and the file's X has {others.n_vars:,} features, "
        f"so X now holds the counts. The file's {''.join(moved)}var, varm and varp are kept in "
        f"uns[{key!r}]."
    )


def _layers_of(adata: anndata.AnnData) -> dict:
    """Return the layers by name."""
    return {name: adata.layers[name] for name in layer_names(adata)}
