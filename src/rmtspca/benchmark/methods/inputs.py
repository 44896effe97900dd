"""The files that a method's command can name. Only those that it does name are written."""

from pathlib import Path

from rmtspca.benchmark.methods.job import Job

INPUT_FILES = {
    "matrix": "matrix.mtx",
    "cells": "cells.txt",
    "genes": "genes.txt",
    "size_factors": "size_factors.txt",
    "h5ad": "cells.h5ad",
    "full_matrix": "full_matrix.mtx",
    "full_cells": "full_cells.txt",
    "full_h5ad": "full_cells.h5ad",
}


def write_input(placeholder: str, job: Job, folder: Path) -> Path:
    path = folder / INPUT_FILES[placeholder]
    cells = job.full_set if placeholder.startswith("full_") else job.subsample
    match placeholder.removeprefix("full_"):
        case "matrix":
            import scipy.io

            scipy.io.mmwrite(path, job.values_of(cells), symmetry="general")
        case "h5ad":
            import anndata

            adata = anndata.AnnData(job.values_of(cells), uns={"rank": job.rank, "seed": job.seed})
            adata.obs_names, adata.var_names = cells.cells.tolist(), cells.genes.tolist()
            adata.obs["size_factor"] = cells.size_factors
            adata.write_h5ad(path)
        case listed:
            path.write_text("".join(f"{value}\n" for value in getattr(cells, listed)), encoding="utf-8")
    return path
