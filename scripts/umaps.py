"""Lay out each method's embedding of one replicate in two dimensions."""

from pathlib import Path

import scanpy

from rmtspca.benchmark.data.stored import CellSet, load_arrays, load_labels
from rmtspca.benchmark.recording import Record, recorded
from rmtspca.benchmark.seeds import seed_for
from rmtspca.linalg.matrices import Array

MOST_DRAWN = 3000  # cells, which a small panel can still show
EPOCHS = 200  # UMAP's default for many cells; its 500 for few draw much the same picture


def umap_of(embedding: Array, seed: int) -> Array:
    """Return scanpy's UMAP of an embedding, as cells × 2, rounded to keep the table small."""
    adata = scanpy.AnnData(embedding)
    scanpy.pp.neighbors(adata, use_rep="X", transformer="sklearn")
    scanpy.tl.umap(adata, maxiter=EPOCHS, random_state=seed)
    return adata.obsm["X_umap"].astype(float).round(2)


@recorded(snakemake, "umaps", optional=("method",))
def main(record: Record, earlier: dict[str, Record]) -> None:
    """Record each drawn cell's place after each method, with its type and its batch."""
    labels = load_labels(snakemake.input.labels)
    replicate = CellSet.load(snakemake.input.cells)
    batch_of = dict(zip(replicate.cells, replicate.batches, strict=False))  # there may be none
    seed = seed_for(snakemake.params.seed, record.keys["dataset"], "umap")
    for path in snakemake.input.rows:
        result = load_arrays(path)
        if not result:  # the method failed
            continue
        points = umap_of(result["embedding"][:MOST_DRAWN], seed)
        for cell, (x, y) in zip(result["cells"][:MOST_DRAWN], points, strict=True):
            row = {"cell_type": labels[cell], "x": x, "y": y, "batch": batch_of.get(cell, "")}
            record.add_rows("umaps", {"method": Path(path).stem} | row)
