"""Where a fit lies in an AnnData, and reading it back from any format."""

from typing import Any, NamedTuple

import anndata
import numpy as np
import pandas as pd

from rmtspca.common.errors import InputError

FORMAT = 2  # of what `spca` stores


class Keys(NamedTuple):
    embedding: str = "X_spca"
    loadings: str = "sPCs"
    sparse_loadings: str = "sPCs_sparse"
    summary: str = "spca"

    @classmethod
    def under(cls, key: str | None) -> "Keys":
        return cls(key, key, f"{key}_sparse", key) if key else cls()


def stored_summary(adata: anndata.AnnData, key: str | None = None) -> dict[str, Any]:
    name = Keys.under(key).summary
    if name not in adata.uns or "format" not in adata.uns[name]:
        raise InputError(f"There is no uns[{name!r}]. Run spca first, or pass the `key_added` that it was given.")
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
