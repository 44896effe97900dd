"""The paper's claims. Each has a quantity that is measured on every replicate, and its limits.

γ* is the critical penalty of docs/method.md. A noise reduction is taken at the `chosen` multiple of
γ* or over a `grid` of them, and here always against the `full` set. A k-NN gain is 1 − error /
PCA's error. KS is the Kolmogorov–Smirnov distance from the Marchenko–Pastur law.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rmtspca.benchmark.results.tables import Tables

SPARSE_PCA = ["fista", "fista_gs", "dictionary", "amanpg"]
SMOOTHERS = ["magic", "scvi_latent", "scvi_denoised", "dca_latent", "dca_denoised"]
BASELINES = [*SMOOTHERS, "bipca_shrunk", "bipca_denoised", "sclens", "biwhitened_pca"]

# Gives a quantity on each replicate of one dataset. It is empty or NaN if a method was not run.
Measure = Callable[[Tables, str], pd.Series]


@dataclass(frozen=True, kw_only=True)
class Claim:
    """A statement of the paper, which holds if a quantity lies between two limits."""

    name: str
    statement: str
    source: str  # the paper's figure
    quantity: str  # what `measure` gives, in words
    measure: Measure
    above: float = -np.inf
    below: float = np.inf
    role: str = "main"  # the key, in the config's `gene_sets`, of the genes that it is measured on
    of_the_mean: bool = False  # the paper makes it of the mean over its datasets, and not of each

    @property
    def rule(self) -> str:
        """The sentence that says when the claim holds."""
        limits = {"above": self.above, "below": self.below}
        in_words = [f"{word} {limit:g}" for word, limit in limits.items() if np.isfinite(limit)]
        scope = ", on average over the datasets" if self.of_the_mean else ""
        return f"{self.quantity} is {' and '.join(in_words)}{scope}."


def _by_method(rows: pd.DataFrame, value: str) -> pd.DataFrame:
    """Arrange one column of a dataset's rows as replicates × methods."""
    return rows.pivot(index="replicate", columns="method", values=value)


def _of_method(by_method: pd.DataFrame, method: str) -> pd.Series:
    """Return one method's column, which is all NaN if the method was not run."""
    return by_method.reindex(columns=[method])[method]


def _ks_lead(tables: Tables, dataset: str) -> pd.Series:
    """Return by how much biwhitening's KS distance is below that of the best other scaling."""
    rows = tables.select("spectrum", role="spectrum", dataset=dataset, values="log_normalised")
    distances = _by_method(rows, "ks_distance")
    best_rival = distances.drop(columns="biwhitening", errors="ignore").min(axis=1)
    return best_rival - _of_method(distances, "biwhitening")


def _scale_correlation(tables: Tables, dataset: str) -> pd.Series:
    """Return the lower of the two correlations between BiPCA's scales and biwhitening's."""
    rows = tables.select("scalings", role="spectrum", dataset=dataset, method="bipca")
    return rows[["cell_correlation", "gene_correlation"]].min(axis=1)


def _reductions(tables: Tables, dataset: str) -> pd.DataFrame:
    """Return the noise reduction at the chosen penalty, as replicates × methods."""
    rows = tables.select(
        "noise_reduction", role="main", dataset=dataset, point="chosen", reference="full"
    )
    return _by_method(rows, "noise_reduction")


def _fista_reduction(tables: Tables, dataset: str) -> pd.Series:
    """Return FISTA's noise reduction at the chosen penalty."""
    return _of_method(_reductions(tables, dataset), "fista")


def _lead_over_z_scores(tables: Tables, dataset: str) -> pd.Series:
    """Return what biwhitening adds to the dictionary solver's noise reduction on z-scores."""
    reductions = _reductions(tables, dataset)
    return _of_method(reductions, "dictionary") - _of_method(reductions, "dictionary_zscore")


def _fista_curves(tables: Tables, dataset: str) -> pd.DataFrame:
    """Return FISTA's noise reduction over the grid, as replicates × multiples of γ*."""
    rows = tables.select(
        "noise_reduction",
        role="main",
        dataset=dataset,
        method="fista",
        point="grid",
        reference="full",
    )
    return rows.pivot(index="replicate", columns="penalty_scale", values="noise_reduction")


def _best_penalty(tables: Tables, dataset: str) -> pd.Series:
    """Return the multiple of γ* at which FISTA's curve peaks, or nothing if it has no curve."""
    curves = _fista_curves(tables, dataset)
    return pd.Series(dtype=float) if curves.empty else curves.idxmax(axis=1)


def _reduction_past_critical(tables: Tables, dataset: str) -> pd.Series:
    """Return FISTA's noise reduction at the top of the grid, if that lies above γ*."""
    curves = _fista_curves(tables, dataset)
    top = curves.columns.max()
    return curves[top] if top > 1 else pd.Series(dtype=float)


def _gains(tables: Tables, dataset: str) -> pd.DataFrame:
    """Return the k-NN gains of Figure 3, as replicates × methods."""
    k = tables.scored_neighbours_near()
    rows = tables.select(
        "classification", role="main", dataset=dataset, weights="distance", neighbours=k
    )
    return _by_method(rows, "gain")


def _gain_of_best(gains: pd.DataFrame, methods: list[str]) -> pd.Series:
    """Return the gains of the method that is best on the replicates that all of these have.

    `gains` is replicates × methods. The result is empty if one of `methods` was not run.
    """
    shared = gains.reindex(columns=methods).dropna()
    return pd.Series(dtype=float) if shared.empty else gains[shared.mean().idxmax()]


def _sparse_gain(tables: Tables, dataset: str) -> pd.Series:
    """Return the mean gain of the four sparse PCAs, on the replicates that all of them have."""
    return _gains(tables, dataset).reindex(columns=SPARSE_PCA).dropna().mean(axis=1)


def _lead_over_baselines(tables: Tables, dataset: str) -> pd.Series:
    """Return the gain of sparse PCA minus that of the best baseline."""
    return _sparse_gain(tables, dataset) - _gain_of_best(_gains(tables, dataset), BASELINES)


def _best_smoother_gain(tables: Tables, dataset: str) -> pd.Series:
    """Return the gain of the best of scVI, DCA and MAGIC."""
    return _gain_of_best(_gains(tables, dataset), SMOOTHERS)


def _lead_over_full_set(tables: Tables, dataset: str) -> pd.Series:
    """Return the gain of sparse PCA minus that of PCA on the full set."""
    return _sparse_gain(tables, dataset) - _of_method(_gains(tables, dataset), "w_full")


CLAIMS = (
    Claim(
        name="best_ks",
        statement="Biwhitening fits the Marchenko–Pastur law best",
        source="Fig. 1c",
        quantity="The best rival's KS distance minus biwhitening's",
        measure=_ks_lead,
        above=0,
        role="spectrum",
    ),
    Claim(
        name="bipca_scales",
        statement="Biwhitening's scales agree with BiPCA's",
        source="Fig. S6a",
        quantity="The lower of the cell and the gene correlation",
        measure=_scale_correlation,
        above=0.95,
        role="spectrum",
    ),
    Claim(
        name="reduces_noise",
        statement="Sparse PCA reduces noise",
        source="Fig. 2b",
        quantity="FISTA's noise reduction at the chosen penalty",
        measure=_fista_reduction,
        above=0,
    ),
    Claim(
        name="by_30_percent",
        statement="Sparse PCA removes about 30% of the noise on average",
        source="Fig. 2b",
        quantity="FISTA's noise reduction at the chosen penalty",
        measure=_fista_reduction,
        above=0.25,  # our limit for "about 30%"
        of_the_mean=True,
    ),
    Claim(
        name="peak",
        statement="The best penalty is near 0.6 γ*",
        source="Fig. S7",
        quantity="The γ/γ* of FISTA's best point on the grid",
        measure=_best_penalty,
        above=0.4,  # with the next, our limits for "near 0.6"
        below=0.9,
    ),
    Claim(
        name="harm",
        statement="A penalty above γ* does harm",
        source="Fig. S7",
        quantity="FISTA's noise reduction at the top of the grid",
        measure=_reduction_past_critical,
        below=0,
    ),
    Claim(
        name="needs_biwhitening",
        statement="Gene z-scores do not replace biwhitening",
        source="Fig. S7",
        quantity="The dictionary solver's noise reduction with biwhitening minus that on z-scores",
        measure=_lead_over_z_scores,
        above=0,
    ),
    Claim(
        name="beats_pca",
        statement="Sparse PCA classifies cells better than PCA",
        source="Fig. 3",
        quantity="The mean k-NN gain of the four sparse PCAs",
        measure=_sparse_gain,
        above=0,
        of_the_mean=True,
    ),
    Claim(
        name="beats_baselines",
        statement="Sparse PCA comes before every baseline",
        source="Fig. 3",
        quantity="The mean k-NN gain of the four sparse PCAs minus that of the best baseline",
        measure=_lead_over_baselines,
        above=0,
        of_the_mean=True,
    ),
    Claim(
        name="smoothers_lose",
        statement="scVI, DCA and MAGIC do not beat PCA",
        source="Fig. 3",
        quantity="The k-NN gain of the best of them",
        measure=_best_smoother_gain,
        below=0,
        of_the_mean=True,
    ),
    Claim(
        name="like_more_cells",
        statement="Sparse PCA is as good as PCA of the full set",
        source="Fig. 3",
        quantity="The mean k-NN gain of the four sparse PCAs minus that of W_full",
        measure=_lead_over_full_set,
        above=-0.02,  # "as good as" allows it to be two points of gain behind
        of_the_mean=True,
    ),
)
