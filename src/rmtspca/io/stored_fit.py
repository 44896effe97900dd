"""Where a fit lies in an AnnData: writing it, and reading it back from any format."""

from contextlib import nullcontext
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import anndata
import numpy as np
import pandas as pd

from rmtspca.check.benefit import Benefit
from rmtspca.common.errors import InputError
from rmtspca.decomposition.scores import Scorer
from rmtspca.embedding.batches import Correction
from rmtspca.embedding.fitted import Findings, FittedRecipe, Normalisation
from rmtspca.embedding.study import Integration, Study
from rmtspca.io.containers import blamed_on, zarr_store
from rmtspca.linalg.matrices import Array

FORMAT = 3  # of what `spca` and `embed` store

Reference: TypeAlias = anndata.AnnData | str | Path


class Keys(NamedTuple):
    embedding: str = "X_spca"
    loadings: str = "sPCs"
    sparse_loadings: str = "sPCs_sparse"
    summary: str = "spca"

    @classmethod
    def under(cls, key: str | None) -> "Keys":
        return cls(key, key, f"{key}_sparse", key) if key else cls()


def store_fit(adata: anndata.AnnData, keys: Keys, recipe: FittedRecipe, embedding: Array) -> None:
    assert (
        recipe.scorer and recipe.loadings is not None and recipe.sparse_loadings is not None
    )  # as in any new fit
    # By name, and apart from `var`, so that `project` still works after genes have been dropped or reordered.
    model = asdict(recipe.scorer) | {"genes": recipe.genes, "values": recipe.values}
    summary = asdict(recipe.findings) | {
        "format": FORMAT,
        # anndata 0.12.0 cannot open an empty array lazily, so a fit without a search has the one point of no penalty.
        "criterion": recipe.findings.criterion
        if len(recipe.findings.criterion)
        else np.zeros((1, 2)),
        "params": {name: value for name, value in recipe.params.items() if np.isscalar(value)},
        "mask": recipe.mask,
        "model": model | {"normalisation": recipe.normalisation and asdict(recipe.normalisation)},
        "study": recipe.study and asdict(recipe.study),
        "batch_key": np.array(recipe.batch_key, dtype=object) if recipe.batch_key else None,
        "check": recipe.check and recipe.check.as_stored(),
    }
    adata.obsm[keys.embedding] = embedding
    adata.uns[keys.summary] = _without_none(summary)
    for key, fitted in (
        (keys.loadings, recipe.loadings),
        (keys.sparse_loadings, recipe.sparse_loadings),
    ):
        loadings = np.zeros((adata.n_vars, fitted.shape[1]))
        loadings[recipe.mask] = fitted
        adata.varm[key] = loadings


def fitted_recipe(reference: Reference, *, key: str | None = None) -> FittedRecipe:
    """The fit that `embed` or `spca` stored, in any release, as a `FittedRecipe`.

    `reference` is an AnnData, or the path of an h5ad file or a zarr store. `key` is the fit's `key_added`.
    """
    adata, keys = annotations_of(reference, key), Keys.under(key)
    summary = stored_summary(adata, key)
    model, study = summary.get("model", {}), summary.get("study")
    scorer = _built(Scorer, {"noise_level": summary["noise_level"]} | model) if model else None
    if study and "integration" in study:
        correction = _built(Correction, study["integration"]["correction"])
        study = study | {
            "integration": _built(Integration, study["integration"] | {"correction": correction})
        }
    names = np.asarray(adata.var_names, dtype=object)
    loaded = (
        names[np.any(adata.varm[keys.loadings], axis=1)]
        if keys.loadings in adata.varm
        else names[:0]
    )
    genes = np.asarray(model.get("genes", loaded), dtype=object)
    places = pd.Series(np.arange(names.size), names)[~adata.var_names.duplicated()].reindex(
        genes, fill_value=-1
    )
    loadings, sparse_loadings = (
        np.asarray(adata.varm[name])[places] if name in adata.varm and places.ge(0).all() else None
        for name in (keys.loadings, keys.sparse_loadings)
    )
    return FittedRecipe(
        genes,
        np.asarray(summary["mask"] if "mask" in summary else adata.var_names.isin(genes)),
        _built(Findings, summary),
        dict(summary["params"]),
        model.get("values", "log_normalised"),
        loadings,
        sparse_loadings,
        scorer,
        _built(Normalisation, model["normalisation"]) if "normalisation" in model else None,
        _built(Study, study) if study else None,
        tuple(summary.get("batch_key", ())),
        Benefit.from_stored(summary["check"]) if "check" in summary else None,
    )


def annotations_of(
    reference: Reference, key: str | None, with_cells: bool = False
) -> anndata.AnnData:
    """Of a file, only the fit is read, and the cells' table and embedding if they are wanted."""
    if isinstance(reference, anndata.AnnData):
        return reference
    if not isinstance(reference, str | Path):
        raise InputError(
            f"The reference must be an AnnData or the path of one, not {type(reference).__name__}."
        )
    keys, path = Keys.under(key), Path(reference).expanduser()
    wanted = {
        "uns": [keys.summary],
        "varm": [keys.loadings, keys.sparse_loadings],
        "obsm": [keys.embedding] * with_cells,
    }
    with blamed_on(reference), opened_store(path) as root:
        tables = {
            name: anndata.io.read_elem(root[name])
            for name in ["var", *["obs"] * with_cells]
            if name in root
        }
        return anndata.AnnData(
            **tables,
            **{
                group: {
                    name: anndata.io.read_elem(root[group][name])
                    for name in names
                    if f"{group}/{name}" in root
                }
                for group, names in wanted.items()
            },
        )


def stored_summary(adata: anndata.AnnData, key: str | None = None) -> dict[str, Any]:
    name = Keys.under(key).summary
    if name not in adata.uns or "format" not in adata.uns[name]:
        raise InputError(
            f"There is no uns[{name!r}]. Run embed or spca first, or pass the `key_added` that it was given."
        )
    if (summary := _computed(adata.uns[name]))["format"] > FORMAT:
        raise InputError(
            f"uns[{name!r}] has format {summary['format']}, from a newer rmtspca. Upgrade."
        )
    return {
        "variance_ratio": summary["variance"] / np.sum(summary["eigenvalues"]),
        **summary,
    }  # format 1 lacks it


def top_genes(adata: anndata.AnnData, n_genes: int = 10, *, key: str | None = None) -> pd.DataFrame:
    """Each component's largest non-zero sparse loadings, as rows of component, rank, gene and loading."""
    stored_summary(adata, key)
    rows = [
        (component, rank, adata.var_names[gene], loadings[gene])
        for component, loadings in enumerate(adata.varm[Keys.under(key).sparse_loadings].T, 1)
        for rank, gene in enumerate(np.argsort(-np.abs(loadings), kind="stable")[:n_genes], 1)
        if loadings[gene] != 0
    ]
    return pd.DataFrame(rows, columns=["component", "rank", "gene", "loading"])


def opened_store(path: Path) -> Any:
    import h5py
    import zarr

    if not path.is_dir():
        return h5py.File(path)
    if (store := zarr_store(path)) is None:
        raise InputError("this folder is not a zarr store.")
    return nullcontext(zarr.open_group(store, mode="r", use_consolidated=False))


def _built(kind: type, stored: dict[str, Any]) -> Any:
    return kind(
        **{found.name: stored[found.name] for found in fields(kind) if found.name in stored}
    )


def _without_none(stored: Any) -> Any:
    """Older anndata cannot write or read it."""
    if not isinstance(stored, dict):
        return stored
    return {name: _without_none(value) for name, value in stored.items() if value is not None}


def _computed(stored: Any) -> Any:
    """`read_lazy` leaves the arrays of `uns` on disk."""
    if isinstance(stored, dict):
        return {name: _computed(value) for name, value in stored.items()}
    return stored.compute() if hasattr(stored, "compute") else stored
