"""`FittedRecipe`: all that a fit learned, whichever recipe made it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from functools import partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from rmtspca.check.benefit import Benefit
from rmtspca.common.errors import InputError, warn
from rmtspca.decomposition.scores import Scorer, towards_sphere
from rmtspca.embedding.study import Batches, Study
from rmtspca.linalg.chunks import Chunks
from rmtspca.linalg.matrices import Array, as_matrix
from rmtspca.linalg.on_disk import as_chunks
from rmtspca.preprocessing.preparation import log_normalised
from rmtspca.preprocessing.values import COUNT_LIKE, DESCRIPTIONS, kind_of_values

if TYPE_CHECKING:
    from rmtspca.solvers.estimator import RMTSparsePCA


@dataclass(frozen=True)
class Findings:
    """What the fit read off the spectrum. `RMTSparsePCA` describes each."""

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
        names = {
            found.name: "explained_" * found.name.startswith("variance") + found.name
            for found in fields(cls)
        }
        return cls(**{ours: getattr(model, f"{theirs}_") for ours, theirs in names.items()})


@dataclass(frozen=True)
class Normalisation:
    """How `rmtspca embed` took the logarithms that it fitted: cells were first scaled to this total in these genes."""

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
        The `rank`, the `eigenvalues`, their `ks_distance` from the law, and each component's `variance`.
    params
        The arguments of the fit.
    values
        What kind of values it was made from, such as ``"counts"``.
    loadings, sparse_loadings
        Fitted genes × components. They are None if some of those genes have been dropped since.
    scorer
        The gene scales, the mean cell and the projection.
    study, batch_key
        After `embed`: the sphere, the landmarks that new cells are compared with, and in `study.integration` the
        batches' `names`, `sizes`, `mixing_before`, `mixing_after` and `correction`. Then the columns that named them.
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
    scorer: Scorer | None  # which release 0.1.0 did not keep
    normalisation: Normalisation | None = None
    study: Study | None = None
    batch_key: tuple[str, ...] = ()
    check: Benefit | None = None

    @classmethod
    def of_estimator(cls, model: "RMTSparsePCA", names: Array, mask: Array, values: str) -> Self:
        scorer = Scorer(model.gene_scale_, model.mean_, model.projection_.T, model.noise_level_)
        loadings = model.components_.T, model.sparse_components_.T
        return cls(
            names[mask], mask, Findings.of(model), model.get_params(), values, *loadings, scorer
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
            The names of its columns. By default they are the genes of the fitted AnnData, in the same order.
        batches
            Each cell's batch. By default all are one.
        correct
            Take out the effect of a batch that differs from the fitted cells. Only a fit of `embed` can.
        """
        X = as_chunks(X) or Chunks.whole(as_matrix(X))
        if batches is not None and not isinstance(batches, Batches):
            batches = Batches.of(np.asarray(batches).astype(str))
        if batches and batches.codes.shape != X.shape[:1]:
            raise InputError(
                f"There are {X.shape[0]:,} cells, but {batches.codes.size:,} entries in `batches`."
            )
        scorer, fitted = self.prepared(X, genes)
        scores = scorer(fitted)
        if self.study is None:
            return scores if scorer.power is None else towards_sphere(scores, 0)
        return towards_sphere(
            self.study.place(scores, batches or Batches.one(len(scores)), correct),
            self.study.radius,
        )

    def prepared(self, X: Chunks, genes: Sequence[str] | None) -> tuple[Scorer, Chunks]:
        """The scorer for those of the fitted genes that X has, and their values."""
        if self.scorer is None:
            raise InputError(
                "This fit was stored by rmtspca 0.1.0, which did not keep the gene scales and means that new cells "
                "need. Run spca or `rmtspca embed` on the reference again."
            )
        if X.n_genes != (expected := self.mask.size if genes is None else len(genes)):
            raise InputError(
                f"X has {X.n_genes:,} genes, and not {expected:,}. Give their names in `genes`."
            )
        places = (
            np.flatnonzero(self.mask) if genes is None else places_of(self.genes, pd.Index(genes))
        )
        if not (present := places >= 0)[self.scorer.gene_scale > 0].any():
            raise InputError(
                f"None of the fitted genes is in the query: the fit has names like {str(self.genes[0])!r}, and the "
                f"query like {[str(name) for name in pd.Index(genes)[:1]]}. Set `var_names` to the same kind of name."
            )
        X = self._as_fitted(X, genes, self.scorer.power is not None).genes(places[present])
        if not present.all():
            warn(
                f"{np.sum(~present):,} of the {present.size:,} fitted genes are missing from the query, such as "
                f"{str(self.genes[present.argmin()])!r}. They are taken to be at the reference's mean."
            )
        return self.scorer.on(present), X

    def _as_fitted(self, X: Chunks, genes: Sequence[str] | None, needs_counts: bool) -> Chunks:
        kind = kind_of_values(next(iter(X))) if X.shape[0] else self.values
        if kind in COUNT_LIKE and self.normalisation:
            if genes is None:
                raise InputError(
                    "This fit normalises counts over genes that it knows by name, so give `genes`."
                )
            counted = pd.Index(genes).isin(self.normalisation.genes)
            return X.then(partial(log_normalised, counted=counted, total=self.normalisation.total))
        if kind != self.values and not {kind, self.values} <= set(COUNT_LIKE):
            message = f"The query holds {DESCRIPTIONS[kind]}, but the fit was made on {DESCRIPTIONS[self.values]}."
            if needs_counts:
                raise InputError(
                    f"{message} Give the query's counts, with `layer` if they are not in X."
                )
            if "fractional" not in (kind, self.values):  # which is the guess that is least sure
                raise InputError(
                    f"{message} Normalise the query as the reference was, or set `layer`."
                )
            warn(message)
        return X


def places_of(wanted: Array, names: pd.Index) -> Array:
    """The position of each wanted name, or −1."""
    repeated = {*names[names.duplicated()], *pd.Index(wanted)[pd.Index(wanted).duplicated()]} & set(
        wanted
    )
    if repeated:
        raise InputError(
            f"The fitted gene {str(min(repeated))!r} has a repeated name, so it cannot be matched. "
            "Call var_names_make_unique() on both, before the fit."
        )
    return (
        pd.Series(np.arange(len(names)), names)[~names.duplicated()]
        .reindex(wanted, fill_value=-1)
        .to_numpy()
    )
