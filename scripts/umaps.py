"""Lay out each method's embedding of one replicate in two dimensions."""

from itertools import repeat
from pathlib import Path

import scanpy

from rmtspca.benchmark.data.stored import CellSet, load_arrays, load_labels
from rmtspca.benchmark.recording import Record, recorded
from rmtspca.benchmark.scores.clusters import neighbour_graph
from rmtspca.benchmark.seeds import seed_for

MOST_DRAWN = 3000  # cells, which a small panel can still show
EPOCHS = 200  # UMAP's default for many cells; its 500 for few draw much the same picture


@recorded(snakemake, "umaps", optional=("method",))
def main(record: Record, earlier: dict[str, Record]) -> None:
    labels, seed = (
        load_labels(snakemake.input.labels),
        seed_for(snakemake.params.seed, record.keys["dataset"], "umap"),
    )
    for path in snakemake.input.rows:
        if result := load_arrays(path):  # it is empty where the method failed
            adata = scanpy.AnnData(result["embedding"][:MOST_DRAWN])
            adata.obsp["connectivities"] = neighbour_graph(adata.X)
            adata.uns["neighbors"] = {"params": {"method": "umap", "use_rep": "X"}}
            scanpy.tl.umap(adata, maxiter=EPOCHS, random_state=seed)
            points, batches = (
                adata.obsm["X_umap"].astype(float).round(2),
                CellSet.load(snakemake.input.cells).batches,
            )
            for cell, (x, y), batch in zip(
                result["cells"], points, [*batches] or repeat(""), strict=False
            ):
                point = {"cell_type": labels[cell], "x": x, "y": y, "batch": batch}
                record.add_rows("umaps", {"method": Path(path).stem} | point)
