"""Simulate the mixtures of Figure S1, and solve for the outliers that theory predicts."""

from rmtspca.benchmark.recording import stamped
from rmtspca.benchmark.results.writing import write_table
from rmtspca.benchmark.scores.spiked_models import SHOWN_SHARE, panels

settings, shown, predicted = snakemake.params.settings, [], []
with stamped(snakemake):
    for panel, eigenvalues, predictions in panels(settings["cells"], settings["genes"], settings["seed"]):
        shown += [
            {"panel": panel, "eigenvalue": value} for value in eigenvalues[: round(SHOWN_SHARE * eigenvalues.size)]
        ]
        for equation, values in predictions.items():
            predicted += [{"panel": panel, "equation": equation, "eigenvalue": value} for value in values]
    write_table(snakemake.output.eigenvalues, ("panel", "eigenvalue"), shown)
    write_table(snakemake.output.predictions, ("panel", "equation", "eigenvalue"), predicted)
