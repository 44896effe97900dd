"""One simulated study as the files that users would have. They are made once, and then kept."""

import shutil
from dataclasses import dataclass
from pathlib import Path

import anndata
import h5py
import numpy as np
import scipy.io

from speed.datasets import prepared, simulated_study

REFERENCE_CELLS = 2000  # at most, whatever the size of the query
MAX_CSV_CELLS = 5000  # a dense table of more would take gigabytes


@dataclass(frozen=True)
class Inputs:
    """The files of a study of so many cells and genes, in a folder of their own under `cache`."""

    cache: Path
    n_cells: int
    n_genes: int

    def path(self, name: str) -> Path:
        """Return the path of one file, having written all of them if they are not there yet."""
        folder = self.cache / f"{self.n_cells}x{self.n_genes}"
        if not folder.exists():
            draft = folder.with_suffix(".draft")  # so that an interrupted run leaves no half
            shutil.rmtree(draft, ignore_errors=True)
            draft.mkdir(parents=True)
            _write_study(draft, self.n_cells, self.n_genes)
            draft.rename(folder)
        return folder / name


def _write_study(folder: Path, n_cells: int, n_genes: int) -> None:
    """Write the counts in each format, their prepared values, and other cells as a reference."""
    both = simulated_study(n_cells + min(n_cells, REFERENCE_CELLS), n_genes)
    cells = both[:n_cells].copy()
    cells.write_h5ad(folder / "counts.h5ad")
    both[n_cells:].copy().write_h5ad(folder / "reference.h5ad")
    anndata.AnnData(prepared(cells.X)).write_h5ad(folder / "prepared.h5ad")
    _write_10x_h5(folder / "counts.h5", cells)
    _write_10x_folder(folder / "mtx", cells)
    if n_cells <= MAX_CSV_CELLS:
        cells.to_df().astype(int).to_csv(folder / "counts.csv")


def _write_10x_h5(path: Path, cells: anndata.AnnData) -> None:
    """Write counts as Cell Ranger 2 does."""
    genes = np.array(cells.var_names, dtype="S")
    arrays = {
        "data": cells.X.data.astype(np.int32),
        "indices": cells.X.indices,
        "indptr": cells.X.indptr,
        "shape": [cells.n_vars, cells.n_obs],
        "barcodes": np.array(cells.obs_names, dtype="S"),
        "genes": genes,
        "gene_names": genes,
    }
    with h5py.File(path, "w") as file:
        file.create_group("genome").update(arrays)


def _write_10x_folder(folder: Path, cells: anndata.AnnData) -> None:
    """Write counts as a Matrix Market file and two lists, as Cell Ranger 2 does."""
    folder.mkdir()
    scipy.io.mmwrite(folder / "matrix.mtx", cells.X.T.astype(np.int32))
    (folder / "genes.tsv").write_text("".join(f"{gene}\t{gene}\n" for gene in cells.var_names))
    (folder / "barcodes.tsv").write_text("".join(f"{cell}\n" for cell in cells.obs_names))
