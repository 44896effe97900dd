"""The one reader and writer of a fit in an AnnData.

A fit and its embedding are one thing. Whatever writes an embedding here writes or removes the fit,
and whatever reads the two is told if they do not belong together. `_fit_formats.py` has the form
of the fit's *summary* in `uns`. A *place* is a group of an AnnData with a name in it.
"""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeAlias

import anndata
import numpy as np
import pandas as pd

from rmtspca.common.errors import InputError, RMTWarning
from rmtspca.embedding.batches import Batches, evenly_spaced
from rmtspca.embedding.fitted import FittedRecipe
from rmtspca.embedding.query import Query, accepts
from rmtspca.io._fit_formats import FORMAT, recipe_from, summary_of
from rmtspca.io.anndata_parts import (
    batches_in,
    kind_in,
    matrix_of,
    require_field_name,
    table_in_memory,
)
from rmtspca.io.reference_file import matrix_on_disk, read_fields
from rmtspca.linalg.chunks import Chunks
from rmtspca.linalg.matrices import Array, Matrix, spread_over, stored_values, with_values

USUAL_COUNTS_LAYER = "counts"  # where scanpy's users, and `rmtspca embed`, keep the counts

# A fit and an embedding belong together if the fit puts a sample of the cells where they are.
CHECKED_CELLS = 200
MAX_MISMATCH = 0.5  # of a cell's coordinates, as a share of the cells' median distance from zero
MAX_SHARE_MISMATCHED = 0.02  # of the cells
LEAST_SHARE_OF_GENES = 0.9  # of the fitted ones; with fewer left, the embedding cannot be repeated
LEAST_SHARE_OF_SAME_NAMES = 0.9  # among the fitted genes, for them to count as still in order

Reference: TypeAlias = anndata.AnnData | str | Path


class Keys(NamedTuple):
    """The names of a fit's fields in `obsm`, `varm` and `uns`."""

    embedding: str = "X_spca"
    loadings: str = "sPCs"
    sparse_loadings: str = "sPCs_sparse"
    summary: str = "spca"

    @classmethod
    def under(cls, key: str | None) -> Self:
        """Return the names for this `key_added`."""
        if not key:
            return cls()
        return cls(embedding=key, loadings=key, sparse_loadings=f"{key}_sparse", summary=key)

    @property
    def places(self) -> list[tuple[str, str]]:
        """The group and the name of each field."""
        return list(zip(("obsm", "varm", "varm", "uns"), self, strict=True))

    @property
    def projection_mark(self) -> str:
        """The entry of `uns` which says that `project` made the embedding under a user's name."""
        return f"{self.summary}_projected"

    def found_in(self, adata: anndata.AnnData) -> list[tuple[str, str]]:
        """Return the places of those of the fields that `adata` has."""
        return [(group, name) for group, name in self.places if name in getattr(adata, group)]


# Writing


def require_replaceable(adata: anndata.AnnData, keys: Keys) -> None:
    """Refuse keys that would replace a field of the user's, or a part of another fit."""
    require_field_name(keys.summary)
    own_fits = _keys_of_fits(adata)
    of_other_fits = {place for other in own_fits if other != keys for place in other.places}
    # Fields under the default names are ours even without the summary, which concat drops.
    is_ours = keys == Keys() or keys.projection_mark in adata.uns
    for group, name in keys.found_in(adata):
        if (group, name) in of_other_fits:
            owner = "is part of another fit"
        elif keys in own_fits or (is_ours and group != "uns"):
            continue
        else:
            owner = "is no part of a fit"
        raise InputError(
            f"{group}[{name!r}] is there already, and {owner}. "
            "Delete it, or give the fit another `key_added`."
        )


def _keys_of_fits(adata: anndata.AnnData) -> list[Keys]:
    """Return the keys of every fit in `adata`."""
    found = []
    for name in adata.uns:
        # With key_added="spca" the summary has its default name too, but the embedding has not.
        has_default_names = name == Keys().summary and name not in adata.obsm
        keys = Keys() if has_default_names else Keys.under(name)
        if holds_fit(adata, keys):
            found.append(keys)
    return found


def store_fit(adata: anndata.AnnData, keys: Keys, recipe: FittedRecipe, embedding: Array) -> None:
    """Store a new fit and its embedding, in place of any older ones."""
    assert recipe.loadings is not None and recipe.sparse_loadings is not None
    adata.obsm[keys.embedding] = embedding
    adata.varm[keys.loadings] = spread_over(recipe.mask, recipe.loadings)
    adata.varm[keys.sparse_loadings] = spread_over(recipe.mask, recipe.sparse_loadings)
    adata.uns[keys.summary] = summary_of(recipe)
    adata.uns.pop(keys.projection_mark, None)


def store_projection(adata: anndata.AnnData, keys: Keys, embedding: Array) -> None:
    """Store an embedding that another object's fit gave, and remove this object's own fit."""
    if holds_fit(adata, keys):
        for group, name in keys.found_in(adata):
            del getattr(adata, group)[name]
    adata.obsm[keys.embedding] = embedding
    if keys != Keys():
        adata.uns[keys.projection_mark] = True


def copy_fit(stored: "StoredFit", adata: anndata.AnnData, embedding: Array) -> None:
    """Copy a stored fit, as it is, to an AnnData of the same genes and some of the cells."""
    keys = stored.keys
    adata.obsm[keys.embedding] = embedding
    for name in (keys.loadings, keys.sparse_loadings):
        if name in stored.adata.varm:
            adata.varm[name] = np.asarray(stored.adata.varm[name])
    adata.uns[keys.summary] = _in_memory(stored.adata.uns[keys.summary])


# Reading


@dataclass(frozen=True)
class StoredFit:
    """A fit, with the AnnData that holds it.

    If that is a file, `adata` has only the fit and the tables, and `path` leads to the matrices.
    """

    recipe: FittedRecipe
    keys: Keys
    adata: anndata.AnnData
    path: str | Path | None = None

    @classmethod
    def of(cls, reference: Reference, key: str | None, with_cells: bool = True) -> Self:
        """Read the fit with this `key_added`. Of a file, the cells are read only if wanted."""
        keys = Keys.under(key)
        if isinstance(reference, anndata.AnnData):
            return cls(_recipe_in(reference, keys), keys, reference)
        if not isinstance(reference, str | Path):
            raise InputError(
                "The reference must be an AnnData or the path of one, "
                f"not {type(reference).__name__}."
            )
        tables = ["var"]
        entries = {"uns": [keys.summary], "varm": [keys.loadings, keys.sparse_loadings]}
        if with_cells:
            tables.append("obs")
            entries["obsm"] = [keys.embedding]
        adata = read_fields(reference, tables, entries)
        return cls(_recipe_in(adata, keys), keys, adata, reference)

    @property
    def genes(self) -> pd.DataFrame:
        """The table of the genes that the AnnData has now."""
        return table_in_memory(self.adata.var)

    @property
    def layers_to_try(self) -> list[str | None]:
        """Where the fitted values may be now, the likeliest first. None stands for X."""
        return list(dict.fromkeys([self.recipe.params.get("layer"), USUAL_COUNTS_LAYER, None]))

    def matrix(self, layer: str | None) -> Chunks | None:
        """Return X or a layer, or None if there is none that can be read."""
        if self.path is not None:
            return matrix_on_disk(self.path, layer, self.adata.shape)
        if self.adata.isbacked and not self.adata.is_view and layer is None:
            return matrix_on_disk(self.adata.filename, layer, self.adata.shape)
        try:
            return matrix_of(self.adata, layer)
        except InputError:
            return None

    def input_values(self) -> Chunks | None:
        """Return the cells' values in a kind that the fit takes, or None if they are gone.

        Logarithms of normalised counts are undone for a fit that takes counts.
        """
        for layer in self.layers_to_try:
            X = self.matrix(layer)
            if X is None or not X.shape[0]:
                continue
            # scanpy's users often normalise X after the fit. Counts serve at any scale.
            if kind_in(X) == "log_normalised" and accepts(self.recipe, "normalised"):
                unlogged = X.then(_unlogged)
                if kind_in(unlogged) == "normalised":
                    return unlogged
            if accepts(self.recipe, kind_in(X)):
                return X
        return None

    def batches(self) -> Batches:
        """Return the cells' batches, or one for all if the fit's columns are no longer there."""
        has_columns = set(self.recipe.batch_key) <= set(self.adata.obs.columns)
        return batches_in(self.adata, self.recipe.batch_key if has_columns else ())

    def embedding(self, check_with: Chunks | None) -> Array:
        """Return the embedding, or refuse one that this fit did not make.

        `check_with` are the cells' input values, from which some cells are embedded again. Without
        them only the shape can be checked.
        """
        name = self.keys.embedding
        if name not in self.adata.obsm:
            raise InputError(f"The fit's embedding, obsm[{name!r}], is gone. Run the fit again.")
        embedding = np.asarray(self.adata.obsm[name])
        has_its_shape = embedding.shape[1] == self.recipe.findings.variance.size
        if not (
            has_its_shape
            and np.isfinite(embedding).all()
            and self._may_have_made(embedding, check_with)
        ):
            raise InputError(
                "The stored fit was made on other cells or counts: it does not put these where "
                f"obsm[{name!r}] has them. Run the fit again."
            )
        return embedding

    def _may_have_made(self, embedding: Array, values: Chunks | None) -> bool:
        """Return False if the fit puts the cells with these values elsewhere.

        It returns True if that cannot be checked: without values, in format 1, or if too many of
        the fitted genes are gone.
        """
        recipe = self.recipe
        share_of_genes = np.mean(pd.Index(recipe.genes).isin(self.adata.var_names))
        if values is None or recipe.scorer is None or share_of_genes < LEAST_SHARE_OF_GENES:
            return True
        # From the first chunk and the last, so that a file need not be read through.
        n_cells = len(embedding)
        first = np.arange(values.chunks[0].n_cells)
        last = np.arange(n_cells - values.chunks[-1].n_cells, n_cells)
        cells = evenly_spaced(np.union1d(first, last), CHECKED_CELLS)
        again = self.embed_own_cells(values, cells)
        mismatches = np.linalg.norm(again - embedding[cells], axis=1)
        tolerance = MAX_MISMATCH * np.median(np.linalg.norm(again, axis=1))
        return bool(np.mean(mismatches > tolerance) <= MAX_SHARE_MISMATCHED)

    def embed_own_cells(self, values: Chunks, cells: Array, genes: Array | None = None) -> Array:
        """Embed the cells at these sorted positions again, from the `values` of all cells.

        Given a mask of `genes`, they are embedded as a query with only those would be: the fitted
        correction of their batches does not hold for a part of the genes.
        """
        table: pd.DataFrame | None = self.genes
        batches = self.batches().of_cells(cells)
        values = values.cells(np.isin(np.arange(values.shape[0]), cells))
        if genes is not None:
            table = self.genes[genes]
            values = values.genes(genes)
            batches = Batches.one(cells.size)
        elif self._has_its_genes_in_order() and not self.recipe.normalisation:
            table = None  # by position, which also works where names repeat
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RMTWarning)  # about dropped genes and empty cells
            query = Query.of(values, table, self.recipe)
            scores = query.scorer(query.values)
        return self.recipe.embedding_of(scores, batches, correct=False)

    def _has_its_genes_in_order(self) -> bool:
        """Return whether the genes are still those at the time of the fit."""
        mask = self.recipe.mask
        names = self.adata.var_names
        if names.size != mask.size:
            return False
        # Not all need be equal, since repeated names may have been made unique since.
        return bool(np.mean(names[mask] == self.recipe.genes) >= LEAST_SHARE_OF_SAME_NAMES)


def _unlogged(logs: Matrix) -> Matrix:
    """Return exp(x) − 1 of each value."""
    return with_values(logs, np.expm1(stored_values(logs)))


def holds_fit(adata: anndata.AnnData, keys: Keys) -> bool:
    """Return whether `uns` has the summary of a fit under these keys, whole or in part."""
    summary = adata.uns.get(keys.summary)
    return isinstance(summary, Mapping) and "format" in summary and "params" in summary


def fitted_recipe(reference: Reference, *, key: str | None = None) -> FittedRecipe:
    """Return the fit that `embed` or `spca` stored, in any release.

    Parameters
    ----------
    reference
        An AnnData, or the path of an h5ad file or a zarr store.
    key
        The `key_added` of the fit.

    Returns
    -------
    FittedRecipe
        All that the fit learned.
    """
    return StoredFit.of(reference, key, with_cells=False).recipe


def top_genes(adata: anndata.AnnData, n_genes: int = 10, *, key: str | None = None) -> pd.DataFrame:
    """List the genes with the largest sparse loadings in each component.

    Parameters
    ----------
    adata
        An AnnData after `embed` or `spca`.
    n_genes
        The most genes of one component. Those with a loading of zero are left out.
    key
        The `key_added` of the fit.

    Returns
    -------
    pandas.DataFrame
        The columns `component` and `rank`, which count from 1, `gene` and `loading`.
    """
    stored = StoredFit.of(adata, key, with_cells=False)
    adata = stored.adata
    keys = stored.keys
    if keys.sparse_loadings not in adata.varm:
        raise InputError(f"The fit's varm[{keys.sparse_loadings!r}] is gone. Run the fit again.")
    rows = []
    for component, loadings in enumerate(np.asarray(adata.varm[keys.sparse_loadings]).T, start=1):
        largest = np.argsort(-np.abs(loadings), kind="stable")[:n_genes]
        for rank, gene in enumerate(largest[loadings[largest] != 0], start=1):
            rows.append((component, rank, adata.var_names[gene], loadings[gene]))
    return pd.DataFrame(rows, columns=["component", "rank", "gene", "loading"])


def _recipe_in(adata: anndata.AnnData, keys: Keys) -> FittedRecipe:
    """Return the fit in `adata`, or say why there is none that can be used."""
    if not holds_fit(adata, keys):
        raise InputError(
            f"There is no fit in uns[{keys.summary!r}]. Run embed or spca first, or pass the "
            "`key_added` that it was given. After project, the fit is in the reference."
        )
    summary = _in_memory(adata.uns[keys.summary])
    if summary["format"] > FORMAT:
        raise InputError(
            f"uns[{keys.summary!r}] has format {summary['format']}, from a newer rmtspca. Upgrade."
        )
    try:
        return recipe_from(
            summary, adata, loadings_key=keys.loadings, sparse_loadings_key=keys.sparse_loadings
        )
    except KeyError as missing:
        raise InputError(
            f"The fit in uns[{keys.summary!r}] lacks {missing}, as after joining objects that were "
            "fitted apart. Their embeddings cannot be compared: run the fit on the joined cells."
        ) from None


def _in_memory(stored: Any) -> Any:
    """Return nested dictionaries with the arrays loaded that `read_lazy` leaves on disk."""
    if isinstance(stored, Mapping):
        return {name: _in_memory(value) for name, value in stored.items()}
    return stored.compute() if hasattr(stored, "compute") else stored
