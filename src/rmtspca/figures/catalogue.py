"""Every figure: who draws it, which groups of tables it reads, and its caption. This imports nothing heavy."""

import hashlib
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from rmtspca.common.errors import InputError, unknown_name

DESIGN = "figS3_design_"  # followed by a dataset


class Entry(NamedTuple):
    drawn_by: str  # module.function
    groups: tuple[str, ...]
    heading: str
    caption: str


_CURVES, _SCORES = ("noise_reduction",), ("scores",)
FIGURES = {
    "fig1_spectrum": Entry(
        "spectrum.figure_1",
        ("spectrum",),
        "Figure 1. Does the noise follow the law?",
        "(a) The eigenvalues of the log-normalised data, with the density that the separable model predicts from "
        "the fitted cell and gene scales. (b) The same after biwhitening, with the Marchenko–Pastur law; the inset "
        "shows the outliers. (c) The KS distance from that law after four scalings. Lower is better.",
    ),
    "fig2_noise_reduction": Entry(
        "noise_reduction.figure_2",
        _CURVES,
        "Figure 2. Does the penalty remove noise?",
        "The share of PCA's squared distance from a reference eigenspace that each solver removes, (a) over the "
        "penalty grid and (b) at the chosen penalty. Below zero the solver is worse than PCA. The top row is the "
        "paper's measure, whose reference contains the subsample. The bottom row uses the other cells only.",
    ),
    "fig3_classification": Entry(
        "classification.figure_3",
        _SCORES,
        "Figure 3. Do cell types separate better?",
        "The share of PCA's out-of-bag k-NN error that each method removes, on the same cells and bootstraps. "
        "Methods are ordered by their mean rank over all classifiers and datasets.",
    ),
    "leaderboard": Entry(
        "leaderboard.leaderboard",
        ("summaries",),
        "Leaderboard.",
        "Every method, with the Bayes solver and the rivals that the paper left out. Noise reduction is measured "
        "only where a method has biwhitened loadings.",
    ),
    "cell_series": Entry(
        "leaderboard.cell_series",
        _SCORES,
        "Is the method worth ten times more cells?",
        "The same cells are classified after fits on more and more cells. A method is worth ten times more cells "
        "if its leftmost point is as low as PCA's point at ten times that number.",
    ),
    "figS1_outliers": Entry(
        "outliers.figure_s1",
        _SCORES,
        "Figure S1. Where theory puts the outliers.",
        "Simulated data with a spike in the covariance and another in the mean. With unequal cell variances the "
        "two equations hold only if the spikes are independent (a, not b). With equal ones, the equation for "
        "whitened cells holds either way (c, d).",
    ),
    "figS2_pipeline": Entry(
        "flow_charts.figure_s2",
        (),
        "Figure S2. From counts to a subsample.",
        "The thresholds come from the config, and the cells × genes left at each stage from this run.",
    ),
    DESIGN: Entry(
        "flow_charts.figure_s3",
        _SCORES,
        "Figures S3–S5. The design of the benchmark.",
        "Every method gets the same subsample, without its labels. Only W_full sees more cells.",
    ),
    "figS6_bipca": Entry(
        "spectrum.figure_s6",
        ("spectrum", "scores"),
        "Figure S6. Biwhitening and BiPCA on counts.",
        "KS distances, and the two methods' cell and gene scales against each other, each divided by its median, "
        "(a) on the gene set of Figure 1 and (b) on the wide one.",
    ),
    "figS7_noise_reduction": Entry("noise_reduction.figure_s7", _CURVES, "Figure S7.", "Figure 2a for every dataset."),
    "figS8_noise_reduction_seurat_v3": Entry(
        "noise_reduction.figure_s8", _CURVES, "Figure S8.", "Figures S7 and 2b on the alternative gene set."
    ),
    "figS9_amanpg_ridge": Entry(
        "noise_reduction.figure_s9", _CURVES, "Figure S9.", "AManPG at four values of its ridge η."
    ),
    "figS10_classifiers": Entry(
        "classification.figure_s10", _SCORES, "Figure S10.", "Figure 3 with three other classifiers."
    ),
    "figS11_silhouette": Entry(
        "classification.figure_s11",
        _SCORES,
        "Figure S11.",
        "The silhouette of the cell types, as a change relative to the size of PCA's. Where PCA's is near zero, "
        "small changes look large.",
    ),
    "figS12_classification_seurat_v3": Entry(
        "classification.figure_s12",
        _SCORES,
        "Figure S12.",
        "Figure 3 on the alternative gene set, with three weightings.",
    ),
    "figS13_classification_wide": Entry(
        "classification.figure_s13",
        _SCORES,
        "Figure S13.",
        "Figure S12 on the wide gene set. As in the paper, FISTA, AManPG and sparse PCA on counts are left out.",
    ),
}


def entry(name: str) -> Entry:
    if not name.startswith(DESIGN) and name not in FIGURES:
        raise InputError(unknown_name("figure", name, FIGURES))
    return FIGURES[DESIGN if name.startswith(DESIGN) else name]


def figure_names(labelled_datasets: Iterable[str]) -> list[str]:
    designs = [DESIGN + dataset for dataset in labelled_datasets]
    return [name for key in FIGURES for name in (designs if key == DESIGN else [key])]


def table_groups(name: str) -> tuple[str, ...]:
    return ("design", *entry(name).groups)


def caption(name: str) -> tuple[str, str]:
    return entry(name).heading, entry(name).caption


def code_digest() -> str:
    """Changes with the figures' code, so that restyling redraws them and reruns nothing else."""
    return hashlib.sha256(
        b"".join(file.read_bytes() for file in sorted(Path(__file__).parent.glob("*.py")))
    ).hexdigest()[:12]
