"""An example figure. Put it in rules/figures/, and it is drawn and joins the report."""

from matplotlib.figure import Figure

from rmtspca.benchmark.results.tables import Tables
from rmtspca.figures.catalogue import figure


@figure(tables=["subsamples"])
def ranks(tables: Tables) -> Figure:
    """How many components does each replicate have?

    The number of eigenvalues above the edge of the Marchenko–Pastur law, on the main gene set.
    """
    rows = tables.select("subsamples", "main")
    drawn = Figure(figsize=(5, 3), layout="constrained")
    axes = drawn.subplots()
    axes.scatter(rows["rank"], rows["dataset"], alpha=0.5)
    axes.set_xlabel("rank")
    return drawn
