"""Set the label-free check beside the held-out noise reduction, for each method that declares `check`."""

import runpy

from rmtspca.benchmark.data.stored import CellSet, load_arrays, load_decomposition
from rmtspca.benchmark.recording import Record, recorded
from rmtspca.benchmark.scores.check import verdicts
from rmtspca.model.problem import Problem


@recorded(snakemake, "check")
def main(record: Record, earlier: dict[str, Record]) -> None:
    methods = {name: runpy.run_path(script)["bases"] for name, script in snakemake.params.scripts.items()}
    X = CellSet.load(snakemake.input.cells).log_normalised()
    whole = Problem(X, load_decomposition(snakemake.input.decomposition))
    held_out = load_arrays(snakemake.input.eigenspaces)["held_out"]
    record.add_rows("check", *verdicts(X, whole, held_out, methods, snakemake.params.settings))
