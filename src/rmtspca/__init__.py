"""Sparse PCA for single-cell RNA-seq, with the rank and the penalty set by random matrix theory."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rmtspca.annotated import spca, top_genes
    from rmtspca.biwhitening import biwhiten
    from rmtspca.check import check_benefit
    from rmtspca.diagnostics import plot_diagnostics
    from rmtspca.errors import RMTWarning
    from rmtspca.estimator import RMTSparsePCA
    from rmtspca.io.counts import read_counts

__version__ = "0.1.0"
__all__ = [
    "RMTSparsePCA",
    "RMTWarning",
    "biwhiten",
    "check_benefit",
    "plot_diagnostics",
    "read_counts",
    "spca",
    "top_genes",
]

# Loaded on first use: the workflow starts hundreds of small jobs, some in environments without these needs.
_MODULES = {
    "RMTSparsePCA": "estimator",
    "RMTWarning": "errors",
    "biwhiten": "biwhitening",
    "check_benefit": "check",
    "plot_diagnostics": "diagnostics",
    "read_counts": "io.counts",
    "spca": "annotated",
    "top_genes": "annotated",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'rmtspca' has no attribute {name!r}")
    return getattr(import_module(f"rmtspca.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
