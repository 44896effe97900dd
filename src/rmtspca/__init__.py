"""Sparse PCA for single-cell RNA-seq, with the rank and the penalty set by random matrix theory."""

import lazy_loader

__version__ = "0.4.0"

# The public names are listed in __init__.pyi, and each is imported on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
