"""What a metric's file uses: the `@metric` declaration, and the `Result` that it is given."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from rmtspca.benchmark.data.stored import CellSet
from rmtspca.benchmark.outcomes import Skip
from rmtspca.benchmark.planning.declarations import Function, declaring
from rmtspca.linalg.matrices import Array, Matrix

__all__ = ["Result", "Skip", "metric"]


def metric(**declaration: Any) -> Callable[[Function], Function]:
    """Mark a function of a `Result` as a metric.

    Parameters
    ----------
    **declaration
        Its label, needs and columns. docs/adding-a-metric.md lists them.

    Returns
    -------
    callable
        The decorator.

    Examples
    --------
    >>> @metric(label="dimensions", better="lower")
    ... def dimensions(result):
    ...     return result.embedding.shape[1]
    """
    return declaring("metric", declaration)


@dataclass
class Result:
    """One row of one method on one replicate.

    Arrays are in the order of the replicate's cells and genes.
    """

    method: str
    seed: int
    config: dict[str, Any]  # the keys that the metrics name under `config`
    subsample_file: Path
    arrays: dict[str, Array] = field(default_factory=dict)  # what the method handed in
    known_labels: dict[str, str] = field(default_factory=dict)  # by cell id
    # The cells of which the method was given only some of the counts.
    whole_file: Path | None = None

    # For the metrics of loadings.
    penalty_scale: float | None = None
    curve: dict[str, Array] = field(default_factory=dict)  # the arrays of `Job.save_curve`
    references: dict[str, Array] = field(default_factory=dict)  # "full" and "held_out" outliers
    outlier_vectors: Array = field(default_factory=lambda: np.zeros((0, 0)))  # the replicate's own

    # In the tracks of a whole study.
    variant: str = ""  # how the replicate is uneven: "lacking", "sorted" or "panel"
    lacking_type: str = ""  # the type that one batch has lost
    sorted_batch: str = ""  # the batch that holds a single type
    cases: list[dict[str, Any]] = field(default_factory=list)  # of label transfer

    @property
    def embedding(self) -> Array:
        """Cells × components."""
        return self.arrays["embedding"]

    @property
    def loadings(self) -> Array | None:
        """Genes × components, in biwhitened coordinates."""
        return self.arrays.get("loadings")

    @property
    def denoised(self) -> Array:
        """Cells × genes."""
        return self.arrays["denoised"]

    @cached_property
    def labels(self) -> Array:
        """The type of each cell."""
        if not self.known_labels:
            raise AttributeError(
                'The dataset has no labels. Declare the metric with needs=["labels"].'
            )
        return np.array([self.known_labels[cell] for cell in self.arrays["cells"]])

    @cached_property
    def subsample(self) -> CellSet:
        """The replicate: `counts`, `cells`, `genes`, `size_factors` and `log_normalised()`."""
        return CellSet.load(self.subsample_file)

    @cached_property
    def held_out_counts(self) -> Matrix:
        """The counts that the method was not given: cells × genes, less any simulated genes."""
        if self.whole_file is None:
            raise AttributeError('Declare the metric with needs=["held_out_counts"] to get them.')
        whole = CellSet.load(self.whole_file)
        given = self.subsample.subset(genes=np.isin(self.subsample.genes, whole.genes))
        whole = whole.subset(whole.rows_of(given.cells), np.isin(whole.genes, given.genes))
        return whole.counts - given.counts
