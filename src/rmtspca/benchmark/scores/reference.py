"""The outlier eigenspaces of more cells, and the noise reduction that is measured against them."""

from collections.abc import Iterator

import numpy as np

from rmtspca.benchmark.data.stored import CellSet
from rmtspca.benchmark.outcomes import Skip
from rmtspca.linalg.matrices import Array
from rmtspca.linalg.subspaces import squared_distance


def noise_reduction(loadings: Array, unpenalised: Array, reference: Array) -> float:
    """1 − d²(Q, W_ref)/d²(W, W_ref), with Q cut or padded to W's k columns so that the two compare."""
    fitted = np.zeros_like(unpenalised)
    fitted[:, : loadings.shape[1]] = loadings[:, : unpenalised.shape[1]]
    return 1 - squared_distance(fitted, reference) / squared_distance(unpenalised, reference)


def reference_spaces(full: CellSet, drawn: Array, margin: float | None) -> Iterator[tuple[str, CellSet, Array]]:
    """The full set, and the cells of it that were not drawn, each with its outlier eigenvectors."""
    from rmtspca.model.problem import Decomposition  # scoring needs only the function above

    for name, cells in (("full", full), ("held_out", full.subset(~np.isin(full.cells, drawn)))):
        found = Decomposition.by_biwhitening(cells.log_normalised(), margin)
        if found.rank == 0:
            raise Skip(f"The {name.replace('_', '-')} set has no outlier, so there is no noise reduction.")
        yield name, cells, found.outlier_vectors
