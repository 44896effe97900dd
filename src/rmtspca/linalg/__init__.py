"""Products with a matrix that is dense or sparse, subspaces, and compiled kernels."""
