"""Making a dataset's stand-in, and the config that runs the paper preset on the stand-ins."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from rehearsal.cells import PROFILES, cell_depths, draw_counts, gene_means
from rehearsal.layouts import WRITERS, Cells
from rmtspca.benchmark.data.fetch import Source
from rmtspca.benchmark.planning.config import file_sources, merged, read_yaml

ROOT = Path(__file__).parents[2]
CATALOGUE = read_yaml(ROOT / "config/datasets.yaml")
MITOCHONDRIAL_IDS = CATALOGUE["Jensen2022"]["qc"]["mito_genes"]
MITOCHONDRIAL_RANK = 100  # of the first such gene by mean count, which gives them about 1% of all
FEWEST_CELLS = 200  # in a subsample at a small scale, so that it still has components
AS_DNA = str.maketrans("0123", "ACGT")
WHOLE_RUN = "rehearsal"
TUNED_RUN = "rehearsal_tuned"
NETWORKS = ("scvi", "dca")
SHORT_TUNING = {"trials": 2, "epochs": 5}  # enough to make every figure


def simulate(name: str, scale: float) -> Cells:
    """Return the stand-in's cells: this share of the dataset's, with all its genes."""
    rng = np.random.default_rng(list(name.encode()))
    profile = PROFILES[name]
    expected = CATALOGUE[name]["expected"]
    n_cells = round(scale * expected["cells"])
    n_genes = expected["genes"]
    # Stuart2019 loses most of its cells for want of a label, which `write_stuart` sees to.
    n_lost = 0 if name == "Stuart2019" else expected["cells"] - expected["cells_after_qc"]

    means = gene_means(profile, n_genes, expected["genes_after_qc"])
    ranks = rng.permutation(n_genes)
    depths = cell_depths(profile, n_cells, round(scale * n_lost), CATALOGUE[name]["qc"], rng)
    counts, types = draw_counts(means[ranks], depths, profile.cell_types, rng)

    gene_ids = [f"ENSG{number:011}" for number in range(n_genes)]
    symbols = [f"SIM{number}" for number in range(n_genes)]
    by_rank = np.argsort(ranks)
    for number, gene_id in enumerate(MITOCHONDRIAL_IDS):
        gene = by_rank[MITOCHONDRIAL_RANK + number]
        gene_ids[gene] = gene_id
        symbols[gene] = f"MT-SIM{number}"
    return Cells(
        counts=counts,
        barcodes=[_barcode(number) for number in range(n_cells)],
        gene_ids=gene_ids,
        symbols=symbols,
        labels=[f"simulated type {number + 1}" for number in types],
    )


def make(name: str, scale: float, served: Path) -> None:
    """Write the stand-in's files to `served/name`, unless they are there. It appears only whole."""
    if (served / name).exists():
        return
    print(f"Simulating a stand-in for {name}.", flush=True)
    served.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=served) as scratch:
        draft = Path(scratch, name)
        draft.mkdir()
        paths = {role: draft / file for role, file in file_names(name).items()}
        WRITERS[name](simulate(name, scale), paths, Path(scratch))
        draft.rename(served / name)


def file_names(name: str) -> dict[str, str]:
    """Return the name of each of the real dataset's files, by its role."""
    return {role: Source(**source).name for role, source in file_sources(CATALOGUE[name]).items()}


def rehearsal_config(names: list[str], scale: float, address: str) -> dict[str, Any]:
    """Return the paper preset with one replicate and short searches, on these stand-ins."""
    defaults = read_yaml(ROOT / "config/defaults.yaml")
    preset = read_yaml(ROOT / "config/paper.yaml")
    changes = {
        "name": WHOLE_RUN,
        "title": "A rehearsal on simulated stand-ins, with none of the paper's cells",
        "datasets": [_entry(name, scale, address) for name in names],
        "replicates": dict.fromkeys(defaults["replicates"], 1),
        "tuning": SHORT_TUNING,
        "full_set_cells": round(scale * defaults["full_set_cells"]),
        "cells": max(round(scale * defaults["cells"]), FEWEST_CELLS),
    }
    if preset["spectrum_dataset"] not in names:
        changes["spectrum_dataset"] = names[0]
    return merged(preset, changes)


def tuning_config(rehearsal: dict[str, Any]) -> dict[str, Any] | None:
    """Return a config with the paper's whole searches, on the main genes of one stand-in.

    That is the first with labels, as the networks run on no other. Without one, return None.
    """
    labelled = [entry for entry in rehearsal["datasets"] if "labels" in CATALOGUE[entry["name"]]]
    if not labelled:
        return None
    changes = {
        "name": TUNED_RUN,
        "datasets": labelled[:1],
        "spectrum_dataset": labelled[0]["name"],
        "methods": list(NETWORKS),
        "gene_sets": {"alternative": None, "wide": None},
        "tuning": read_yaml(ROOT / "config/defaults.yaml")["tuning"],
    }
    return merged(rehearsal, changes)


def _entry(name: str, scale: float, address: str) -> dict[str, Any]:
    """Return what turns a built-in dataset into its stand-in. Every address is replaced."""
    urls = {role: f"{address}/{name}/{file}" for role, file in file_names(name).items()}
    shape = CATALOGUE[name]["expected"]
    expected = {"cells": round(scale * shape["cells"]), "genes": shape["genes"]}
    # What is known of the real cells does not hold for these.
    expected |= dict.fromkeys(["cells_after_qc", "genes_after_qc", "spot_check"])
    entry: dict[str, Any] = {
        "name": name,
        "technology": "simulated",  # so that no claim counts as a reproduction
        "credit": f"Simulated, in the shape and layout of {name}.",
        "url": urls["counts0"],
        "sha256": None,
        "size": None,
        "expected": expected,
    }
    if "labels" in urls:
        entry["labels"] = {"url": urls["labels"]}
    if "fallback_labels" in urls:
        entry["labels"]["fallback"] = {"url": urls["fallback_labels"]}
    return entry


def _barcode(number: int) -> str:
    """Return a barcode in the style of 10x."""
    return np.base_repr(number, 4).zfill(16).translate(AS_DNA) + "-1"
