"""Bringing the layers, embeddings and graphs of samples into a form that anndata can join."""

from collections.abc import Mapping

import anndata
from scipy import sparse

from rmtspca.common.errors import warn
from rmtspca.io.anndata_parts import layer_names


def drop_unjoinable_fields(samples: Mapping[str, anndata.AnnData]) -> None:
    """Remove, with one warning, the fields that not all samples have in the same form."""
    adatas = list(samples.values())
    dropped = []
    for field in ("layers", "obsm", "obsp", "varm", "varp"):
        mappings = [getattr(adata, field) for adata in adatas]
        # Newer anndata lists X as the layer None.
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
    """Tell whether the entry `key` of a field such as obsm can be stacked over the samples."""
    # Loadings and graphs of genes describe the cells of one sample only.
    if field in ("varm", "varp") or any(key not in mapping for mapping in mappings):
        return False
    if field != "obsm":
        return True
    # `other_fields.py` keeps a file's X as "original_X", whose columns are that file's own genes.
    if key.startswith("original_"):
        return False
    values = [mapping[key] for mapping in mappings]
    forms = {(value.shape[1:], tuple(getattr(value, "columns", ()))) for value in values}
    return len(forms) == 1


def store_matrices_alike(adatas: list[anndata.AnnData]) -> None:
    """Make a matrix a Dask array in every sample if it is one in any, as anndata requires."""
    matrices = _alike([adata.X for adata in adatas])
    for adata, matrix in zip(adatas, matrices, strict=True):
        adata.X = None  # or anndata would copy the values into the matrix that it has
        adata.X = matrix
    for key in layer_names(adatas[0]):
        matrices = _alike([adata.layers[key] for adata in adatas])
        for adata, matrix in zip(adatas, matrices, strict=True):
            adata.layers[key] = matrix


def _alike(matrices: list) -> list:
    """Return the matrices as they are, or all as Dask arrays of CSR blocks if any is lazy."""
    if not any(hasattr(matrix, "dask") for matrix in matrices):
        return matrices
    import dask.array

    lazy = []
    for matrix in matrices:
        if not hasattr(matrix, "dask"):
            matrix = dask.array.from_array(sparse.csr_matrix(matrix), chunks=-1, asarray=False)
        empty = sparse.csr_matrix((0, 0), dtype=matrix.dtype)
        in_whole_rows = matrix.rechunk({1: -1})
        lazy.append(in_whole_rows.map_blocks(sparse.csr_matrix, meta=empty))
    return lazy
