"""Check a method's output, and apply each metric to it. Here the labels meet the result."""

import json
from pathlib import Path

import numpy as np

from rmtspca.benchmark.data.stored import CellSet, load_arrays, load_labels, save_arrays
from rmtspca.benchmark.methods import contract
from rmtspca.benchmark.methods.admission import unfit_because
from rmtspca.benchmark.metric import Result
from rmtspca.benchmark.outcomes import Refused, Skip
from rmtspca.benchmark.recording import Record, recorded
from rmtspca.benchmark.scores.clusters import stop_worker
from rmtspca.benchmark.scores.score import measure, take_over_costs
from rmtspca.benchmark.seeds import seed_of
from rmtspca.benchmark.units import Unit
from rmtspca.common.errors import InputError
from rmtspca.linalg.matrices import Array

scoring = snakemake.params.scoring  # from `Plan.scoring`
files = snakemake.input
unit = Unit.of(snakemake.wildcards)
method_folder = Path(files.cells).parents[1] / "methods" / scoring["name"]
# A failed reference only costs the metrics of loadings. A rule with no guard has no record.
optional_steps = ["reference"] if scoring["is_guarded"] else ["reference", "method"]


def new_result(row: str, subsample: Record) -> Result:
    """Return all that a metric may know of a row, but for the method's own output."""
    result = Result(
        method=row,
        seed=seed_of(snakemake, "bootstraps"),
        config=scoring["config"],
        subsample_file=Path(files.cells),
        known_labels=load_labels(files.labels),
        whole_file=Path(files.whole[0]) if files.whole else None,
        penalty_scale=scoring["penalty_scales"].get(row),
        variant=unit.variant,
        lacking_type=subsample.details["lacking_type"],
        sorted_batch=subsample.details["sorted_batch"],
        cases=json.loads(Path(files.cases).read_text()),
    )
    if files.eigenspaces:
        result.references = load_arrays(files.eigenspaces[0])
        result.outlier_vectors = load_arrays(files.decomposition)["outlier_vectors"]
    return result


def accepted_arrays(result: Result) -> dict[str, Array]:
    """Return a row's output in the order of the replicate, if it keeps its track's contract."""
    written = {kind: method_folder / name for kind, name in scoring["files"][result.method].items()}
    cells = result.subsample.cells
    genes = result.subsample.genes
    if unit.track == "denoising":
        return contract.accept_denoised(written, cells, genes)
    if unit.track == "transfer":
        queries = [np.isin(cells, case["cells"]) for case in result.cases]
        return contract.accept_labels(written["labels.tsv"], cells, queries)
    if not scoring["embedding"]:
        return {}
    arrays = contract.accept_embedding(written, cells, genes, scoring["loadings"])
    owes_loadings = scoring["is_guarded"] and scoring["loadings"] and "result.h5ad" not in written
    if owes_loadings and "loadings" not in arrays:
        raise Refused("it declares `loadings=True`, but wrote none.")
    return arrays


def accept_outputs(record: Record, results: list[Result]) -> None:
    """Give each result its arrays, store its embedding, and compare any scales with ours."""
    for result in results:
        ids = {"cells": result.subsample.cells, "genes": result.subsample.genes}
        result.arrays = ids | accepted_arrays(result)
        if "embedding" in result.arrays:
            save_arrays(method_folder / f"{result.method}.npz", **result.arrays)
            dimensions = {"quantity": "dimensions", "value": result.embedding.shape[1]}
            record.add_rows("fits", {"method": result.method} | dimensions)
    if scoring["curve"]:
        results[0].curve = contract.accept_arrays(method_folder / "curve.npz")
    if scoring["scaling"]:
        from rmtspca.benchmark.scores.scalings import compare_scales

        scales = contract.accept_arrays(method_folder / "scaling.npz")
        summary, pairs = compare_scales(CellSet.load(files.cells).counts, scales)
        record.tables |= {"scalings": [summary], "scales": pairs}


def apply_metrics(record: Record, results: list[Result], reference: Record | None) -> None:
    """Add each metric's rows, and note why any metric was left out."""
    left_out = {}
    for name, declared in scoring["metrics"].items():
        if "loadings" in declared["needs"] and reference and reference.status != "ok":
            in_words = name.replace("_", " ")
            left_out[name] = (
                f"No {in_words}, as its reference {reference.status}: {reference.reason}"
            )
            continue
        try:
            record.add_rows(name, *measure(name, declared, results))
        except Skip as skip:
            left_out[name] = str(skip)
    has_scores = record.tables.keys() - {"fits"}
    if left_out and not has_scores:
        raise Skip(" ".join(dict.fromkeys(left_out.values())))
    record.details["left_out"] = left_out


@recorded(snakemake, "score", optional_steps, method=scoring["name"])
def main(record: Record, earlier: dict[str, Record]) -> None:
    """Score every row of one fit."""
    reason = unfit_because(scoring["name"], earlier["subsample"], scoring["integer_counts"])
    if reason:
        raise Skip(reason)
    method = earlier["method"] if scoring["is_guarded"] else None
    take_over_costs(record, method, scoring["benchmark"])
    results = [new_result(row, earlier["subsample"]) for row in scoring["files"]]
    try:
        accept_outputs(record, results)
    except InputError as error:
        raise Refused(f"The output of {scoring['name']} is refused: {error}") from None
    apply_metrics(record, results, earlier.get("reference"))
    stop_worker()
