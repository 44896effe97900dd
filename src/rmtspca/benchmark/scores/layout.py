"""A UMAP of an embedding, as `scanpy.tl.umap` makes it from the neighbour graph."""

import numpy as np
from umap.umap_ import find_ab_params, simplicial_set_embedding

from rmtspca.benchmark.scores.clusters import neighbour_graph
from rmtspca.linalg.matrices import Array

EPOCHS = 200  # UMAP's default for many cells; its 500 for few draw much the same picture


def umap_layout(embedding: Array, seed: int) -> Array:
    a, b = find_ab_params(spread=1.0, min_dist=0.5)
    points, _ = simplicial_set_embedding(
        data=embedding,
        graph=neighbour_graph(embedding).tocoo(),
        n_components=2,
        initial_alpha=1.0,
        a=a,
        b=b,
        gamma=1.0,
        negative_sample_rate=5,
        n_epochs=EPOCHS,
        init="spectral",
        random_state=np.random.RandomState(seed),
        metric="euclidean",
        metric_kwds={},
        densmap=False,
        densmap_kwds={},
        output_dens=False,
    )
    return points.astype(np.float64)
