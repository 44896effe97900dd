"""Denoised expression, from counts and their embedding."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from importlib.util import find_spec

import anndata
import numpy as np

from rmtspca.common.errors import InputError, unknown_name, warn
from rmtspca.common.memory import require_memory
from rmtspca.common.progress import stage, working
from rmtspca.denoising.denoiser import Denoiser
from rmtspca.denoising.features import echoes_of
from rmtspca.embedding.query import is_of_roots
from rmtspca.io.anndata_parts import batch_columns, batches_in, kind_in, require_field_name
from rmtspca.io.stored_denoised import DenoisedFields
from rmtspca.io.stored_fit import Keys, StoredFit, holds_fit, store_fit
from rmtspca.linalg.chunks import Chunks
from rmtspca.linalg.matrices import Array
from rmtspca.preprocessing.values import DESCRIPTIONS
from rmtspca.tools.arguments import checked_counts, require_anndata, result_for
from rmtspca.tools.embedding import fit_counts

CHUNK_ENTRIES = 2**23  # of the result, which take 32 MB
BYTES_PER_DENOISED_VALUE = 4  # single precision
RAW_KINDS = ("counts", "fractional")  # whose noise is known
WAYS_OUT = (
    "Choose some genes with `genes`, open the file backed or with read_lazy for a lazy result, "
    "or let the command rmtspca denoise write it to disk."
)


def denoise(
    adata: anndata.AnnData,
    *,
    genes: str | Sequence[str] | None = None,
    smooth: bool = False,
    remove_batch: bool = False,
    batch_key: str | Sequence[str] | None = None,
    layer: str | None = None,
    key: str | None = None,
    key_added: str = "denoised",
    copy: bool = False,
) -> anndata.AnnData | None:
    """Estimate each gene's expected count in each cell, at the median depth.

    It uses the fit that `embed` stored, or else makes one, which it stores unless that would
    replace an embedding. A gene with no evidence of following the embedding is predicted to be
    flat. The values are for looking at: test differential expression on the counts.

    Parameters
    ----------
    adata
        Counts of all genes. They may be fractional, but not normalised, logged or scaled.
    genes
        Only these genes, as columns such as `obs["CD4_denoised"]`, in place of the layer.
    smooth
        Give the prediction from the embedding alone. By default it is weighed against the cell's
        own count.
    remove_batch
        Take the batches' effect out of the values. By default it stays, as it is in the counts.
    batch_key
        As in `embed`. By default it is that of the stored fit.
    layer
        The layer that holds the counts. By default it is that of the stored fit, or else `X`.
    key
        The `key_added` of the stored fit.
    key_added
        The name of the layer, which also names the columns and an entry of `uns`. A field of that
        name is replaced only if `denoise` made it.
    copy
        Return a changed copy, and leave `adata` alone.

    Returns
    -------
    anndata.AnnData or None
        The copy, if one was asked for. `layers["denoised"]` is dense, and is a lazy Dask array for
        backed or Dask counts. `var["denoised_explained"]` is the share of each gene's Poisson
        deviance that the prediction accounts for.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> rates = rng.gamma(2, size=(3, 200))[np.arange(300) % 3]  # three simulated cell types
    >>> adata = anndata.AnnData(rng.poisson(rates))
    >>> denoise(adata)
    >>> error = np.abs(adata.layers["denoised"] - rates).mean()
    >>> bool(error < np.abs(adata.X - rates).mean() / 4)
    True
    """
    require_anndata(adata, "denoise", copy)
    keys = Keys.under(key)
    stored = StoredFit.of(adata, key) if key is not None or holds_fit(adata, keys) else None
    if layer is None and stored:
        layer = layer_of_counts(stored)
    require_field_name(key_added)
    if key_added in (None, "", layer, keys.summary):
        raise InputError(
            "`key_added` must be a name that neither the counts nor the fit have, "
            f"not {key_added!r}."
        )
    if stored and not is_of_roots(stored.recipe.scorer):
        stored = None  # a fit of spca is of other values, and is left as it is
    columns = _batch_columns(stored, batch_key, remove_batch)
    counts = _raw_counts(adata, layer, columns)
    fields = DenoisedFields(adata, key_added, _positions_of_genes(adata, genes))
    fields.require_replaceable()
    chosen = np.arange(adata.n_vars) if fields.genes is None else fields.genes
    is_lazy = fields.genes is None and not counts.is_in_memory
    _require_room(adata.n_obs, chosen.size, is_lazy)
    batches = batches_in(adata, columns).codes

    with working():
        new_fit = None
        if stored:
            recipe = stored.recipe
            embedding = stored.embedding(check_with=counts)
        else:
            all_genes = np.ones(adata.n_vars, dtype=bool)
            new_fit = fit_counts(adata, counts, layer, columns, all_genes)
            recipe = new_fit.recipe
            embedding = new_fit.embedding
        # How far a gene of pure noise follows each component, which the genes' noise helped make.
        echoes = echoes_of(recipe.findings.variance, recipe.findings.aspect_ratio)
        denoiser, depths = Denoiser.fit(counts, embedding, echoes, batches, chosen)
        estimate = partial(denoiser, smooth=smooth, remove_batch=remove_batch)
        entries_per_cell = max(chosen.size, len(denoiser.features.basis))
        cells_per_chunk = max(CHUNK_ENTRIES // entries_per_cell, 1)
        chunks = counts.genes(chosen).then_by_cell(
            estimate, (embedding, batches, depths), cells_per_chunk
        )
        values = chunks.as_dask() if is_lazy else _computed(chunks)

    result = result_for(adata, copy)
    if new_fit and not keys.found_in(result):
        store_fit(result, keys, new_fit.recipe, new_fit.embedding)
    elif new_fit and not holds_fit(result, keys):
        warn(
            f"obsm[{keys.embedding!r}] has no fit, as after concat or project. It is left as it "
            "is, and denoise made a fit of its own. Give `batch_key` if the cells have batches."
        )
    settings = {"smooth": smooth, "remove_batch": remove_batch, "depth": denoiser.median_depth}
    replace(fields, adata=result).store(values, denoiser.explained, settings)
    return result if copy else None


def layer_of_counts(stored: StoredFit) -> str | None:
    """Return the first of `stored.layers_to_try` that has counts. None is X, also if none has."""
    for layer in stored.layers_to_try:
        X = stored.matrix(layer)
        if X is not None and min(X.shape) and kind_in(X) in RAW_KINDS:
            return layer
    return None


def _raw_counts(adata: anndata.AnnData, layer: str | None, columns: tuple[str, ...]) -> Chunks:
    """Return the counts, or refuse values that were divided by a size factor."""
    counts = checked_counts(adata, layer, "denoise", columns)
    kind = kind_in(counts)
    if kind not in RAW_KINDS:
        raise InputError(
            "denoise needs the counts themselves to know their noise, and these are "
            f"{DESCRIPTIONS[kind]}."
        )
    return counts


def _batch_columns(
    stored: StoredFit | None, batch_key: str | Sequence[str] | None, remove_batch: bool
) -> tuple[str, ...]:
    """Return the columns that name the batches, which must be those of a stored fit."""
    columns = batch_columns(batch_key)
    if stored:
        fitted = stored.recipe.batch_key
        if columns and columns != fitted:
            had = f"batch_key={list(fitted)}" if fitted else "no batches"
            raise InputError(
                f"The stored fit was made with {had}. Run embed again with this `batch_key`."
            )
        columns = fitted
    if remove_batch and not columns:
        raise InputError("There is no batch to remove. Give `batch_key`, here or to embed.")
    return columns


def _positions_of_genes(adata: anndata.AnnData, genes: str | Sequence[str] | None) -> Array | None:
    """Return the position of each distinct gene in a `genes` argument, or None for all."""
    if genes is None:
        return None
    names = [genes] if isinstance(genes, str) else list(dict.fromkeys(genes))
    if not names:
        raise InputError("`genes` is empty. Leave it out to denoise every gene.")
    for name in names:
        n_named = np.sum(adata.var_names == name)
        if n_named == 0:
            raise InputError(unknown_name("gene", name, adata.var_names))
        if n_named > 1:
            raise InputError(
                f"Several genes are named {name!r}. Call var_names_make_unique() first."
            )
    return np.array([adata.var_names.get_loc(name) for name in names])


def _require_room(n_cells: int, n_genes: int, is_lazy: bool) -> None:
    """Refuse a result that would not fit in memory, and a lazy one without Dask."""
    if not is_lazy:
        work = f"A result of {n_cells:,} cells × {n_genes:,} genes"
        require_memory(BYTES_PER_DENOISED_VALUE * n_cells * n_genes, work, WAYS_OUT)
    elif not find_spec("dask"):
        raise InputError(f"A lazy result needs Dask, from the `dask` extra. {WAYS_OUT}")


def _computed(chunks: Chunks) -> Array:
    """Return dense chunks as one array, with no second copy in memory."""
    result = np.empty(chunks.shape, np.float32)
    start = 0
    for chunk in chunks:
        stage("denoising", start / len(result))
        result[start : start + len(chunk)] = chunk
        start += len(chunk)
    return result
