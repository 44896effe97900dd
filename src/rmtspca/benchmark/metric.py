"""What a metric's file uses: the `@metric` declaration, and the `Result` that it is given."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from rmtspca.benchmark.outcomes import Skip

if TYPE_CHECKING:
    from rmtspca.benchmark.data.stored import CellSet

__all__ = ["Result", "Skip", "metric"]
Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])


def metric(**declaration: Any) -> Callable[[Function], Function]:
    """Mark a function as a metric. The workflow reads the keywords from the file: docs/adding-a-metric.md."""
    return lambda function: function


@dataclass
class Result:
    """One row of one method on one replicate. Arrays are in the order of the replicate's cells and genes."""

    method: str
    seed: int
    config: dict[str, Any]  # the keys that the metrics name under `config`
    subsample_file: Path
    arrays: dict[str, Array] = field(default_factory=dict)
    known_labels: dict[str, str] = field(default_factory=dict)
    penalty_scale: float | None = None
    curve: dict[str, Array] = field(
        default_factory=dict
    )  # `grid`, and the arrays of `Job.save_curve`
    references: dict[str, Array] = field(
        default_factory=dict
    )  # `full` and `held_out` outlier eigenvectors
    outlier_vectors: Array = field(default_factory=lambda: np.zeros((0, 0)))  # the replicate's own
    whole_file: Path | None = (
        None  # the cells of which the method was given only some of the counts
    )
    lacking_type: str = ""  # in the track of integration, where one batch has lost a type
    variant: str = ""  # of a study's replicate: "lacking", "sorted" or "panel"
    sorted_batch: str = ""  # the batch that holds a single type, in the variant "sorted"
    cases: list[dict[str, Any]] = field(
        default_factory=list
    )  # of label transfer: a `query` and a `reference`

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
        if not self.known_labels:
            raise AttributeError(
                'The dataset has no labels. Declare the metric with needs=["labels"].'
            )
        return np.array([self.known_labels[cell] for cell in self.arrays["cells"]])

    @cached_property
    def subsample(self) -> "CellSet":
        """The replicate: `counts`, `cells`, `genes`, `size_factors` and `log_normalised()`."""
        from rmtspca.benchmark.data.stored import CellSet

        return CellSet.load(self.subsample_file)

    @cached_property
    def held_out_counts(self) -> Any:
        """The counts that the method was not given, as a sparse matrix of cells × genes, less any simulated genes."""
        from rmtspca.benchmark.data.stored import CellSet

        if self.whole_file is None:
            raise AttributeError('Declare the metric with needs=["held_out_counts"] to get them.')
        whole, given = CellSet.load(self.whole_file), self.subsample
        given = given.subset(genes=np.isin(given.genes, whole.genes))
        row_of = {cell: row for row, cell in enumerate(whole.cells)}
        return (
            whole.subset(
                np.array([row_of[cell] for cell in given.cells]), np.isin(whole.genes, given.genes)
            ).counts
            - given.counts
        )
