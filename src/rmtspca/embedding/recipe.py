"""The steps of "The recipe of embed" in docs/method.md, which gives the reason for each.

The *roots* are the square or cube roots of the counts. The *sample* is the selected cells that are
held in memory, which is all of them if they fit.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rmtspca.decomposition.biwhitening import scale_cells
from rmtspca.decomposition.outliers import Decomposition
from rmtspca.decomposition.problem import Problem
from rmtspca.decomposition.scores import RootScorer, raised, rooted, times, towards_sphere
from rmtspca.decomposition.sketch import find_outliers
from rmtspca.embedding.batches import Batches
from rmtspca.embedding.depth import blind_to_depth, depth_gradient, warn_if_only_depth
from rmtspca.embedding.fitted import Findings, Fit, FittedRecipe
from rmtspca.embedding.selection import Selection, select_cells_and_genes
from rmtspca.embedding.study import Study
from rmtspca.linalg.chunks import Chunks
from rmtspca.linalg.matrices import Array, Matrix, scaled
from rmtspca.linalg.threads import threads_to_kernels
from rmtspca.solvers.base import Solution
from rmtspca.solvers.bayes import BENCHMARKED_EXTRA
from rmtspca.solvers.components import Components, warn_about_spectrum
from rmtspca.solvers.shrinkage import solve_shrunk

MAX_COMPONENTS = 100  # unless the user asks for more; it bounds the time of a fit


@dataclass(frozen=True)
class Outliers:
    """The biwhitened roots of the sampled cells, and what stands out from their noise."""

    problem: Problem  # with no more components than were asked for
    decomposition: Decomposition  # with all the outliers

    @property
    def mean_cell(self) -> Array:
        """The mean of the biwhitened cells, on all selected genes."""
        return self.problem.on_all_genes(self.problem.means)


def fit_recipe(
    counts: Chunks,
    gene_names: Array,
    allowed_genes: Array,
    max_components: int = MAX_COMPONENTS,
    batches: Batches | None = None,
) -> Fit:
    """Fit the recipe to counts of cells × genes, and embed every cell.

    `gene_names` are those of all genes, and `allowed_genes` marks the ones that may be fitted.
    Without `batches`, all cells are in one.
    """
    selection, sample = select_cells_and_genes(counts, allowed_genes)
    outliers = read_spectrum(raised(selection.power, sample), selection, max_components)
    with threads_to_kernels():
        components = shrink_loadings(outliers, counts, selection, max_components)
        projection = remove_depth_directions(components.projection, outliers, sample, selection)
        recipe = weigh_components(projection, components, outliers, selection, gene_names)
        del sample, outliers  # their memory is needed for the scores
        assert recipe.scorer is not None
        scorer_of_all_genes = recipe.scorer.among(selection.genes)
        scores = scorer_of_all_genes(counts)
    study = Study.fit_in_place(scores, selection.cells, batches or Batches.one(len(scores)))
    embedding = towards_sphere(scores, study.radius)

    params = recipe.params | {"n_components": max_components}
    return Fit(replace(recipe, study=study, params=params), embedding, selection.cells)


def read_spectrum(roots: Matrix, selection: Selection, max_components: int) -> Outliers:
    """Biwhiten the roots, find the outliers and a few weaker eigenvectors, and judge the fit."""
    problem = find_outliers(roots, max_components, BENCHMARKED_EXTRA, selection.cells_detected)
    outliers = Outliers(problem.capped(max_components), problem.decomposition)
    warn_about_spectrum(outliers.decomposition)
    is_scaled = outliers.decomposition.cell_scale > 0  # the problem leaves constant cells out
    warn_if_only_depth(outliers.problem, selection.genes_detected[selection.sampled][is_scaled])
    return outliers


def shrink_loadings(
    outliers: Outliers, counts: Chunks, selection: Selection, max_components: int
) -> Components:
    """Return the components after their loadings have been shrunk under a learnt prior."""
    problem = outliers.problem
    if not problem.rank:
        return Components.of(problem, Solution.unpenalised(problem))
    product_on_all_cells = None
    if selection.sampled.sum() < selection.cells.sum():  # then one more step uses all cells
        roots = rooted(counts.cells(selection.cells).genes(selection.genes), selection.power)
        product_on_all_cells = partial(_gram_product, roots, problem)
    n_weak = min(BENCHMARKED_EXTRA, max_components - problem.rank)
    return Components.of(problem, solve_shrunk(problem, n_weak, product_on_all_cells))


def remove_depth_directions(
    projection: Array, outliers: Outliers, sample: Matrix, selection: Selection
) -> Array:
    """Return the projection without the directions in which depth alone moves a cell."""
    # Nothing tells what a lost molecule does to amplified reads. For those the gradient is the mean
    # cell, so only that direction is removed.
    gradient = outliers.mean_cell
    if selection.counts_molecules:
        scales = outliers.decomposition
        gradient = scales.gene_scale * depth_gradient(sample, scales.cell_scale)
    return blind_to_depth(projection, outliers.mean_cell, gradient)


def weigh_components(
    projection: Array,
    components: Components,
    outliers: Outliers,
    selection: Selection,
    gene_names: Array,
) -> FittedRecipe:
    """Sort the components by their variance v, weigh each by √(v / (v + 1)), and record the fit.

    The `projection` (genes × components) has been shrunk, so v is about the variance of the signal
    alone, where the noise has 1. A weak component thus gets a small weight, and adds little noise.
    """
    problem = outliers.problem
    decomposition = outliers.decomposition
    variances = np.maximum(problem.variances(projection[problem.genes]), 0)
    order = np.argsort(-variances, kind="stable")
    variances = variances[order]
    scorer = RootScorer(
        gene_scale=decomposition.gene_scale,
        mean=outliers.mean_cell,
        projection=projection[:, order] * np.sqrt(variances / (variances + 1)),
        noise_level=decomposition.noise_level,
        power=selection.power,
    )
    findings = Findings(
        rank=decomposition.rank,
        eigenvalues=decomposition.eigenvalues,
        aspect_ratio=decomposition.aspect_ratio,
        ks_distance=decomposition.ks_distance,
        target_distance=problem.decomposition.target_distance,
        noise_level=decomposition.noise_level,
        variance=variances,
        variance_ratio=variances / decomposition.eigenvalues.sum(),
    )
    return FittedRecipe(
        genes=gene_names[selection.genes],
        mask=selection.genes,
        findings=findings,
        params={"recipe": "auto", "solver": "shrinkage", "extra_components": BENCHMARKED_EXTRA},
        values=selection.kind,
        loadings=components.basis[:, order],
        sparse_loadings=components.sparse_loadings[:, order],
        scorer=scorer,
    )


def _gram_product(roots: Chunks, problem: Problem, vectors: Array) -> tuple[int, Array]:
    """Return the number of all cells and ZᵀZ · vectors, for their biwhitened, centred roots Z."""
    n_cells = roots.shape[0]
    images, sums = roots.total(  # `_gram_product_of_chunk` names these arguments
        _gram_product_of_chunk,
        problem.decomposition.gene_scale,
        problem.decomposition.noise_level,
        problem.on_all_genes(vectors),
        problem.on_all_genes(problem.means),
    )
    # The chunks were centred on the sample's mean. This centres them on the mean m of all cells:
    # ZᵀZ = Yᵀ(Y − sample's mean) − cells · m·(m − sample's mean)ᵀ, for the uncentred roots Y.
    means = sums[problem.genes] / n_cells
    mean_scores = (means - problem.means) @ vectors
    return n_cells, images[problem.genes] - n_cells * np.outer(means, mean_scores)


def _gram_product_of_chunk(
    roots: Matrix, gene_scale: Array, noise_level: float, vectors: Array, sample_mean: Array
) -> tuple[Array, Array]:
    """Return Yᵀ(Y − sample_mean) · vectors and the column sums of Y, the biwhitened roots."""
    cell_scale = scale_cells(roots, gene_scale, noise_level)
    Y = scaled(roots, cell_scale, gene_scale).astype(np.float32)
    scores = times(Y, vectors) - (sample_mean @ vectors).astype(np.float32)
    return times(Y.T, scores).astype(np.float64), Y.T @ np.ones(roots.shape[0])
