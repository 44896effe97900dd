"""Figure S1: simulated spectra, and the outliers that each equation predicts.

benchmark/scores/spiked_models.py has the model, and rmt/separable.py the equations. In those, λ is
an outlier, α an eigenvalue of the genes' covariance, and θ the strength of the mean.
"""

from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from rmtspca.benchmark.results.tables import Tables
from rmtspca.figures import style
from rmtspca.figures.catalogue import figure

PAPER_SHAPE = (3990, 3180)  # cells and genes
TITLES = {
    "a": "unequal cell variances,\nindependent spikes",
    "b": "unequal cell variances,\ncorrelated spikes",
    "c": "equal cell variances,\nindependent spikes",
    "d": "equal cell variances,\ncorrelated spikes",
}
EQUATIONS: dict[str, style.Look] = {
    "separable": {"label": "covariance spike: −1/g₂(λ) = α", "color": style.BLACK, "ls": "--"},
    "whitened": {"label": "whitened cells: −1/m̲(λ) = α", "color": style.GREEN, "ls": "-"},
    "mean": {"label": "mean spike: 1/D(λ) = θ", "color": style.RED, "ls": ":"},
}


@figure(track="paper", tables=["detail/spiked_eigenvalues", "detail/spiked_predictions"])
def figS1_outliers(tables: Tables) -> Figure:
    """Figure S1. Where theory puts the outliers.

    Simulated data with a spike in the covariance and another in the mean. With unequal cell
    variances the two equations hold only if the spikes are independent (a, not b). With equal
    ones, the equation for whitened cells holds either way (c, d). The cells' scores on the
    covariance spike are scaled to have exactly its variance, as in the limit that the theory
    describes. A free draw would miss that variance, since only a thirtieth of the cells carry it
    in a and b.
    """
    drawn = style.new_figure(11, 3.7)
    panels = drawn.subplots(1, len(TITLES), sharey=True)
    for axes, (letter, title) in zip(panels, TITLES.items(), strict=True):
        eigenvalues = tables.select("detail/spiked_eigenvalues", panel=letter)["eigenvalue"]
        axes.plot(range(1, len(eigenvalues) + 1), eigenvalues, ".", color=style.BLUE, zorder=3)
        for row in tables.select("detail/spiked_predictions", panel=letter).itertuples():
            axes.axhline(row.eigenvalue, lw=1.3, **EQUATIONS[row.equation])
        axes.set(yscale="log", ylim=(0.1, 80), xlabel="rank of eigenvalue", title=title)
        axes.yaxis.set(major_formatter="{x:g}", minor_locator=NullLocator())
        axes.set_title(letter, loc="left", weight="bold", size=12)
    panels[0].set_ylabel("eigenvalue")
    handles = [Line2D([], [], **look) for look in EQUATIONS.values()]
    drawn.legend(handles=handles, loc="outside upper center", ncols=len(handles))

    n_cells = tables.setting("spiked_models.cells")
    n_genes = tables.setting("spiked_models.genes")
    note = f"The simulated matrices have {n_cells:,} cells × {n_genes:,} genes"
    if tables.setting("compare_with_paper") and (n_cells, n_genes) != PAPER_SHAPE:
        note += f", where the paper has {PAPER_SHAPE[0]:,} × {PAPER_SHAPE[1]:,}"
    drawn.add_notes(f"{note}.")
    return drawn
