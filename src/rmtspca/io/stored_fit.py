"""The one reader and writer of a fit in an AnnData.

A fit and its embedding are one thing. Whatever writes an embedding here writes or removes the fit,
and whatever reads the two is told if they do not belong together.

| format | release | what it lacks |
|---|---|---|
| 1 | 0.1.0 | `model`, so that it cannot embed new cells; `mask`; `variance_ratio` |
| 2 | 0.2.0 | `study`; its `embed` scaled every cell to unit length |
| 3 | 0.3.0 on | |
"""

import warnings
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeAlias

import anndata
import numpy as np
import pandas as pd

from rmtspca.check.benefit import Benefit
from rmtspca.common.errors import InputError, RMTWarning
from rmtspca.decomposition.scores import NoiseScorer, RootScorer, Scorer, UnitLengthScorer
from rmtspca.embedding.batches import Batches, evenly_spaced
from rmtspca.embedding.correction import Correction
from rmtspca.embedding.fitted import Findings, FittedRecipe, Normalisation
from rmtspca.embedding.integration import Integration
from rmtspca.embedding.query import Query, accepts
from rmtspca.embedding.study import Study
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

FORMAT = 3  # of what `spca` and `embed` store
USUAL_COUNTS_LAYER = "counts"  # where scanpy's users, and `rmtspca embed`, keep the counts

# A fit and an embedding belong together if the fit puts a sample of the cells where they are.
CHECKED_CELLS = 200
MAX_MISMATCH = 0.5  # of a cell's place, as a share of the typical length of a place
MAX_SHARE_MISMATCHED = 0.02  # of the cells
LEAST_SHARE_OF_GENES = 0.9  # of the fitted ones; with fewer left, the places cannot be repeated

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
    adata.uns[keys.summary] = _summary_of(recipe)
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


def _summary_of(recipe: FittedRecipe) -> dict[str, Any]:
    """Return the fit as nested dictionaries of what anndata can write."""
    assert recipe.scorer is not None
    summary = asdict(recipe.findings)
    if not recipe.findings.criterion.size:  # anndata 0.12.0 cannot open an empty array lazily
        summary["criterion"] = np.zeros((1, 2))
    summary["format"] = FORMAT
    summary["params"] = {name: value for name, value in recipe.params.items() if np.isscalar(value)}
    summary["mask"] = recipe.mask
    # The genes go by name, so that `project` still works after some are dropped or reordered.
    summary["model"] = asdict(recipe.scorer) | {
        "genes": recipe.genes,
        "values": recipe.values,
        "per_depth": isinstance(recipe.scorer, RootScorer),
    }
    if recipe.normalisation:
        summary["model"]["normalisation"] = asdict(recipe.normalisation)
    if recipe.study:
        summary["study"] = asdict(recipe.study)
        if not recipe.study.integration:  # older anndata can neither write nor read None
            del summary["study"]["integration"]
    if recipe.batch_key:
        summary["batch_key"] = np.array(recipe.batch_key, dtype=object)
    if recipe.check:
        summary["check"] = recipe.check.as_stored()
    return summary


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
        """Return the cells' values, if the AnnData still has them in a kind that the fit takes."""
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
            has_its_shape and np.isfinite(embedding).all() and self._gives(embedding, check_with)
        ):
            raise InputError(
                "The stored fit was made on other cells or counts: it does not put these where "
                f"obsm[{name!r}] has them. Run the fit again."
            )
        return embedding

    def _gives(self, embedding: Array, values: Chunks | None) -> bool:
        """Return False if the fit puts the cells with these values elsewhere."""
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
        """Embed the cells at these sorted positions again.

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
        return bool(np.mean(names[mask] == self.recipe.genes) >= LEAST_SHARE_OF_GENES)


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
    adata, keys = stored.adata, stored.keys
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
        return _recipe_from(summary, adata, keys)
    except KeyError as missing:
        raise InputError(
            f"The fit in uns[{keys.summary!r}] lacks {missing}, as after joining objects that were "
            "fitted apart. Their embeddings cannot be compared: run the fit on the joined cells."
        ) from None


def _recipe_from(summary: dict[str, Any], adata: anndata.AnnData, keys: Keys) -> FittedRecipe:
    """Build the fit from a summary of any format. A missing entry raises a `KeyError`."""
    if summary["format"] == 1:
        mask = np.any(adata.varm[keys.loadings], axis=1)
        model = {"genes": adata.var_names[mask], "values": "log_normalised"}
        ratios = summary["variance"] / np.sum(summary["eigenvalues"])
        summary = {"mask": mask, "variance_ratio": ratios} | summary
        scorer = None
    else:
        model = summary["model"]
        scorer = _scorer_from({"noise_level": summary["noise_level"]} | model)
    genes = np.asarray(model["genes"], dtype=object)
    return FittedRecipe(
        genes=genes,
        mask=np.asarray(summary["mask"]),
        findings=_built(Findings, summary),
        params=dict(summary["params"]),
        values=str(model["values"]),
        loadings=_rows_of_genes(adata, keys.loadings, genes),
        sparse_loadings=_rows_of_genes(adata, keys.sparse_loadings, genes),
        scorer=scorer,
        normalisation=(
            _built(Normalisation, model["normalisation"]) if "normalisation" in model else None
        ),
        study=_study_from(summary["study"]) if isinstance(scorer, RootScorer) else None,
        batch_key=tuple(summary.get("batch_key", ())),
        check=Benefit.from_stored(summary["check"]) if "check" in summary else None,
    )


def _scorer_from(model: dict[str, Any]) -> Scorer:
    """Build the kind of scorer that the stored entries describe."""
    if "power" not in model:
        return _built(NoiseScorer, model)
    return _built(RootScorer if model.get("per_depth") else UnitLengthScorer, model)


def _study_from(stored: dict[str, Any]) -> Study:
    """Build a `Study`, with its batches if it had several."""
    integration = None
    if "integration" in stored:
        correction = _built(Correction, stored["integration"]["correction"])
        integration = _built(Integration, stored["integration"] | {"correction": correction})
    return _built(Study, stored | {"integration": integration})


def _built(kind: type, stored: dict[str, Any]) -> Any:
    """Build a dataclass from the stored entries that are named as its fields."""
    return kind(**{field.name: stored[field.name] for field in fields(kind)})


def _rows_of_genes(adata: anndata.AnnData, name: str, genes: Array) -> Array | None:
    """Return the rows of varm[name] for these genes, or None if it or any of them is gone."""
    is_first = ~adata.var_names.duplicated()
    rows = adata.var_names[is_first].get_indexer(genes)
    if name not in adata.varm or np.any(rows < 0):
        return None
    return np.asarray(adata.varm[name])[is_first][rows]


def _in_memory(stored: Any) -> Any:
    """Return nested dictionaries with the arrays loaded that `read_lazy` leaves on disk."""
    if isinstance(stored, Mapping):
        return {name: _in_memory(value) for name, value in stored.items()}
    return stored.compute() if hasattr(stored, "compute") else stored
