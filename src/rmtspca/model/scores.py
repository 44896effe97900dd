"""The scores of any cells in a fit, from memory or from disk."""

import numpy as np

from rmtspca.common.errors import warn
from rmtspca.common.progress import stage, working
from rmtspca.linalg.chunks import Chunks
from rmtspca.linalg.matrices import Array, Matrix
from rmtspca.model.problem import project


def scores_of(X: Matrix | Chunks, gene_scale: Array, noise_level: float, means: Array, projection: Array) -> Array:
    chunks = X if isinstance(X, Chunks) else Chunks.whole(X)
    dtype = np.float64 if chunks.is_in_memory else np.float32  # from disk, the scores are all that fills memory
    with working():
        stage("scoring the cells")
        parts = chunks.each(_scores, gene_scale, noise_level, means, projection, dtype)
    if empty := sum(count for _, count in parts):
        warn(f"{empty} cell(s) are zero in every fitted gene. They all land on one meaningless point.")
    scores, start = np.empty((chunks.shape[0], projection.shape[1]), dtype), 0
    while parts:  # each part is freed as it is copied
        part = parts.pop(0)[0]
        scores[start : (start := start + len(part))] = part
    return scores


def _scores(
    X: Matrix, gene_scale: Array, noise_level: float, means: Array, projection: Array, dtype: type
) -> tuple[Array, int]:
    scores = project(X, gene_scale, noise_level, means, projection)
    return scores.astype(dtype, copy=False), int(np.sum(abs(X) @ gene_scale == 0))
