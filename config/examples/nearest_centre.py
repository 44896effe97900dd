"""An example metric. Put it in rules/metrics/, and every method gets a column for it."""

import numpy as np

from rmtspca.benchmark.metric import Result, metric


@metric(label="nearest-centre error", needs=["labels"], better="lower")
def nearest_centre(result: Result) -> float:
    """Return the share of cells that lie nearer to another type's centre than to their own."""
    types = np.unique(result.labels)
    centres = np.array([result.embedding[result.labels == name].mean(axis=0) for name in types])
    nearest = np.linalg.norm(result.embedding[:, None] - centres, axis=2).argmin(axis=1)
    return float(np.mean(types[nearest] != result.labels))
