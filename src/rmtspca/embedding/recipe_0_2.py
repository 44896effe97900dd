"""The recipe that `embed` had in release 0.2.0, kept so that an analysis made with it can be repeated."""

from dataclasses import replace

import numpy as np

from rmtspca.decomposition.scores import Scorer, blind_to, rooted, scores_of, towards_sphere
from rmtspca.embedding.fitted import FittedRecipe
from rmtspca.embedding.recipe import MOST_COMPONENTS, Embedded
from rmtspca.linalg.chunks import Chunks
from rmtspca.linalg.matrices import Array, Matrix, blocks, with_values
from rmtspca.preprocessing.filters import Survey, fitted_cells, fitted_genes, without_zeros
from rmtspca.preprocessing.genes import highest
from rmtspca.preprocessing.values import kind_of_values
from rmtspca.solvers.bayes import BENCHMARKED_EXTRA
from rmtspca.solvers.estimator import RMTSparsePCA

MOST_GENES = 4000  # where the cells outnumber this too: the whole spectrum costs the cube of the shorter side
SPREAD_POWER = 2 / 3


class _AsReleased(RMTSparsePCA):
    _em_rounds = (12, 4, 4, 4)


def fit_recipe_0_2(
    counts: Chunks, names: Array, allowed: Array, n_components: int | None, seed: int
) -> Embedded:
    most, survey = n_components or MOST_COMPONENTS, Survey.of(counts)
    model = _AsReleased(
        "bayes", n_components=most, extra_components=BENCHMARKED_EXTRA, random_state=seed
    )
    cells = fitted_cells(survey, counts.n_genes)
    power = 1 / 2 if survey.counts_molecules(cells) else 1 / 3
    genes = _capped(counts.cells(cells), fitted_genes(counts.cells(cells), allowed))
    X = rooted(counts.genes(genes), power)
    X = Chunks.whole(X.load()) if X.is_in_memory else X
    model.fit(X.cells(cells).load() if X.is_in_memory else X.cells(cells))

    projection = blind_to(model.mean_, model.projection_.T)
    scores = scores_of(X, model.gene_scale_, model.noise_level_, model.mean_, projection)
    squares = sum(np.sum(scores[part][cells[part]] ** 2, axis=0) for part in blocks(*scores.shape))
    weights = np.maximum(squares / cells.sum(), 1e-12) ** ((SPREAD_POWER - 1) / 2)
    scores *= weights
    recipe = FittedRecipe.of_estimator(model, names, genes, kind_of_values(next(iter(counts))))
    scorer = Scorer(model.gene_scale_, model.mean_, projection * weights, model.noise_level_, power)
    recipe = replace(recipe, scorer=scorer, params=recipe.params | {"recipe": "0.2.0"})
    return Embedded(recipe, towards_sphere(scores, 0), cells)


def _capped(counts: Chunks, genes: Array) -> Array:
    if min(counts.shape[0], genes.sum()) > MOST_GENES:
        totals, entropies = counts.total(_of_each_gene)
        # Half the Poisson deviance from a gene that takes the same share of every cell (Townes et al. 2019).
        deviances = entropies[genes] - totals[genes] * np.log(totals[genes] / totals.sum())
        genes[genes.copy()] = np.isin(np.arange(deviances.size), highest(deviances, MOST_GENES))
    return genes


def _of_each_gene(counts: Matrix) -> tuple[Array, Array]:
    X, ones = without_zeros(counts), np.ones(counts.shape[0])
    shares = X.data / np.repeat(X @ np.ones(X.shape[1]), np.diff(X.indptr))
    return X.T @ ones, with_values(X, X.data * np.log(shares)).T @ ones
