"""The spectrum step: how well each way of scaling a subsample fits the Marchenko–Pastur law."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from rmtspca.benchmark.data.stored import CELLS_FILE, CellSet, load_decomposition
from rmtspca.benchmark.step import Step
from rmtspca.linalg.matrices import Array, Matrix
from rmtspca.model.problem import Decomposition, zscore_genes
from rmtspca.model.spectrum import Spectrum
from rmtspca.rmt import marchenko_pastur
from rmtspca.rmt.separable import SeparableModel


def rival_scalings(X: Matrix) -> Iterator[tuple[str, Array]]:
    standardised, gene_scale = zscore_genes(X)
    standardised = standardised[:, gene_scale > 0]
    yield "gene_z", standardised
    yield "gene_z_cell_z", zscore_genes(standardised.T)[0].T
    yield "gene_z_cell_l2", standardised / np.linalg.norm(standardised, axis=1, keepdims=True)


def corrected_eigenvalues(Z: Matrix) -> Array:
    spectrum = Spectrum(Z)
    return spectrum.eigenvalues / spectrum.noise_variance()


def fit_of_law(eigenvalues: Array, n_cells: int, n_genes: int) -> dict[str, Any]:
    distance = marchenko_pastur.ks_distance(eigenvalues, n_genes / n_cells)
    p_value = marchenko_pastur.ks_pvalue(distance, eigenvalues.size)
    return {"ks_distance": distance, "ks_pvalue": p_value, "n_cells": n_cells, "n_genes": n_genes}


def run(step: Step) -> None:
    cells = CellSet.load(step.inputs["subsample"] / CELLS_FILE)
    matrices = {"log_normalised": (cells.log_normalised(), load_decomposition(step.inputs["subsample"]))}
    if step.settings["in_detail"]:
        matrices["counts"] = (cells.counts, Decomposition.by_biwhitening(cells.counts))
        _add_densities(step, *matrices["log_normalised"])
    for values, (X, biwhitened) in matrices.items():
        shape = (np.count_nonzero(biwhitened.cell_scale), np.count_nonzero(biwhitened.gene_scale))
        fits = {"biwhitening": fit_of_law(biwhitened.eigenvalues, *map(int, shape))}
        fits |= {name: fit_of_law(corrected_eigenvalues(Z), *Z.shape) for name, Z in rival_scalings(X)}
        step.add_rows("spectrum", *({"method": name, "values": values} | fit for name, fit in fits.items()))


def _add_densities(step: Step, X: Matrix, biwhitened: Decomposition) -> None:
    """The spectrum before and after biwhitening, and the separable model's density for the first."""
    cells, genes = biwhitened.cell_scale > 0, biwhitened.gene_scale > 0
    unscaled = Spectrum(X[cells][:, genes]).eigenvalues
    for index, (before, after) in enumerate(zip(unscaled, biwhitened.eigenvalues, strict=True)):
        step.add_rows("eigenvalues", {"unscaled": before, "biwhitened": after, "outlier": index < biwhitened.rank})
    variances = (biwhitened.cell_scale[cells] ** -2.0, biwhitened.gene_scale[genes] ** -2.0)
    points = np.geomspace(max(unscaled[-1] / 2, 1e-7 * unscaled[0]), unscaled[0], 300)
    density = SeparableModel(*variances, biwhitened.aspect_ratio).density(points)
    step.add_rows("separable_density", *({"eigenvalue": x, "density": y} for x, y in zip(points, density, strict=True)))
