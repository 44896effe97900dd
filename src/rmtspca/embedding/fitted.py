"""`FittedRecipe`: all that a fit learned, whichever recipe made it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from rmtspca.check.benefit import Benefit
from rmtspca.common.errors import InputError
from rmtspca.decomposition.scores import NoiseScorer, Scorer
from rmtspca.embedding.batches import Batches
from rmtspca.embedding.study import Study
from rmtspca.linalg.chunks import Chunks
from rmtspca.linalg.matrices import Array, as_matrix
from rmtspca.linalg.on_disk import as_chunks

if TYPE_CHECKING:
    from rmtspca.solvers.estimator import RMTSparsePCA


@dataclass(frozen=True)
class Findings:
    """What a fit read off the spectrum.

    `RMTSparsePCA` describes each field, with `variance` as `explained_variance_`. After `embed`,
    `variance` is that of the shrunk scores, which is about that of the signal without the noise.
    """

    rank: int
    eigenvalues: Array
    aspect_ratio: float
    ks_distance: float
    target_distance: float
    noise_level: float
    variance: Array
    variance_ratio: Array
    critical_penalty: float = 0.0
    penalty: float = 0.0
    criterion: Array = field(default_factory=lambda: np.zeros((0, 2)))

    @classmethod
    def of(cls, model: "RMTSparsePCA") -> Self:
        """Collect the findings of a fitted estimator."""
        return cls(
            rank=model.rank_,
            eigenvalues=model.eigenvalues_,
            aspect_ratio=model.aspect_ratio_,
            ks_distance=model.ks_distance_,
            target_distance=model.target_distance_,
            noise_level=model.noise_level_,
            variance=model.explained_variance_,
            variance_ratio=model.explained_variance_ratio_,
            critical_penalty=model.critical_penalty_,
            penalty=model.penalty_,
            criterion=model.criterion_,
        )


@dataclass(frozen=True)
class Normalisation:
    """How the paper's recipe took logarithms: after scaling each cell to `total` in `genes`."""

    genes: Array
    total: float


@dataclass(frozen=True)
class FittedRecipe:
    """All that `embed` or `spca` learned. `rmtspca.fitted_recipe(adata)` gives it.

    Attributes
    ----------
    genes, mask
        The names of the fitted genes, and which of all the genes they were.
    findings
        The `rank`, the `eigenvalues`, their `ks_distance` from the Marchenko–Pastur law, and each
        component's `variance`.
    params
        The arguments of the fit, such as its `layer`.
    values
        What kind of values it was made from, such as ``"counts"``.
    loadings, sparse_loadings
        Fitted genes × components. They are None if some of those genes have been dropped since.
    scorer
        The gene scales, the mean cell and the projection. A fit of rmtspca 0.1.0 has none.
    normalisation
        After `spca_from_counts`: how counts become the logarithms that were fitted.
    study, batch_key
        After `embed`: the sphere, the landmarks that new cells are compared with, and in
        `study.integration` the batches' `names`, `sizes`, `mixing_before`, `mixing_after` and
        `correction`. Then the columns that named the batches.
    check
        The result of ``check=True``.
    """

    genes: Array
    mask: Array
    findings: Findings
    params: dict[str, Any]
    values: str
    loadings: Array | None
    sparse_loadings: Array | None
    scorer: Scorer | None
    normalisation: Normalisation | None = None
    study: Study | None = None
    batch_key: tuple[str, ...] = ()
    check: Benefit | None = None

    @classmethod
    def of_estimator(cls, model: "RMTSparsePCA", names: Array, mask: Array, values: str) -> Self:
        """Describe an estimator that was fitted to those of the named genes that `mask` marks.

        `values` is the kind of values that it was fitted to.
        """
        scorer = NoiseScorer(
            gene_scale=model.gene_scale_,
            mean=model.mean_,
            projection=model.projection_.T,
            noise_level=model.noise_level_,
        )
        return cls(
            genes=names[mask],
            mask=mask,
            findings=Findings.of(model),
            params=model.get_params(),
            values=values,
            loadings=model.components_.T,
            sparse_loadings=model.sparse_components_.T,
            scorer=scorer,
        )

    def transform(
        self,
        X: Any,
        genes: Sequence[str] | None = None,
        batches: Any = None,
        *,
        correct: bool = True,
    ) -> Array:
        """Embed cells, fitted or new.

        Parameters
        ----------
        X
            Cells × genes: dense, sparse, a Dask array, or a matrix in an HDF5 or zarr file.
        genes
            The names of its columns. By default they are the genes of the fitted AnnData, in the
            same order.
        batches
            Each cell's batch. By default all are in one.
        correct
            Take out the effect of a batch that differs from the fitted cells. Only a fit of `embed`
            can.

        Returns
        -------
        numpy.ndarray
            Cells × components.
        """
        from rmtspca.embedding.query import Query  # which is built on this class

        X = as_chunks(X) or Chunks.whole(as_matrix(X))
        n_cells = X.shape[0]
        if batches is None:
            batches = Batches.one(n_cells)
        else:
            batches = Batches.of(pd.DataFrame({"batch": np.asarray(batches).astype(str)}))
        if batches.codes.size != n_cells:
            raise InputError(
                f"There are {n_cells:,} cells, but {batches.codes.size:,} entries in `batches`."
            )
        gene_table = None if genes is None else pd.DataFrame(index=pd.Index(genes))
        query = Query.of(X, gene_table, self)
        return self.embedding_of(query.scorer(query.values), batches, correct)

    def embedding_of(self, scores: Array, batches: Batches, correct: bool) -> Array:
        """Turn the scorer's scores into the embedding, in place. After `spca` they are the same."""
        if self.study is None:
            return scores
        return self.study.embed_in_place(scores, batches, correct)


@dataclass(frozen=True)
class Fit:
    """A new fit, with the embedding of every cell and the mask of the cells that it learnt from."""

    recipe: FittedRecipe
    embedding: Array
    is_fitted: Array
