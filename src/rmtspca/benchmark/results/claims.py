"""The paper's claims, each with a quantity that is measured on every replicate and limits for it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rmtspca.benchmark.results.tables import Tables

SPARSE_PCA = ["fista", "fista_gs", "dictionary", "amanpg"]
SMOOTHERS = ["magic", "scvi_latent", "scvi_denoised", "dca_latent", "dca_denoised"]
BASELINES = [*SMOOTHERS, "bipca_shrunk", "bipca_denoised", "sclens", "biwhitened_pca"]


@dataclass(frozen=True)
class Claim:
    name: str
    statement: str
    source: str
    quantity: str
    measure: Callable[
        [Tables, str], pd.Series
    ]  # by replicate; empty or NaN where a method was not run
    above: float = -np.inf
    below: float = np.inf
    role: str = "main"
    of_the_mean: bool = False  # over the datasets; the paper makes the others of each one

    @property
    def rule(self) -> str:
        limits = [
            f"{word} {limit:g}"
            for word, limit in (("above", self.above), ("below", self.below))
            if np.isfinite(limit)
        ]
        return f"{self.quantity} is {' and '.join(limits)}{', on average over the datasets' * self.of_the_mean}."


def _of(values: pd.DataFrame, method: str) -> pd.Series:
    return values[method] if method in values else pd.Series(np.nan, values.index)


def _by_method(table: pd.DataFrame, value: str) -> pd.DataFrame:
    return table.pivot(index="replicate", columns="method", values=value)


def _ks_lead(tables: Tables, dataset: str) -> pd.Series:
    distances = _by_method(
        tables.select("spectrum", "spectrum", dataset=dataset, values="log_normalised"),
        "ks_distance",
    )
    return distances.drop(columns="biwhitening", errors="ignore").min(axis=1) - _of(
        distances, "biwhitening"
    )


def _scale_correlation(tables: Tables, dataset: str) -> pd.Series:
    found = tables.select("scalings", "spectrum", dataset=dataset, method="bipca")
    return found[["cell_correlation", "gene_correlation"]].min(axis=1)


def _chosen(tables: Tables, dataset: str) -> pd.DataFrame:
    rows = tables.select(
        "noise_reduction", "main", dataset=dataset, point="chosen", reference="full"
    )
    return _by_method(rows, "noise_reduction")


def _curve(tables: Tables, dataset: str) -> pd.DataFrame:
    rows = tables.select(
        "noise_reduction", "main", dataset=dataset, method="fista", point="grid", reference="full"
    )
    return rows.pivot(index="replicate", columns="penalty_scale", values="noise_reduction")


def _past_critical(tables: Tables, dataset: str) -> pd.Series:
    curve = _curve(tables, dataset)
    return curve[curve.columns.max()] if curve.columns.max() > 1 else pd.Series(dtype=float)


def _best_penalty(tables: Tables, dataset: str) -> pd.Series:
    return (
        pd.Series(dtype=float) if (curve := _curve(tables, dataset)).empty else curve.idxmax(axis=1)
    )


def _gains(tables: Tables, dataset: str) -> pd.DataFrame:
    rows = tables.select(
        "classification",
        "main",
        dataset=dataset,
        weights="distance",
        neighbours=tables.nearest_neighbours(),
    )
    gains = _by_method(rows, "gain")
    for name, group in {
        "best_baseline": BASELINES,
        "best_smoother": SMOOTHERS,
        "sparse_pca": SPARSE_PCA,
    }.items():
        # The best is chosen on the replicates that all of them have.
        if len(shared := gains.reindex(columns=group).dropna()):
            gains[name] = (
                shared.mean(axis=1) if group is SPARSE_PCA else gains[shared.mean().idxmax()]
            )
    return gains


def _column(
    table: Callable[[Tables, str], pd.DataFrame], name: str, minus: str | None = None
) -> Callable[[Tables, str], pd.Series]:
    def measure(tables: Tables, dataset: str) -> pd.Series:
        values = table(tables, dataset)
        return _of(values, name) - (_of(values, minus) if minus else 0)

    return measure


_FISTA = "FISTA's noise reduction at the chosen penalty"
_SPARSE = "The mean k-NN gain of the four sparse PCAs"
CLAIMS = (
    Claim(
        "best_ks",
        "Biwhitening fits the Marchenko–Pastur law best",
        "Fig. 1c",
        "The best rival's KS distance minus biwhitening's",
        _ks_lead,
        above=0,
        role="spectrum",
    ),
    Claim(
        "bipca_scales",
        "Its scales agree with BiPCA's",
        "Fig. S6a",
        "The lower of the cell and the gene correlation",
        _scale_correlation,
        above=0.95,
        role="spectrum",
    ),
    Claim(
        "reduces_noise",
        "Sparse PCA reduces noise",
        "Fig. 2b",
        _FISTA,
        _column(_chosen, "fista"),
        above=0,
    ),
    Claim(
        "by_30_percent",
        "It does so by about 30% on average",
        "Fig. 2b",
        _FISTA,
        _column(_chosen, "fista"),
        above=0.25,
        of_the_mean=True,
    ),
    Claim(
        "peak",
        "The best penalty is near 0.6 γ*",
        "Fig. S7",
        "The γ/γ* of FISTA's best point on the grid",
        _best_penalty,
        above=0.4,
        below=0.9,
    ),
    Claim(
        "harm",
        "A penalty above γ* does harm",
        "Fig. S7",
        "FISTA's noise reduction at the top of the grid",
        _past_critical,
        below=0,
    ),
    Claim(
        "needs_biwhitening",
        "Gene z-scores do not replace biwhitening",
        "Fig. S7",
        "The dictionary solver's noise reduction with biwhitening minus that with z-scores",
        _column(_chosen, "dictionary", "dictionary_zscore"),
        above=0,
    ),
    Claim(
        "beats_pca",
        "Sparse PCA classifies cells better than PCA",
        "Fig. 3",
        _SPARSE,
        _column(_gains, "sparse_pca"),
        above=0,
        of_the_mean=True,
    ),
    Claim(
        "beats_baselines",
        "It also comes before every baseline",
        "Fig. 3",
        f"{_SPARSE} minus that of the best baseline",
        _column(_gains, "sparse_pca", "best_baseline"),
        above=0,
        of_the_mean=True,
    ),
    Claim(
        "smoothers_lose",
        "scVI, DCA and MAGIC do not beat PCA",
        "Fig. 3",
        "The k-NN gain of the best of them",
        _column(_gains, "best_smoother"),
        below=0,
        of_the_mean=True,
    ),
    Claim(
        "like_more_cells",
        "Sparse PCA is as good as PCA of the full set",
        "Fig. 3",
        f"{_SPARSE} minus that of W_full",
        _column(_gains, "sparse_pca", "w_full"),
        above=-0.02,
        of_the_mean=True,
    ),
)
