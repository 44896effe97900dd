"""The score step: everything that is measured on one method's output. Only here do labels meet it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from rmtspca.benchmark.data.stored import CELLS_FILE, CellSet, load_decomposition, load_labels
from rmtspca.benchmark.methods.runner import CURVE_FILE, SCALING_FILE
from rmtspca.benchmark.scores.reference import load_references, noise_reduction
from rmtspca.benchmark.step import Skip, Step
from rmtspca.common.errors import InputError, warn
from rmtspca.linalg.matrices import Array, scaled
from rmtspca.model.problem import Decomposition


def run(step: Step) -> None:
    measures = {"classify": _cell_types, "noise_reduction": _noise_reduction, "scaling": _scaling}
    left_out = {}
    for name, measure in measures.items():
        try:
            if step.settings[name]:
                measure(step)
        except Skip as skip:
            left_out[name] = str(skip)
    if left_out and not step.record.tables:
        raise Skip(" ".join(left_out.values()))
    step.record.details["left_out"] = left_out
    for reason in left_out.values():
        warn(reason)


def _outputs(step: Step) -> Iterator[tuple[str, dict[str, Array]]]:
    for row in step.settings["rows"]:
        if (path := step.inputs["method"] / f"{row}.npz").exists():
            with np.load(path) as stored:
                yield row, dict(stored)


def _cell_types(step: Step) -> None:
    from rmtspca.benchmark.scores.cell_types import classification_rows, silhouette

    known = load_labels(step.inputs["counts"]) or {}
    outputs = [(row, out["embedding"], np.array([known[cell] for cell in out["cells"]])) for row, out in _outputs(step)]
    for row, embedding, labels in outputs:
        step.add_rows("silhouette", {"method": row, "silhouette": silhouette(embedding, labels)})
    for row, embedding, labels in outputs:
        errors = classification_rows(embedding, labels, step.settings["classifiers"], step.settings["seed"])
        step.add_rows("classification", *({"method": row} | error for error in errors))


def _noise_reduction(step: Step) -> None:
    if (reference := step.earlier["reference"]).status != "ok":
        raise Skip(f"No noise reduction, as its reference {reference.status}: {reference.reason}")
    references, scales = load_references(step.inputs["reference"]), step.settings["penalty_scales"]

    def add(keys: dict[str, Any], loadings: Array, unpenalised: Array) -> None:
        for name, space in references.items():
            value = noise_reduction(loadings, unpenalised, space)
            step.add_rows("noise_reduction", keys | {"reference": name, "noise_reduction": value})

    outliers = load_decomposition(step.inputs["subsample"]).outlier_vectors
    with_loadings = {row: output["loadings"] for row, output in _outputs(step) if "loadings" in output}
    for row, loadings in with_loadings.items():
        add({"method": row, "point": "chosen", "penalty_scale": scales.get(row)}, loadings, outliers)
    if step.settings["grid"]:
        row, grid = step.settings["rows"][0], step.earlier["method"].details["grid"]
        with np.load(step.inputs["method"] / CURVE_FILE) as curve:
            fits = dict(zip(curve["scales"].tolist(), curve["loadings"], strict=True))
            points = [("grid", scale) for scale in grid]
            points += [("chosen", scales[row])] if row in scales and row not in with_loadings else []
            for point, scale in points:
                add({"method": row, "point": point, "penalty_scale": scale}, fits[scale], curve["unpenalised"])


def _scaling(step: Step) -> None:
    """A rival's scales of the counts, beside those of biwhitening."""
    from rmtspca.benchmark.scores.scalings import corrected_eigenvalues, fit_of_law

    if not (step.inputs["method"] / SCALING_FILE).exists():
        raise InputError("The method declares `scaling=True`, but saved no scales.")
    counts = CellSet.load(step.inputs["subsample"] / CELLS_FILE).counts
    with np.load(step.inputs["method"] / SCALING_FILE) as stored:
        theirs = dict(stored)
    ours = Decomposition.by_biwhitening(counts)
    summary = fit_of_law(
        corrected_eigenvalues(scaled(counts, theirs["cell_scale"], theirs["gene_scale"])), *counts.shape
    )
    for side, own in (("cell", ours.cell_scale), ("gene", ours.gene_scale)):
        other = theirs[f"{side}_scale"]
        summary[f"{side}_correlation"] = float(np.corrcoef(other, own)[0, 1])
        pairs = zip(other / np.median(other), own / np.median(own), strict=True)
        step.add_rows("scales", *({"side": side, "rival": rival, "biwhitening": value} for rival, value in pairs))
    step.add_rows("scalings", summary)
