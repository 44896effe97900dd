"""The sample of cells that stands for all of them, where they are too many."""

import numpy as np

from rmtspca.linalg.matrices import Array

# With 2,000 genes, this many cells take a few hundred megabytes at most.
MOST_SAMPLED = 20_000


def sampled_cells(n_cells: int) -> Array:
    """Return the mask of at most MOST_SAMPLED random cells.

    It depends on `n_cells` alone, so a fit from disk takes the same cells as a fit in memory.
    """
    place_in_line = np.random.default_rng(0).permutation(n_cells)
    return place_in_line < MOST_SAMPLED
