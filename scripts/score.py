"""Check a method's output, and apply each metric to it. Here the labels meet the result."""

import json
from pathlib import Path

from rmtspca.benchmark.data.stored import CellSet, load_arrays, load_labels
from rmtspca.benchmark.methods.admission import unfit_because
from rmtspca.benchmark.methods.contract import accept, accept_arrays, accept_denoised, accept_labels
from rmtspca.benchmark.metric import Result, Skip
from rmtspca.benchmark.recording import Record, recorded
from rmtspca.benchmark.scores.score import measure, take_over_costs
from rmtspca.benchmark.seeds import seed_of
from rmtspca.common.errors import InputError

told, files = snakemake.params.scoring, snakemake.input
folder = Path(files.cells).parents[1] / "methods" / told["name"]


def result_of(row: str, subsample: Record) -> Result:
    result = Result(row, seed_of(snakemake, "bootstraps"), told["config"], Path(files.cells))
    result.penalty_scale, result.whole_file = (
        told["penalty_scales"].get(row),
        next(map(Path, files.whole), None),
    )
    result.known_labels, result.lacking_type = (
        load_labels(files.labels),
        subsample.details["lacking_type"],
    )
    written, cells = (
        {kind: folder / name for kind, name in told["files"][row].items()},
        result.subsample,
    )
    if snakemake.wildcards.genes == "denoising":
        result.arrays = accept_denoised(written, cells.cells, cells.genes) | {"cells": cells.cells}
    elif snakemake.wildcards.genes == "transfer":
        result.cases = json.loads(Path(files.cases).read_text())
        queries = [cells.batches == case["query"] for case in result.cases]
        result.arrays = accept_labels(written["labels.tsv"], cells.cells, queries) | {
            "cells": cells.cells
        }
    elif told["embedding"]:
        result.arrays = accept(written, Path(files.cells), folder / f"{row}.npz", told["loadings"])
        if told["is_guarded"] and told["loadings"] and result.loadings is None:
            raise InputError(
                f"The output of {row} is refused: it declares `loadings=True`, but wrote none."
            )
    for path in files.eigenspaces:
        result.references = load_arrays(path)
        result.outlier_vectors = load_arrays(files.decomposition)["outlier_vectors"]
    return result


@recorded(
    snakemake, "score", ["reference", *["method"] * (not told["is_guarded"])], method=told["name"]
)
def main(record: Record, earlier: dict[str, Record]) -> None:
    if reason := unfit_because(told["name"], earlier["subsample"], told["integer_counts"]):
        raise Skip(reason)
    take_over_costs(record, earlier["method"] if told["is_guarded"] else None, told["benchmark"])
    results, left_out = [result_of(row, earlier["subsample"]) for row in told["files"]], {}
    if told["curve"]:
        results[0].curve = accept_arrays(folder / "curve.npz")
    if told["scaling"]:
        from rmtspca.benchmark.scores.scalings import compare_scales  # which loads the whole model

        summary, pairs = compare_scales(
            CellSet.load(files.cells).counts, accept_arrays(folder / "scaling.npz")
        )
        record.tables |= {"scalings": [summary], "scales": pairs}
    for name, declared in told["metrics"].items():
        try:
            if (
                "loadings" in declared["needs"]
                and (reference := earlier["reference"]).status != "ok"
            ):
                raise Skip(
                    f"No {name.replace('_', ' ')}, as its reference {reference.status}: {reference.reason}"
                )
            record.add_rows(name, *measure(name, declared, results))
        except Skip as skip:
            left_out[name] = str(skip)
    if left_out and not record.tables.keys() - {"fits"}:
        raise Skip(" ".join(dict.fromkeys(left_out.values())))
    record.details["left_out"] = left_out
