"""The reference step: the outlier eigenspaces of more cells, which noise reduction is measured against."""

from pathlib import Path

import numpy as np

from rmtspca.benchmark.data.protocol import matched_full_set, stage
from rmtspca.benchmark.data.stored import CELLS_FILE, CellSet
from rmtspca.benchmark.step import Skip, Step
from rmtspca.linalg.matrices import Array
from rmtspca.linalg.subspaces import squared_distance
from rmtspca.model.problem import Decomposition

REFERENCE_FILE = "eigenspaces.npz"


def noise_reduction(loadings: Array, unpenalised: Array, reference: Array) -> float:
    """1 − d²(Q, W_ref)/d²(W, W_ref), with Q cut or padded to W's k columns so that the two compare."""
    fitted = np.zeros_like(unpenalised)
    fitted[:, : loadings.shape[1]] = loadings[:, : unpenalised.shape[1]]
    return 1 - squared_distance(fitted, reference) / squared_distance(unpenalised, reference)


def load_references(folder: Path) -> dict[str, Array]:
    with np.load(folder / REFERENCE_FILE) as stored:
        return dict(stored)


def run(step: Step) -> None:
    full = matched_full_set(step.inputs["full_set"], step.inputs["subsample"])
    drawn = CellSet.load(step.inputs["subsample"] / CELLS_FILE).cells
    spaces = {}
    for name, cells in (("full", full), ("held_out", full.subset(~np.isin(full.cells, drawn)))):
        found = Decomposition.by_biwhitening(cells.log_normalised(), step.settings["outlier_margin"])
        if found.rank == 0:
            raise Skip(f"The {name.replace('_', '-')} set has no outlier, so there is no noise reduction.")
        spaces[name] = found.outlier_vectors
        step.add_rows("stages", stage(f"reference_{name}", cells.counts.shape))
    np.savez(step.out / REFERENCE_FILE, full=spaces["full"], held_out=spaces["held_out"])
