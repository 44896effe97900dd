"""Write a replicate, or the full set on its genes, as `replicate_input` offers it: unlabelled."""

import json
from pathlib import Path

import anndata
import scipy.io

from rmtspca.benchmark.data.protocol import matched_full_set
from rmtspca.benchmark.data.stored import DECOMPOSITION_FILE, CellSet, load_arrays
from rmtspca.benchmark.recording import Record, recorded
from rmtspca.common.atomic import atomic_path
from rmtspca.linalg.matrices import Matrix

subsample_folder = Path(snakemake.input.cells).parent
full_set_file = snakemake.input.get("full_set")


def as_anndata(matrix: Matrix, cells: CellSet) -> anndata.AnnData:
    """Return the matrix with its ids and size factors, and the replicate's rank and seed."""
    rank_and_seed = json.loads((subsample_folder / "settings.json").read_text())
    adata = anndata.AnnData(matrix, uns=rank_and_seed)
    adata.obs_names = cells.cells.tolist()
    adata.var_names = cells.genes.tolist()
    adata.obs["size_factor"] = cells.size_factors
    if cells.batches.size and not full_set_file:
        adata.obs["batch"] = cells.batches
    return adata


@recorded(snakemake, "replicate_files")
def main(record: Record, earlier: dict[str, Record]) -> None:
    """Write each output. Its name says what it holds, and its suffix in which format."""
    if full_set_file:
        cells = matched_full_set(Path(full_set_file).parent, subsample_folder)
    else:
        cells = CellSet.load(snakemake.input.cells)
    biwhitening = load_arrays(subsample_folder / DECOMPOSITION_FILE)
    contents = biwhitening | vars(cells) | {"log_normalised": cells.log_normalised()}

    for path in map(Path, snakemake.output.files):
        values = contents[path.stem.removeprefix("full_")]
        with atomic_path(path) as draft:
            if path.suffix == ".txt":
                draft.write_text("".join(f"{value}\n" for value in values), encoding="utf-8")
            elif path.suffix == ".mtx":
                scipy.io.mmwrite(draft, values, symmetry="general")
            else:
                as_anndata(values, cells).write_h5ad(draft)
