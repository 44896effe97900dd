"""Sparse PCA for single-cell RNA-seq, with the rank and the penalty set by random matrix theory."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rmtspca.common.errors import RMTWarning
    from rmtspca.io.counts import read_counts
    from rmtspca.model.biwhitening import biwhiten
    from rmtspca.model.check import check_benefit
    from rmtspca.model.estimator import RMTSparsePCA
    from rmtspca.model.fitted import FittedRecipe
    from rmtspca.tools.denoising import denoise
    from rmtspca.tools.diagnostics import plot_diagnostics
    from rmtspca.tools.droplets import drop_empty_droplets
    from rmtspca.tools.embedding import embed
    from rmtspca.tools.plots import plot_gene_heatmap, plot_loadings, plot_variance_ratio
    from rmtspca.tools.projection import project
    from rmtspca.tools.sparse_pca import spca
    from rmtspca.tools.stored import fitted_recipe, top_genes
    from rmtspca.tools.transfer import transfer_labels

__version__ = "0.3.0"
__all__ = [
    "FittedRecipe",
    "RMTSparsePCA",
    "RMTWarning",
    "biwhiten",
    "check_benefit",
    "denoise",
    "drop_empty_droplets",
    "embed",
    "fitted_recipe",
    "plot_diagnostics",
    "plot_gene_heatmap",
    "plot_loadings",
    "plot_variance_ratio",
    "project",
    "read_counts",
    "spca",
    "top_genes",
    "transfer_labels",
]

# Loaded on first use: the workflow starts hundreds of small jobs, some in environments without these needs.
_MODULES = {
    "RMTSparsePCA": "model.estimator",
    "RMTWarning": "common.errors",
    "biwhiten": "model.biwhitening",
    "check_benefit": "model.check",
    "plot_diagnostics": "tools.diagnostics",
    "read_counts": "io.counts",
    "embed": "tools.embedding",
    "spca": "tools.sparse_pca",
    "top_genes": "tools.stored",
    "project": "tools.projection",
    "transfer_labels": "tools.transfer",
    "denoise": "tools.denoising",
    "fitted_recipe": "tools.stored",
    "FittedRecipe": "model.fitted",
    "drop_empty_droplets": "tools.droplets",
    "plot_loadings": "tools.plots",
    "plot_variance_ratio": "tools.plots",
    "plot_gene_heatmap": "tools.plots",
}
# The module names of release 0.1.0, which programs and pickled estimators still use. Each file there is an alias.
_RENAMED = Path(__file__).with_name("_renamed")
__path__.append(str(_RENAMED))


def __getattr__(name: str) -> Any:
    if (_RENAMED / f"{name}.py").is_file():
        return import_module(f"rmtspca.{name}")
    if name not in _MODULES:
        raise AttributeError(f"module 'rmtspca' has no attribute {name!r}")
    return getattr(import_module(f"rmtspca.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
