"""The recipe behind `embed`: roots of the counts on all genes, shrunken loadings, batches out, and a soft sphere.

docs/method.md gives the reason for each step, and what else was measured.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from rmtspca.decomposition.biwhitening import scale_cells
from rmtspca.decomposition.problem import Problem
from rmtspca.decomposition.scores import Scorer, blind_to, raised, rooted
from rmtspca.decomposition.sketch import find_outliers
from rmtspca.embedding.depth import depth_gradient, warn_if_only_depth
from rmtspca.embedding.fitted import Findings, FittedRecipe
from rmtspca.embedding.study import Batches, Study
from rmtspca.linalg.chunks import Chunks
from rmtspca.linalg.matrices import Array, Matrix, scaled
from rmtspca.preprocessing.filters import Survey, copies_among, fitted_cells, fitted_genes
from rmtspca.preprocessing.values import kind_of_values
from rmtspca.solvers.base import Solution
from rmtspca.solvers.bayes import BENCHMARKED_EXTRA
from rmtspca.solvers.components import Components, warn_about_spectrum
from rmtspca.solvers.shrinkage import solve_shrunk

MOST_COMPONENTS = 100
MOST_VALUES, LEAST_SAMPLED = 30_000_000, 10_000  # stored values that are held in memory, and cells


@dataclass(frozen=True)
class Embedded:
    recipe: FittedRecipe
    embedding: Array  # of every cell, fitted or not
    cells: Array  # the mask of the fitted ones


def fit_recipe(
    counts: Chunks,
    names: Array,
    allowed: Array,
    n_components: int | None = None,
    batches: Batches | None = None,
) -> Embedded:
    """`names` are those of all genes, and `allowed` marks the ones that may be fitted."""
    most, survey = n_components or MOST_COMPONENTS, Survey.of(counts)
    cells = fitted_cells(survey, counts.n_genes)
    cells &= ~copies_among(
        survey.fingerprints,
        survey.genes_detected,
        "Each is fitted once, or its noise would be signal.",
    )
    # The square root evens out Poisson noise. Amplified reads are more skewed, and need the cube root.
    power = 1 / 2 if (of_molecules := survey.counts_molecules(cells)) else 1 / 3
    sampled = _within_memory(cells, survey.genes_detected)
    sample = Chunks.whole(counts.cells(sampled).load())
    genes = fitted_genes(sample, allowed)
    sample = sample.genes(genes).load()

    whole = find_outliers(raised(power, sample), most, BENCHMARKED_EXTRA)
    found, problem = whole.decomposition, whole.capped(most)
    warn_about_spectrum(found)
    warn_if_only_depth(problem, survey.genes_detected[sampled][found.cell_scale > 0])
    mean = problem.on_all_genes(problem.means)
    gradient = found.gene_scale * depth_gradient(sample, found.cell_scale) if of_molecules else mean
    del sample
    all_cells = partial(_gram_dot, rooted(counts.cells(cells).genes(genes), power), problem)
    solution = Solution.unpenalised(problem)
    if problem.rank:
        extra = min(BENCHMARKED_EXTRA, most - problem.rank)
        solution = solve_shrunk(problem, extra, all_cells if sampled.sum() < cells.sum() else None)
    components = Components.of(problem, solution)
    projection = _blind_to_depth(components.projection, mean, gradient)
    variances = np.maximum(problem.variances(projection[problem.genes]), 0)
    order = np.argsort(-variances, kind="stable")
    findings = Findings(
        *(
            whole.rank,
            found.eigenvalues,
            found.aspect_ratio,
            found.ks_distance,
            problem.decomposition.target_distance,
        ),
        *(found.noise_level, variances[order], variances[order] / found.eigenvalues.sum()),
    )
    del whole, problem, all_cells  # which hold the sample, while the scores are still to come

    weighted = projection * np.sqrt(variances / (variances + 1))
    scorer = Scorer(
        found.gene_scale, mean, weighted[:, order], found.noise_level, power, per_depth=True
    )
    scores = scorer(counts.genes(genes))
    study = Study.fit(scores, cells, batches)
    loadings = components.basis[:, order], components.sparse_loadings[:, order]
    params = {
        "recipe": "auto",
        "solver": "shrinkage",
        "n_components": most,
        "extra_components": BENCHMARKED_EXTRA,
    }
    values = kind_of_values(next(iter(counts)))
    return Embedded(
        FittedRecipe(names[genes], genes, findings, params, values, *loadings, scorer, study=study),
        scores,
        cells,
    )


def _within_memory(cells: Array, detected: Array) -> Array:
    """All the cells, or a sample of them. It is the same sample in memory and from disk."""
    count = max(int(MOST_VALUES / detected[cells].mean()), LEAST_SAMPLED)
    sampled = np.zeros_like(cells)
    sampled[np.random.default_rng(0).permutation(np.flatnonzero(cells))[:count]] = True
    return sampled


def _blind_to_depth(projection: Array, mean: Array, gradient: Array) -> Array:
    """Depth moves a cell along the mean cell, and towards its rare genes, whose roots grow faster."""
    projection, bend = blind_to(mean, projection), blind_to(mean, gradient[:, None])[:, 0]
    return blind_to(bend, projection) if bend @ bend > 1e-6 * gradient @ gradient else projection


def _gram_dot(X: Chunks, problem: Problem, vectors: Array) -> tuple[int, Array]:
    scales = problem.decomposition.gene_scale, problem.decomposition.noise_level
    images, sums = X.total(
        _gram_part, *scales, problem.on_all_genes(vectors), problem.on_all_genes(problem.means)
    )
    means, n_cells = sums[problem.genes] / X.shape[0], X.shape[0]
    return n_cells, images[problem.genes] - n_cells * np.outer(
        means, (means - problem.means) @ vectors
    )


def _gram_part(
    X: Matrix, gene_scale: Array, noise_level: float, vectors: Array, mean: Array
) -> tuple[Array, Array]:
    """Centred on the sample's mean, so that single precision loses nothing."""
    Z = scaled(X, scale_cells(X, gene_scale, noise_level), gene_scale).astype(np.float32)
    scores = Z @ vectors.astype(np.float32) - (mean @ vectors).astype(np.float32)
    return (Z.T @ scores).astype(np.float64), Z.T @ np.ones(X.shape[0])
