"""A guess at the scales of biwhitening, which saves `balance` three quarters of its rounds.

`balance` takes each mean from the last round, so a gene with a large mean is slow to settle. Here
each equation is solved for its own scale instead. At its fixed point, a round of `balance` still
multiplies all gene scales by one factor, the *drift* r, and then divides it out. With i for the
cells and j for the genes, and d at a geometric mean of 1, its equations become

    cᵢ⁻² = meanⱼ((Xᵢⱼ dⱼ)²) − (r · meanⱼ(Xᵢⱼ dⱼ))²,
    (r dⱼ)⁻² = meanᵢ((cᵢ Xᵢⱼ)²) − (meanᵢ(cᵢ Xᵢⱼ) / r)².

That is quick, but need not converge where the means dwarf the spreads. `balance` has the last word.
"""

import numpy as np

from rmtspca.decomposition.biwhitening import ROUNDING_VARIANCE
from rmtspca.linalg.anderson import Anderson
from rmtspca.linalg.matrices import Array, Matrix
from rmtspca.linalg.moments import moments_of

# Real counts take 5 to 10 rounds.
MOST_ROUNDS = 15
# Whatever the drift, a cell or a gene keeps this share of its variance, so its scale stays finite.
LEAST_VARIANCE_SHARE = 0.1


def head_start(X: Matrix, tol: float) -> tuple[Array, Array] | None:
    """Return a guess at c and d, for a matrix with no constant cell or gene.

    It ends when no gene's scale changes by more than the share `tol`. If that does not happen, the
    result is None, since a guess that has not settled can be a worse start than none.
    """
    n_cells, n_genes = X.shape
    moments = moments_of(X)
    accelerator = Anderson()
    logs = np.zeros(n_genes)  # of r·d
    with np.errstate(all="ignore"):  # after an overflow it never settles, and `balance` reports it
        for number in range(MOST_ROUNDS):
            drift = np.exp(logs.mean())
            gene_scale = np.exp(logs) / drift
            cell_variances, _ = drifted_variances(moments.of_rows(gene_scale), n_genes, drift)
            cell_scale = cell_variances**-0.5
            gene_variances, _ = drifted_variances(
                moments.of_columns(cell_scale), n_cells, 1 / drift
            )
            new_logs = -np.log(gene_variances) / 2
            if np.abs(new_logs - logs).max() < tol:
                return cell_scale, np.exp(new_logs - new_logs.mean())
            # The first round only evens out the genes, and says nothing of the drift.
            is_first = number == 0
            logs = new_logs - new_logs.mean() if is_first else accelerator.next(logs, new_logs)
    return None


def drifted_variances(
    moments: tuple[Array, Array], length: int, drift: float
) -> tuple[Array, Array]:
    """Return mean(x²) − (drift · mean(x))² of some cells or genes, and their mean(x²).

    `moments` has the sum and the sum of squares of each one's `length` values x. The first result
    is held to at least LEAST_VARIANCE_SHARE of the variance without drift.
    """
    sums, squares = moments
    means = sums / length
    mean_squares = squares / length
    plain_variances = np.maximum(mean_squares - means**2, ROUNDING_VARIANCE * mean_squares)
    variances = mean_squares - (drift * means) ** 2
    return np.maximum(variances, LEAST_VARIANCE_SHARE * plain_variances), mean_squares
