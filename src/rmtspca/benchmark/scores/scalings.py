"""How well each way of scaling a subsample fits the Marchenko–Pastur law: Figures 1 and S6.

X is cells × genes, and `biwhitened` is its decomposition, in which a cell or a gene that was left
out has the scale 0. KS is the Kolmogorov–Smirnov test.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from rmtspca.decomposition.outliers import Decomposition, zscore_genes
from rmtspca.decomposition.spectrum import Spectrum
from rmtspca.linalg.matrices import Array, Matrix, scaled
from rmtspca.rmt import marchenko_pastur
from rmtspca.rmt.separable import SeparableModel

Row = dict[str, Any]
DENSITY_POINTS = 300  # enough for a smooth curve in Figure 1a
DENSITY_RANGE = 1e7  # the most that the curve spans, as the least eigenvalue can be nearly zero


def fits_of_law(X: Matrix, biwhitened: Decomposition) -> list[Row]:
    """Return the KS distance from the law after biwhitening, and after each rival scaling."""
    n_cells = int(np.count_nonzero(biwhitened.cell_scale))
    n_genes = int(np.count_nonzero(biwhitened.gene_scale))
    rows = [{"method": "biwhitening"} | _fit_of_law(biwhitened.eigenvalues, n_cells, n_genes)]
    for name, rescaled in _rival_scalings(X):
        rows.append({"method": name} | _fit_of_matrix(rescaled))
    return rows


def _rival_scalings(X: Matrix) -> Iterator[tuple[str, Array]]:
    """Yield the name and the result of each scaling that Figure 1c sets against biwhitening."""
    z_scores, gene_scale = zscore_genes(X)
    z_scores = z_scores[:, gene_scale > 0]
    yield "gene_z", z_scores
    transposed_z_scores, _ = zscore_genes(z_scores.T)
    yield "gene_z_cell_z", transposed_z_scores.T
    yield "gene_z_cell_l2", z_scores / np.linalg.norm(z_scores, axis=1, keepdims=True)


def _fit_of_matrix(rescaled: Matrix) -> Row:
    """Compare a matrix's eigenvalues with the law, after dividing them by the noise variance."""
    spectrum = Spectrum.of(rescaled)
    n_cells, n_genes = rescaled.shape
    return _fit_of_law(spectrum.eigenvalues / spectrum.noise_variance(), n_cells, n_genes)


def _fit_of_law(eigenvalues: Array, n_cells: int, n_genes: int) -> Row:
    """Return the Kolmogorov–Smirnov test of the eigenvalues against the law of this shape."""
    distance = marchenko_pastur.ks_distance(eigenvalues, n_genes / n_cells)
    p_value = marchenko_pastur.ks_pvalue(distance, eigenvalues.size)
    return {"ks_distance": distance, "ks_pvalue": p_value, "n_cells": n_cells, "n_genes": n_genes}


def eigenvalue_rows(X: Matrix, biwhitened: Decomposition) -> list[Row]:
    """Return the eigenvalues before and after biwhitening, in descending order.

    A row also says whether its biwhitened eigenvalue is an outlier.
    """
    kept = X[biwhitened.cell_scale > 0][:, biwhitened.gene_scale > 0]
    unscaled = Spectrum.of(kept).eigenvalues
    pairs = zip(unscaled, biwhitened.eigenvalues, strict=True)
    return [
        {"unscaled": before, "biwhitened": after, "outlier": place < biwhitened.rank}
        for place, (before, after) in enumerate(pairs)
    ]


def separable_density_rows(biwhitened: Decomposition, least: float, greatest: float) -> list[Row]:
    """Return the density that the separable model predicts for unscaled eigenvalues in a range.

    The model's cell and gene variances are c⁻² and d⁻², for the scales c and d of biwhitening.
    The points run from half the `least` eigenvalue to the `greatest`, within `DENSITY_RANGE`.
    """
    cell_scale = biwhitened.cell_scale[biwhitened.cell_scale > 0]
    gene_scale = biwhitened.gene_scale[biwhitened.gene_scale > 0]
    model = SeparableModel(cell_scale**-2.0, gene_scale**-2.0, biwhitened.aspect_ratio)
    start = max(least / 2, greatest / DENSITY_RANGE)
    points = np.geomspace(start, greatest, DENSITY_POINTS)
    return [
        {"eigenvalue": point, "density": density}
        for point, density in zip(points, model.density(points), strict=True)
    ]


def compare_scales(counts: Matrix, theirs: dict[str, Array]) -> tuple[Row, list[Row]]:
    """Set a rival's `cell_scale` and `gene_scale` of the counts beside those of biwhitening.

    Returns a summary, with the rival's fit to the law and the two correlations, and a row for
    each cell and gene with both scales, each divided by its median.
    """
    ours = Decomposition.by_biwhitening(counts)
    summary = _fit_of_matrix(scaled(counts, theirs["cell_scale"], theirs["gene_scale"]))
    pairs = []
    for side, our_scale in {"cell": ours.cell_scale, "gene": ours.gene_scale}.items():
        their_scale = theirs[f"{side}_scale"]
        summary[f"{side}_correlation"] = float(np.corrcoef(their_scale, our_scale)[0, 1])
        their_relative = their_scale / np.median(their_scale)
        our_relative = our_scale / np.median(our_scale)
        for rival, biwhitening in zip(their_relative, our_relative, strict=True):
            pairs.append({"side": side, "rival": rival, "biwhitening": biwhitening})
    return summary, pairs
