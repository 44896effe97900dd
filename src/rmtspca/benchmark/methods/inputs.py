"""A replicate in the formats that other programs read. None of them holds a label."""

from pathlib import Path

from rmtspca.benchmark.data.stored import CellSet
from rmtspca.common.atomic import atomic_path, write_text
from rmtspca.linalg.matrices import Array, Matrix


def write_mtx(path: str | Path, values: Matrix) -> None:
    import scipy.io

    with atomic_path(path) as draft:
        scipy.io.mmwrite(draft, values, symmetry="general")


def write_h5ad(path: str | Path, values: Matrix, cells: CellSet, rank: int, seed: int) -> None:
    import anndata

    adata = anndata.AnnData(values, uns={"rank": rank, "seed": seed})
    adata.obs_names, adata.var_names = cells.cells.tolist(), cells.genes.tolist()
    adata.obs["size_factor"] = cells.size_factors
    with atomic_path(path) as draft:
        adata.write_h5ad(draft)


def write_lines(path: str | Path, values: Array) -> None:
    write_text(path, "".join(f"{value}\n" for value in values))
