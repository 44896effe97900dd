"""Simulate the mixtures of Figure S1, and solve for the outliers that theory predicts."""

from rmtspca.benchmark.recording import stamped
from rmtspca.benchmark.results.writing import write_table
from rmtspca.benchmark.scores.spiked_models import Panel, panels
from rmtspca.benchmark.seeds import seed_of

SHOWN_SHARE = 1 / 6  # of the eigenvalues, which reaches past all the outliers

with stamped(snakemake):
    params = snakemake.params
    simulated: list[Panel] = []
    if params.wanted:
        simulated = list(panels(params.cells, params.genes, seed_of(snakemake, "spiked models")))
    shown = [
        {"panel": panel.letter, "eigenvalue": eigenvalue}
        for panel in simulated
        for eigenvalue in panel.eigenvalues[: round(SHOWN_SHARE * params.genes)]
    ]
    predicted = [
        {"panel": panel.letter, "equation": equation, "eigenvalue": outlier}
        for panel in simulated
        for equation, outliers in panel.predictions.items()
        for outlier in outliers
    ]
    write_table(snakemake.output.eigenvalues, ("panel", "eigenvalue"), shown)
    write_table(snakemake.output.predictions, ("panel", "equation", "eigenvalue"), predicted)
