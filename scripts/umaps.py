"""Lay out each method's embedding of one replicate in two dimensions."""

from pathlib import Path

from rmtspca.benchmark.data.stored import load_arrays, load_labels
from rmtspca.benchmark.recording import Record, recorded
from rmtspca.benchmark.scores.layout import umap_layout

settings = snakemake.params.settings


@recorded(snakemake, "umaps", optional=("method",))
def main(record: Record, earlier: dict[str, Record]) -> None:
    labels = load_labels(snakemake.input.labels)
    for path in snakemake.input.rows:
        if result := load_arrays(path):  # it is empty where the method failed
            cells, embedding = (result[name][: settings["most_cells"]] for name in ("cells", "embedding"))
            points = umap_layout(embedding, settings["seed"]).round(2).tolist()
            rows = (
                {"method": Path(path).stem, "cell_type": labels[cell], "x": x, "y": y}
                for cell, (x, y) in zip(cells, points, strict=True)
            )
            record.add_rows("umaps", *rows)
