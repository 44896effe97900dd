"""The files that `rmtspca embed` writes."""

import io
import os
import re
from pathlib import Path

import anndata
import h5py
import numpy as np
import pandas as pd
from scipy import sparse

from rmtspca.common.atomic import atomic_path
from rmtspca.common.errors import InputError, warn
from rmtspca.common.progress import stage
from rmtspca.linalg.chunks import Chunks
from rmtspca.tools.stored import top_genes

TSV_PARTS = ("embedding", "loadings", "top_genes")
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_PLAIN_NUMBER = re.compile(r"[-+]\d+(\.\d+)?")


def check_outputs(source: Path, outputs: list[Path]) -> None:
    """Before the work, so that none of it is lost."""
    if outputs[0].suffix != ".h5ad":
        raise InputError(f"The output {outputs[0]} must end in .h5ad. For text, add --tsv.")
    if len({path.resolve() for path in outputs}) < len(outputs):
        raise InputError("Two of the outputs have the same name.")
    inputs = list(source.rglob("*")) if source.is_dir() else [source]
    for path in outputs:
        if path.exists() and any(file.exists() and path.samefile(file) for file in inputs):
            raise InputError(f"{path} is the input, or a part of it, and is never overwritten. Choose another name.")
        folder = next(parent for parent in path.absolute().parents if parent.exists())
        if path.is_dir() or not folder.is_dir() or not os.access(folder, os.W_OK):
            raise InputError(
                f"{path} cannot be written: it is a folder, or {folder} is not a folder that you can write to."
            )


def write_h5ad(path: Path, adata: anndata.AnnData, matrices: dict[str, Chunks]) -> None:
    """`matrices` go to their places in the file a chunk at a time, so they need not fit in memory."""
    with atomic_path(path) as draft:
        adata.write_h5ad(draft, compression="gzip")
        with h5py.File(draft, "r+") as file:
            for place, chunks in matrices.items():
                stage(f"writing {place}")
                _write_chunks(file, place, chunks)


def _write_chunks(file: h5py.File, place: str, chunks: Chunks) -> None:
    file.pop(place, None)
    # Unpacking is as quick at any level, and the lowest writes an atlas several times sooner.
    options = {"compression": "gzip", "compression_opts": 4 if chunks.is_in_memory else 1}
    for number, chunk in enumerate(map(sparse.csr_matrix, chunks)):
        if number:
            anndata.io.sparse_dataset(file[place]).append(chunk)
        else:
            wide_index = {} if chunks.is_in_memory else {"indptr_dtype": np.int64}
            anndata.io.write_elem(file, place, chunk, dataset_kwargs=options | wide_index)


def write_tsv(adata: anndata.AnnData, files: dict[str, Path], raw_names: bool) -> None:
    escaped: set[str] = set()
    for part, path in files.items():
        table = _table(adata, part)
        kind = "cell" if part == "embedding" else "gene"
        risky = {name for name in table[kind] if _FORMULA.match(name) and not _PLAIN_NUMBER.fullmatch(name)}
        if risky and not raw_names:
            table[kind], escaped = [f"'{name}" if name in risky else name for name in table[kind]], escaped | risky
        with atomic_path(path) as draft:
            table.to_csv(draft, sep="\t", index=False, float_format="%.6g")
    if escaped:
        warn(
            f"In the TSV files, {len(escaped):,} name(s) such as {min(escaped)!r} got a ' in front, so that a "
            "spreadsheet does not run them as formulas. --raw-names leaves them as they are."
        )


def _table(adata: anndata.AnnData, part: str) -> pd.DataFrame:
    if part == "top_genes":
        return top_genes(adata, 50)
    fitted = adata.var["highly_variable"].to_numpy()
    kind, names, values = (
        ("cell", adata.obs_names, adata.obsm["X_spca"])
        if part == "embedding"
        else ("gene", adata.var_names[fitted], adata.varm["sPCs"][fitted])
    )
    return pd.DataFrame(values, names, [f"sPC{number + 1}" for number in range(values.shape[1])]).reset_index(
        names=kind
    )


def write_report(adata: anndata.AnnData, path: Path, source: str, findings: list[str]) -> None:
    from rmtspca.common.pages import data_uri, write_page
    from rmtspca.tools.diagnostics import plot_diagnostics

    image = io.BytesIO()
    plot_diagnostics(adata).savefig(image, format="png", dpi=130)
    genes = top_genes(adata)
    signed = (genes["gene"] + np.where(genes["loading"] > 0, " (+)", " (−)")).groupby(genes["component"]).agg(", ".join)
    write_page(
        path,
        Path(__file__).with_name("diagnostics.html.jinja"),
        source=source,
        shape=(adata.n_obs, int(adata.var["highly_variable"].sum())),
        solver=adata.uns["spca"]["params"]["solver"],
        findings=findings,
        image=data_uri(image.getvalue(), "image/png"),
        genes=signed.reset_index(name="top genes"),
    )
