"""What people run today in place of each of our functions, at its authors' settings.

`python usual.py JOB IN.h5ad OUT.h5ad [REFERENCE.h5ad]` is the script that they would write
in place of our commands. Each job imports what it needs, so that it pays for no other's start-up.
"""

import argparse
from collections.abc import Callable

import anndata
import numpy as np

VARIABLE_GENES = 2000  # as in scanpy's tutorial
MARKERS = 50  # genes that are denoised for a plot


def pca(adata: anndata.AnnData) -> None:
    """Run scanpy's PCA, on values that are ready for it."""
    import scanpy

    scanpy.pp.pca(adata)


def recipe(adata: anndata.AnnData, batch_key: str | None = None) -> None:
    """Run scanpy's recipe on counts: normalise, take logarithms, select genes, and PCA."""
    _log_normalise(adata)
    _select_genes(adata, batch_key)
    pca(adata)


def harmony(adata: anndata.AnnData) -> None:
    """Run scanpy's recipe, and then Harmony on obs["batch"]."""
    import harmonypy

    recipe(adata, batch_key="batch")
    corrected = harmonypy.run_harmony(adata.obsm["X_pca"], adata.obs, "batch", verbose=False)
    adata.obsm["X_harmony"] = np.asarray(corrected.Z_corr)


def logistic_regression(query: anndata.AnnData, reference: anndata.AnnData) -> None:
    """Learn obs["cell_type"] from a reference's variable genes, and label a query of the same."""
    from sklearn.linear_model import LogisticRegression

    reference = reference.copy()
    _log_normalise(reference)
    _log_normalise(query)
    genes = _select_genes(reference)
    model = LogisticRegression().fit(reference.X[:, genes], reference.obs["cell_type"])
    query.obs["predicted"] = model.predict(query.X[:, genes])


def magic(adata: anndata.AnnData, n_genes: int | None = None) -> None:
    """Run MAGIC on square roots of normalised counts, for the first `n_genes` or for all."""
    from magic import MAGIC

    depths = np.asarray(adata.X.sum(axis=1))
    roots = np.sqrt(adata.X.toarray() / depths * np.median(depths))
    genes = None if n_genes is None else np.arange(n_genes)
    adata.obsm["magic"] = MAGIC(verbose=0, random_state=0).fit_transform(roots, genes=genes)


def magic_of_markers(adata: anndata.AnnData) -> None:
    """Run MAGIC for a few genes."""
    magic(adata, MARKERS)


def _log_normalise(adata: anndata.AnnData) -> None:
    """Scale each cell to the median depth, and take logarithms."""
    import scanpy

    scanpy.pp.normalize_total(adata)
    scanpy.pp.log1p(adata)


def _select_genes(adata: anndata.AnnData, batch_key: str | None = None) -> np.ndarray:
    """Mark the variable genes for scanpy's PCA if there are too many, and return which are used."""
    import scanpy

    if adata.n_vars <= VARIABLE_GENES:
        return np.ones(adata.n_vars, dtype=bool)
    scanpy.pp.highly_variable_genes(adata, n_top_genes=VARIABLE_GENES, batch_key=batch_key)
    return adata.var["highly_variable"].to_numpy()


def main() -> None:
    """Read a file, run one job on it, and write the result."""
    jobs: list[Callable[..., None]] = [pca, recipe, harmony, logistic_regression, magic_of_markers]
    job_of_name = {job.__name__: job for job in jobs}
    parser = argparse.ArgumentParser(description=main.__doc__)
    parser.add_argument("job", choices=job_of_name)
    parser.add_argument("input")
    parser.add_argument("output")
    parser.add_argument("references", nargs="*")
    arguments = parser.parse_args()
    adata = anndata.read_h5ad(arguments.input)
    job_of_name[arguments.job](adata, *map(anndata.read_h5ad, arguments.references))
    adata.write_h5ad(arguments.output)


if __name__ == "__main__":
    main()
