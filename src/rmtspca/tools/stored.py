"""Where a fit lies in an AnnData, and reading it back from any format."""

from typing import TYPE_CHECKING, Any, NamedTuple

import anndata
import numpy as np
import pandas as pd

from rmtspca.common.errors import InputError
from rmtspca.linalg.matrices import Array

if TYPE_CHECKING:
    from rmtspca.model.check import Benefit
    from rmtspca.model.estimator import RMTSparsePCA

FORMAT = 2  # of what `spca` and `embed` store
_SUMMARY = (
    *("rank", "eigenvalues", "aspect_ratio", "ks_distance", "target_distance"),
    *("critical_penalty", "penalty", "criterion", "noise_level"),
)


class Keys(NamedTuple):
    embedding: str = "X_spca"
    loadings: str = "sPCs"
    sparse_loadings: str = "sPCs_sparse"
    summary: str = "spca"

    @classmethod
    def under(cls, key: str | None) -> "Keys":
        return cls(key, key, f"{key}_sparse", key) if key else cls()


def store_fit(
    adata: anndata.AnnData,
    keys: Keys,
    model: "RMTSparsePCA",
    genes: Array,
    embedding: Array,
    given: dict[str, Any],
    for_new_cells: dict[str, Any],
    benefit: "Benefit | None",
) -> None:
    """`genes` is the mask of those that `model` was fitted on."""
    names = np.array(adata.var_names[genes], dtype=object)
    summary = {name: getattr(model, f"{name}_") for name in _SUMMARY} | {
        "format": FORMAT,
        "params": {name: value for name, value in (model.get_params() | given).items() if np.isscalar(value)},
        "variance": model.explained_variance_,
        "variance_ratio": model.explained_variance_ratio_,
        "mask": genes,
        # By name, and apart from `var`, so that `project` still works after genes have been dropped or reordered.
        "model": {"genes": names, "gene_scale": model.gene_scale_, "mean": model.mean_} | for_new_cells,
    }
    adata.obsm[keys.embedding] = embedding
    adata.uns[keys.summary] = summary | ({"check": benefit.as_stored()} if benefit else {})
    for key, components in ((keys.loadings, model.components_), (keys.sparse_loadings, model.sparse_components_)):
        loadings = np.zeros((adata.n_vars, model.n_components_))
        loadings[genes] = components.T
        adata.varm[key] = loadings


def stored_summary(adata: anndata.AnnData, key: str | None = None) -> dict[str, Any]:
    name = Keys.under(key).summary
    if name not in adata.uns or "format" not in adata.uns[name]:
        raise InputError(
            f"There is no uns[{name!r}]. Run embed or spca first, or pass the `key_added` that it was given."
        )
    if (summary := adata.uns[name])["format"] > FORMAT:
        raise InputError(f"uns[{name!r}] has format {summary['format']}, from a newer rmtspca. Upgrade.")
    return {"variance_ratio": summary["variance"] / np.sum(summary["eigenvalues"]), **summary}  # format 1 lacks it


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
