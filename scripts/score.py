"""Apply each metric to one method on one replicate. Only here and in the cell series do labels meet a result."""

from pathlib import Path

import numpy as np

from rmtspca.benchmark.data.stored import load_arrays, load_labels
from rmtspca.benchmark.metric import Result, Skip
from rmtspca.benchmark.recording import Record, recorded
from rmtspca.benchmark.scores.score import measure
from rmtspca.common.errors import warn

settings, files = snakemake.params.settings, snakemake.input


def results_of(method: Record) -> list[Result]:
    shared = (settings["seed"], settings["config"], Path(files.cells))
    results = [Result(row, *shared, penalty_scale=settings["penalty_scales"].get(row)) for row in settings["rows"]]
    for result, path in zip(results, files.rows, strict=False):  # a method that only draws a curve has no such file
        result.arrays, result.known_labels = load_arrays(path), load_labels(files.labels)
        result.whole_file = next(map(Path, files.whole), None)
    for path in files.curve:
        results[0].curve = load_arrays(path) | {"grid": np.array(method.details["grid"])}
    for path in files.eigenspaces:
        for result in results:
            result.references = load_arrays(path)
            result.outlier_vectors = load_arrays(files.decomposition)["outlier_vectors"]
    return results


@recorded(snakemake, "score", optional=("reference",))
def main(record: Record, earlier: dict[str, Record]) -> None:
    results, left_out = results_of(earlier["method"]), {}
    for name, declared in settings["metrics"].items():
        try:
            if "loadings" in declared["needs"] and (reference := earlier["reference"]).status != "ok":
                raise Skip(f"No {name.replace('_', ' ')}, as its reference {reference.status}: {reference.reason}")
            record.add_rows(name, *measure(name, snakemake.params.files[name], declared, results))
        except Skip as skip:
            left_out[name] = str(skip)
    if not record.tables:
        raise Skip(" ".join(dict.fromkeys(left_out.values())))
    record.details["left_out"] = left_out
    for reason in left_out.values():
        warn(reason)
