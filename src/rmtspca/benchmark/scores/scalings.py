"""How well each way of scaling a subsample fits the Marchenko–Pastur law."""

from collections.abc import Iterator

import numpy as np

from rmtspca.benchmark.data.protocol import Row
from rmtspca.decomposition.outliers import Decomposition, zscore_genes
from rmtspca.decomposition.spectrum import Spectrum
from rmtspca.linalg.matrices import Array, Matrix, scaled
from rmtspca.rmt import marchenko_pastur
from rmtspca.rmt.separable import SeparableModel


def rival_scalings(X: Matrix) -> Iterator[tuple[str, Array]]:
    standardised, gene_scale = zscore_genes(X)
    standardised = standardised[:, gene_scale > 0]
    yield "gene_z", standardised
    yield "gene_z_cell_z", zscore_genes(standardised.T)[0].T
    yield "gene_z_cell_l2", standardised / np.linalg.norm(standardised, axis=1, keepdims=True)


def corrected_eigenvalues(Z: Matrix) -> Array:
    spectrum = Spectrum.of(Z)
    return spectrum.eigenvalues / spectrum.noise_variance()


def fit_of_law(eigenvalues: Array, n_cells: int, n_genes: int) -> Row:
    distance = marchenko_pastur.ks_distance(eigenvalues, n_genes / n_cells)
    p_value = marchenko_pastur.ks_pvalue(distance, eigenvalues.size)
    return {"ks_distance": distance, "ks_pvalue": p_value, "n_cells": n_cells, "n_genes": n_genes}


def fits_of_law(X: Matrix, biwhitened: Decomposition) -> list[Row]:
    """One row for biwhitening, and one for each rival scaling."""
    shape = (np.count_nonzero(biwhitened.cell_scale), np.count_nonzero(biwhitened.gene_scale))
    fits = {"biwhitening": fit_of_law(biwhitened.eigenvalues, *map(int, shape))}
    fits |= {name: fit_of_law(corrected_eigenvalues(Z), *Z.shape) for name, Z in rival_scalings(X)}
    return [{"method": name} | fit for name, fit in fits.items()]


def densities(X: Matrix, biwhitened: Decomposition) -> tuple[list[Row], list[Row]]:
    """The spectrum before and after biwhitening, and the separable model's density for the first."""
    cells, genes = biwhitened.cell_scale > 0, biwhitened.gene_scale > 0
    unscaled = Spectrum.of(X[cells][:, genes]).eigenvalues
    eigenvalues = [
        {"unscaled": before, "biwhitened": after, "outlier": index < biwhitened.rank}
        for index, (before, after) in enumerate(zip(unscaled, biwhitened.eigenvalues, strict=True))
    ]
    variances = (biwhitened.cell_scale[cells] ** -2.0, biwhitened.gene_scale[genes] ** -2.0)
    points = np.geomspace(max(unscaled[-1] / 2, 1e-7 * unscaled[0]), unscaled[0], 300)
    density = SeparableModel(*variances, biwhitened.aspect_ratio).density(points)
    return eigenvalues, [
        {"eigenvalue": x, "density": y} for x, y in zip(points, density, strict=True)
    ]


def compare_scales(counts: Matrix, theirs: dict[str, Array]) -> tuple[Row, list[Row]]:
    """A rival's scales of the counts beside those of biwhitening: a summary, and each pair."""
    ours, pairs = Decomposition.by_biwhitening(counts), []
    rescaled = scaled(counts, theirs["cell_scale"], theirs["gene_scale"])
    summary = fit_of_law(corrected_eigenvalues(rescaled), *counts.shape)
    for side, own in (("cell", ours.cell_scale), ("gene", ours.gene_scale)):
        other = theirs[f"{side}_scale"]
        summary[f"{side}_correlation"] = float(np.corrcoef(other, own)[0, 1])
        relative = zip(other / np.median(other), own / np.median(own), strict=True)
        pairs += [{"side": side, "rival": rival, "biwhitening": value} for rival, value in relative]
    return summary, pairs
