"""Write a replicate, or the full set on its genes, as `replicate_input` offers it. No file holds a label."""

import json
from pathlib import Path

import anndata
import scipy.io

from rmtspca.benchmark.data.protocol import matched_full_set
from rmtspca.benchmark.data.stored import DECOMPOSITION_FILE, CellSet, load_arrays
from rmtspca.benchmark.recording import Record, recorded
from rmtspca.common.atomic import atomic_path


@recorded(snakemake, "replicate_files")
def main(record: Record, earlier: dict[str, Record]) -> None:
    subsample, full_set = Path(snakemake.input.cells).parent, snakemake.input.get("full_set")
    cells = (
        matched_full_set(Path(full_set).parent, subsample)
        if full_set
        else CellSet.load(snakemake.input.cells)
    )
    content = (
        load_arrays(subsample / DECOMPOSITION_FILE)
        | vars(cells)
        | {"log_normalised": cells.log_normalised()}
    )
    for path in map(Path, snakemake.output.files):
        values = content[path.stem.removeprefix("full_")]
        with atomic_path(path) as draft:
            if path.suffix == ".txt":
                draft.write_text("".join(f"{value}\n" for value in values), encoding="utf-8")
            elif path.suffix == ".mtx":
                scipy.io.mmwrite(draft, values, symmetry="general")
            else:
                adata = anndata.AnnData(
                    values, uns=json.loads((subsample / "settings.json").read_text())
                )
                adata.obs_names, adata.var_names = cells.cells.tolist(), cells.genes.tolist()
                adata.obs["size_factor"] = cells.size_factors
                if cells.batches.size and not full_set:
                    adata.obs["batch"] = cells.batches
                adata.write_h5ad(draft)
