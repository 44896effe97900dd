"""Simulate the mixtures of Figure S1, and solve for the outliers that theory predicts."""

from rmtspca.benchmark.recording import stamped
from rmtspca.benchmark.results.writing import write_table
from rmtspca.benchmark.scores.spiked_models import SHOWN_SHARE, panels
from rmtspca.benchmark.seeds import seed_of

params, shown, predicted = snakemake.params, [], []
with stamped(snakemake):
    simulated = (
        panels(params.cells, params.genes, seed_of(snakemake, "spiked models"))
        if params.wanted
        else []
    )
    for panel, eigenvalues, predictions in simulated:
        shown += [
            {"panel": panel, "eigenvalue": one}
            for one in eigenvalues[: round(SHOWN_SHARE * eigenvalues.size)]
        ]
        for equation, values in predictions.items():
            predicted += [
                {"panel": panel, "equation": equation, "eigenvalue": value} for value in values
            ]
    write_table(snakemake.output.eigenvalues, ("panel", "eigenvalue"), shown)
    write_table(snakemake.output.predictions, ("panel", "equation", "eigenvalue"), predicted)
