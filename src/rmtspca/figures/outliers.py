"""Figure S1: simulated spectra, and the outliers that each equation predicts."""

from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from rmtspca.benchmark.results.tables import Tables
from rmtspca.figures import style
from rmtspca.figures.catalogue import figure

PAPER_SHAPE = (3990, 3180)
TITLES = {
    "a": "unequal cell variances,\nindependent spikes",
    "b": "unequal cell variances,\ncorrelated spikes",
    "c": "equal cell variances,\nindependent spikes",
    "d": "equal cell variances,\ncorrelated spikes",
}
EQUATIONS: dict[str, dict[str, Any]] = {
    "separable": {"label": "covariance spike: −1/g₂(λ) = α", "color": style.BLACK, "ls": "--"},
    "whitened": {
        "label": "whitened cells: −1/m̲(λ) = α",
        "color": style.GREEN,
        "ls": "-",
    },
    "mean": {"label": "mean spike: 1/D(λ) = θ", "color": style.RED, "ls": ":"},
}


@figure(tables=["detail/spiked_eigenvalues", "detail/spiked_predictions"])
def figS1_outliers(tables: Tables) -> Figure:
    """Figure S1. Where theory puts the outliers.

    Simulated data with a spike in the covariance and another in the mean. With unequal cell variances the two
    equations hold only if the spikes are independent (a, not b). With equal ones, the equation for whitened cells
    holds either way (c, d).
    """
    figure = style.new_figure(12, 4.2)
    for axes, (panel, title) in zip(
        figure.subplots(1, 4, sharey=True), TITLES.items(), strict=True
    ):
        eigenvalues = tables.select("detail/spiked_eigenvalues", panel=panel)["eigenvalue"]
        axes.plot(range(1, len(eigenvalues) + 1), eigenvalues, ".", color=style.BLUE, zorder=3)
        for row in tables.select("detail/spiked_predictions", panel=panel).itertuples():
            axes.axhline(row.eigenvalue, lw=1.3, **EQUATIONS[row.equation])
        axes.set(
            yscale="log",
            ylim=(0.1, 80),
            xlabel="rank of eigenvalue",
            ylabel="eigenvalue" if panel == "a" else "",
            title=title,
        )
        axes.yaxis.set(major_formatter="{x:g}", minor_locator=NullLocator())
        axes.set_title(panel, loc="left", weight="bold", size=12)
    figure.legend(
        handles=[Line2D([], [], **look) for look in EQUATIONS.values()],
        loc="outside upper center",
        ncols=3,
    )
    shape = (tables.setting("spiked_models.cells"), tables.setting("spiked_models.genes"))
    smaller = (
        "" if shape == PAPER_SHAPE else ", where the paper has {:,} × {:,}".format(*PAPER_SHAPE)
    )
    style.footnote(figure, f"Simulated data, {shape[0]:,} cells × {shape[1]:,} genes{smaller}.")
    return figure
