"""The README's comparisons: ours as a multiple of a rival's, at the median and at worst."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from rmtspca.benchmark.results.tables import Tables
from rmtspca.benchmark.results.tracks import REPLICATE_KEYS, TRACKS, by_replicate, score_named

OURS = (
    *("embed", "bayes_all_genes", "paper_recipe", "integrate_embed", "uncorrected_embed"),
    *("transfer_labels", "denoise"),
)


class Headline(NamedTuple):
    """One task, and the score by which it is compared."""

    heading: str
    snapshot: str
    track: str
    score: str
    ours: str
    usual_rival: str  # what people run today

    def rows(self, snapshots: Path) -> Iterator[dict[str, str]]:
        """Yield a row for the usual rival, and one for the strongest if that is another.

        The strongest is the one against which our median is worst, controls included. *Warm* CPU
        time leaves out imports and compilation.
        """
        tables = Tables(snapshots / self.snapshot)
        track = TRACKS[self.track]
        score = score_named(tables, track, self.score)
        values = by_replicate(tables, track, score)
        is_higher_better = score.better == "higher"
        if score.name == "accuracy":  # a ratio of errors says more than one of accuracies
            values = 1 - values
            is_higher_better = False
        fits = tables.select("fits", track.role, quantity="cpu_seconds")
        times = fits.set_index(REPLICATE_KEYS)["value"].astype(float)
        labels = tables["methods"].set_index("method")["label"]

        rivals = values.index.unique("method").difference(OURS)
        ratios = {rival: ratios_by_dataset(values, self.ours, rival) for rival in rivals}
        medians = pd.Series({rival: ratios[rival].median() for rival in rivals})
        # A rival that gains less than nothing gives a negative ratio, and is the weakest.
        strongest = _worst_of(medians[medians >= 0], is_higher_better)
        for rival in dict.fromkeys([self.usual_rival, strongest]):
            worst_dataset = _worst_of(ratios[rival], is_higher_better)
            slowdowns = ratios_by_dataset(times, self.ours, rival)
            yield {
                "what is compared": self.heading if rival == self.usual_rival else "",
                "rival": f"**{labels[rival]}**" if rival == strongest else labels[rival],
                "median": f"{medians[rival]:.2f} ×",
                "worst": f"{ratios[rival][worst_dataset]:.2f} × on `{worst_dataset}`",
                "warm CPU: median, worst": f"{_cost(slowdowns.median())}, {_cost(slowdowns.max())}",
            }


HEADLINES = (
    Headline(
        heading="`embed`: k-NN errors in one sample",
        snapshot="samples",
        track="unselected",
        score="knn_error",
        ours="embed",
        usual_rival="scanpy",
    ),
    Headline(
        heading="`embed`: k-NN errors across batches",
        snapshot="studies",
        track="integration",
        score="knn_error_across_batches",
        ours="integrate_embed",
        usual_rival="integrate_harmony",
    ),
    Headline(
        heading="`transfer_labels`: wrong labels",
        snapshot="studies",
        track="transfer",
        score="accuracy",
        ours="transfer_labels",
        usual_rival="transfer_celltypist",
    ),
    Headline(
        heading="`denoise`: Open Problems' squared error",
        snapshot="studies",
        track="denoising",
        score="squared_error",
        ours="denoise",
        usual_rival="denoise_magic",
    ),
    Headline(
        heading="`denoise`: likelihood gained, where more is better",
        snapshot="studies",
        track="denoising",
        score="likelihood_gain",
        ours="denoise",
        usual_rival="denoise_magic",
    ),
)


def ratios_by_dataset(values: pd.Series, ours: str, rival: str) -> pd.Series:
    """Return our mean over the rival's on each dataset. Where both are zero, that is 1.

    `values` is indexed by dataset, method and replicate. Only the replicates that both have count.
    """
    means = values.unstack("method")[[ours, rival]].dropna().groupby("dataset").mean()
    return (means[ours] / means[rival]).mask(means[ours] == means[rival], 1)


def _worst_of(ratios: pd.Series, is_higher_better: bool) -> str:
    """Return the name of the ratio that is worst for us."""
    return str(ratios.idxmin() if is_higher_better else ratios.idxmax())


def _cost(ratio: float) -> str:
    """Return a ratio of costs with two digits, or as a whole number from ten on."""
    return f"{ratio:#.2g} ×" if ratio < 10 else f"{ratio:.0f} ×"
