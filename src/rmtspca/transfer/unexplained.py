"""What a reference's fit leaves out of new cells. A type that the reference lacks may differ in nothing else."""

from dataclasses import replace

import numpy as np
from sklearn.utils.extmath import randomized_svd

from rmtspca.common.progress import stage
from rmtspca.decomposition.scores import Scorer, rooted
from rmtspca.embedding.batches import balanced_sample
from rmtspca.linalg.chunks import Chunks
from rmtspca.linalg.matrices import Array, dense
from rmtspca.rmt.marchenko_pastur import edges

COMPONENTS, MOST_ENTRIES, FEWEST_CELLS = 12, 50_000_000, 50
LEAST_SPREAD = 0.5  # of a gene, so that one that the query hardly shows gets no huge weight


def unexplained_scores(scorer: Scorer, counts: Chunks, loadings: Array, batches: Array) -> Array:
    """The cells' scores on the outliers of their residuals, each batch centred. `counts` has the scorer's genes."""
    if min(counts.shape) < FEWEST_CELLS or scorer.power is None:
        return np.zeros((batches.size, 0))
    stage("looking for what the reference lacks")
    sampled = np.isin(
        np.arange(batches.size), balanced_sample(batches, MOST_ENTRIES // counts.n_genes, 10)
    )
    roots = dense(rooted(counts.cells(sampled), scorer.power).load()) * scorer.gene_scale.astype(
        np.float32
    )
    lengths = roots @ (scorer.mean / (scorer.mean @ scorer.mean)).astype(np.float32)
    residuals = _centred(roots / np.where(lengths > 0, lengths, 1)[:, None], batches[sampled])
    known = np.linalg.qr(np.column_stack([loadings, scorer.mean, scorer.projection]))[0].astype(
        np.float32
    )
    residuals -= residuals @ known @ known.T
    residuals /= residuals.std(axis=1, keepdims=True) + 1e-12
    residuals *= (gene_weights := 1 / np.maximum(residuals.std(axis=0), LEAST_SPREAD))
    _, sizes, axes = randomized_svd(residuals, COMPONENTS, random_state=0)
    signal = 1 - edges(counts.n_genes / len(residuals))[1] * len(residuals) / np.maximum(
        sizes**2, 1e-12
    )
    projection = (axes * gene_weights).T[:, signal > 0] * np.sqrt(signal[signal > 0])
    return _centred(
        replace(scorer, projection=projection - known @ (known.T @ projection))(counts), batches
    )


def _centred(values: Array, batches: Array) -> Array:
    for batch in np.unique(batches):
        values[batches == batch] -= values[batches == batch].mean(axis=0)
    return values
