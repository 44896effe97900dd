"""Denoised expression, from counts and their embedding."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec

import anndata
import numpy as np

from rmtspca.common.errors import InputError, RMTWarning, unknown_name
from rmtspca.common.memory import require_memory
from rmtspca.common.progress import stage, working
from rmtspca.denoising.denoiser import Denoiser
from rmtspca.denoising.features import echoes_of
from rmtspca.embedding.fitted import FittedRecipe
from rmtspca.embedding.recipe import Embedded
from rmtspca.embedding.study import Batches
from rmtspca.io.stored_fit import Keys, fitted_recipe, store_fit
from rmtspca.linalg.chunks import Chunks
from rmtspca.linalg.matrices import Array
from rmtspca.preprocessing.values import DESCRIPTIONS
from rmtspca.tools.embedding import embedded
from rmtspca.tools.values import (
    batches_in,
    column_names,
    counts_in,
    kind_of,
    require_anndata,
    result_for,
    set_column,
)

FORMAT = 1  # of uns["denoised"]
CHUNK_ENTRIES = 2**23
CHECKED_CELLS, MOST_MISMATCH = 200, 0.5  # of a cell's stored place, as a share of the spread of all
WAYS_OUT = (
    "Choose some genes with `genes`, open the file backed or with read_lazy for a lazy result, "
    "or let the command rmtspca denoise write it to disk."
)


@dataclass(frozen=True)
class Denoised:
    values: Chunks  # not yet computed
    genes: Array | None  # the places of the chosen ones
    explained: Array
    params: dict[str, bool | float]
    new_fit: Embedded | None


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
    """Estimate each gene's expected count in each cell, at the median depth, into `layers["denoised"]`.

    It uses the fit that `embed` stored, and runs `embed` if there is none. A gene that shows no evidence of following
    the embedding is predicted to be flat. `var["denoised_explained"]` has the share of each gene's Poisson deviance
    that the prediction accounts for. For backed or Dask counts the layer is a lazy Dask array.

    The values are for looking at. Test differential expression on the counts.

    Parameters
    ----------
    adata
        Counts of all genes. They may be fractional, but not normalised, logged or scaled.
    genes
        Only these genes, as columns such as `obs["CD4_denoised"]`, in place of the layer.
    smooth
        Give the prediction from the embedding alone. By default it is weighed against the cell's own count.
    remove_batch
        Take the batches' effect out of the values. By default it stays in them, as it is in the counts.
    batch_key
        As in `embed`. By default it is that of the stored fit.
    layer
        The layer that holds the counts, in place of `X`.
    key
        The `key_added` of the stored fit.
    key_added
        The name of the layer, which also names the columns and an entry of `uns`.
    copy
        Return a changed copy, and leave `adata` alone.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> rates = rng.gamma(2, size=(3, 200))[np.arange(300) % 3]  # three simulated cell types
    >>> adata = anndata.AnnData(rng.poisson(rates))
    >>> denoise(adata)
    >>> bool(np.abs(adata.layers["denoised"] - rates).mean() < np.abs(adata.X - rates).mean() / 4)
    True
    """
    require_anndata(adata, "denoise", copy)
    if not isinstance(key_added, str) or key_added in ("", layer, Keys.under(key).summary):
        raise InputError(
            f"`key_added` must be a name that neither the counts nor the fit have, not {key_added!r}."
        )
    counts, chosen = counts_in(adata, layer, "denoise"), gene_places(adata, genes)
    is_lazy = chosen is None and not counts.is_in_memory
    if is_lazy and not find_spec("dask"):
        raise InputError(f"A lazy result needs Dask, from the `dask` extra. {WAYS_OUT}")
    if not is_lazy:
        require_room(adata, chosen)
    with working():
        found = denoised(adata, counts, chosen, smooth, remove_batch, batch_key, key)
        values = found.values.as_dask() if is_lazy else computed(found.values)
    result = result_for(adata, copy)
    store_denoised(result, found, values, key, key_added)
    return result if copy else None


def gene_places(adata: anndata.AnnData, genes: str | Sequence[str] | None) -> Array | None:
    if genes is None:
        return None
    if not (names := list(dict.fromkeys([genes] if isinstance(genes, str) else genes))):
        raise InputError("`genes` is empty. Leave it out to denoise every gene.")
    for name in names:
        if name not in adata.var_names:
            raise InputError(unknown_name("gene", name, adata.var_names))
        if not np.isscalar(adata.var_names.get_loc(name)):
            raise InputError(
                f"Several genes are named {name!r}. Call var_names_make_unique() first."
            )
    return np.array([adata.var_names.get_loc(name) for name in names])


def require_room(adata: anndata.AnnData, chosen: Array | None) -> None:
    n_genes = adata.n_vars if chosen is None else chosen.size
    require_memory(
        4.0 * adata.n_obs * n_genes,
        f"A result of {adata.n_obs:,} cells × {n_genes:,} genes",
        WAYS_OUT,
    )


def denoised(
    adata: anndata.AnnData,
    counts: Chunks,
    chosen: Array | None,
    smooth: bool,
    remove_batch: bool,
    batch_key: str | Sequence[str] | None,
    key: str | None,
) -> Denoised:
    """`adata` gives only its tables and its fit, and is not changed."""
    if (kind := kind_of(counts)) not in ("counts", "fractional"):
        raise InputError(
            f"denoise needs the counts themselves to know their noise, and these are {DESCRIPTIONS[kind]}."
        )
    has_fit = key is not None or Keys().summary in adata.uns
    recipe = fitted_recipe(adata, key=key) if has_fit else None
    recipe = (
        recipe if recipe and recipe.scorer and recipe.scorer.power else None
    )  # a fit of spca is left as it is
    columns = column_names(batch_key) or (recipe.batch_key if recipe else ())
    if remove_batch and not columns:
        raise InputError("There is no batch to remove. Give `batch_key`, here or to embed.")
    if recipe and columns != recipe.batch_key:
        had = f"batch_key={list(recipe.batch_key)}" if recipe.batch_key else "no batches"
        raise InputError(
            f"The stored fit was made with {had}. Run embed again with this `batch_key`."
        )
    batches = batches_in(adata, columns) or Batches.one(adata.n_obs)
    if recipe:
        new_fit, embedding = (
            None,
            _stored_embedding(adata, counts, recipe, batches, Keys.under(key).embedding),
        )
    else:
        made = embedded(adata, counts, batch_key=columns)
        new_fit, recipe, embedding = None if has_fit else made, made.recipe, made.embedding
    genes = np.arange(adata.n_vars) if chosen is None else chosen
    echoes = echoes_of(recipe.findings.variance, recipe.findings.aspect_ratio)
    denoiser, depths = Denoiser.fit(counts, embedding, echoes, batches.codes, genes)
    most_cells = max(CHUNK_ENTRIES // max(genes.size, len(denoiser.features.basis)), 1)
    estimate = partial(denoiser, smooth=smooth, remove_batch=remove_batch)
    values = counts.genes(genes).then_by_cell(
        estimate, (embedding, batches.codes, depths), most_cells
    )
    params = {"smooth": smooth, "remove_batch": remove_batch, "depth": denoiser.median_depth}
    return Denoised(values, chosen, denoiser.explained, params, new_fit)


def computed(values: Chunks) -> Array:
    result, done = np.empty(values.shape, np.float32), 0
    for chunk in values:
        stage("denoising", done / len(result))
        result[done : (done := done + len(chunk))] = chunk
    return result


def store_denoised(
    adata: anndata.AnnData, found: Denoised, values: Array | None, key: str | None, name: str
) -> None:
    """Without `values`, all but the layer."""
    if found.new_fit:
        store_fit(adata, Keys.under(key), found.new_fit.recipe, found.new_fit.embedding)
    explained = np.full(adata.n_vars, np.nan, np.float32)
    if found.genes is not None and f"{name}_explained" in adata.var.columns:
        explained[:] = adata.var[f"{name}_explained"]
    explained[slice(None) if found.genes is None else found.genes] = found.explained
    set_column(adata, "var", f"{name}_explained", explained)
    adata.uns[name] = {"format": FORMAT, **found.params}
    if values is not None and found.genes is None:
        adata.layers[name] = values
    elif values is not None:
        for gene, column in zip(adata.var_names[found.genes], values.T, strict=True):
            set_column(
                adata, "obs", f"{gene}_{name}".replace("/", "_"), column
            )  # an h5ad takes no / in a name


def _stored_embedding(
    adata: anndata.AnnData, counts: Chunks, recipe: FittedRecipe, batches: Batches, place: str
) -> Array:
    """After a check, on some of the cells, that the fit puts these counts there."""
    fault = InputError(
        f"The stored fit was made on other cells or counts: it does not put these where obsm[{place!r}] has them. "
        "Run embed again."
    )
    if (
        place not in adata.obsm
        or (embedding := np.asarray(adata.obsm[place])).shape[1] != recipe.findings.variance.size
    ):
        raise fault
    # From the first chunk and the last, so that the file need not be read through.
    edges = np.r_[: counts.chunks[0].n_cells, adata.n_obs - counts.chunks[-1].n_cells : adata.n_obs]
    cells = np.isin(np.arange(adata.n_obs), edges[:: max(edges.size // CHECKED_CELLS, 1)])
    same_genes = adata.n_vars == recipe.mask.size and np.array_equal(
        adata.var_names[recipe.mask], recipe.genes
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RMTWarning)  # about genes that were dropped after the fit
        own = Batches(batches.names, batches.codes[cells])
        again = recipe.transform(
            counts.cells(cells), None if same_genes else adata.var_names, own, correct=False
        )
    mismatches, lengths = (
        np.linalg.norm(found, axis=1) for found in (again - embedding[cells], again)
    )
    if (
        not np.isfinite(embedding).all()
        or np.mean(mismatches > MOST_MISMATCH * np.median(lengths)) > 0.1
    ):
        raise fault
    return embedding
