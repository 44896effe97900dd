"""What every command does with its outputs: keeping them off its inputs, and writing an h5ad in chunks."""

import os
import sys
from pathlib import Path
from typing import Any

import anndata
import h5py
import numpy as np
from scipy import sparse

from rmtspca.common.atomic import atomic_path
from rmtspca.common.errors import InputError
from rmtspca.common.progress import stage
from rmtspca.io.containers import zarr_store
from rmtspca.io.hdf5_writer import new_hdf5
from rmtspca.linalg.chunks import Chunks


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def check_outputs(sources: list[Path], outputs: list[Path]) -> None:
    """Before the work, so that none of it is lost."""
    if outputs[0].suffix != ".h5ad":
        raise InputError(f"The output {outputs[0]} must end in .h5ad. For text, add --tsv.")
    # A missing folder is made when the output is written, so absent/../name is the file `name`.
    targets = [Path(os.path.realpath(path)) for path in outputs]
    if len(set(targets)) < len(outputs):
        raise InputError("Two of the outputs have the same name.")
    for path, target in zip(outputs, targets, strict=True):
        if any(_is_part_of(source, target) for source in sources):
            raise InputError(
                f"{path} is the input, or a part of it, and is never overwritten. Choose another name."
            )
        folder = next((parent for parent in target.parents if parent.exists()), target)
        if target.is_dir() or not folder.is_dir() or not os.access(folder, os.W_OK):
            raise InputError(
                f"{path} cannot be written: it is a folder, or {folder} is not a folder that you can write to."
            )


def _is_part_of(source: Path, target: Path) -> bool:
    if source.is_dir() and (store := zarr_store(source)) and target.is_relative_to(store.resolve()):
        return True
    if not target.is_file():
        return False
    files = list(source.rglob("*")) if source.is_dir() else [source]
    # A matrix may take its names from the files beside it, and none of those is named like an output.
    if source.is_file() and not target.name.endswith(
        (".h5ad", ".html", ".htm", ".embedding.tsv", ".loadings.tsv", ".top_genes.tsv")
    ):
        files += source.parent.iterdir()
    return any(file.exists() and target.samefile(file) for file in files)


def write_h5ad(
    path: Path,
    adata: anndata.AnnData,
    matrices: dict[str, Chunks],
    dense: tuple[str, ...] = (),
    source: Path | None = None,
) -> None:
    """`matrices` go to their places a chunk at a time, so they need not fit in memory. Those of `source` are copied."""
    adata.strings_to_categoricals()
    with atomic_path(path) as draft, new_hdf5(draft) as (file, require_room):
        anndata.io.write_elem(file, "/", adata, dataset_kwargs={"compression": "gzip"})
        file.pop("raw", None)  # an empty one, which older anndata cannot read
        if source:
            with h5py.File(source) as original:
                for place in [
                    "X",
                    "raw",
                    *(f"layers/{name}" for name in original.get("layers", ())),
                ]:
                    if place in original and place not in matrices:
                        require_room()
                        file.pop(place, None)
                        original.copy(place, file, place)
        for place, chunks in matrices.items():
            file.pop(place, None)
            done = 0
            for chunk in chunks:
                require_room()
                stage(f"writing {place}", done / chunks.shape[0])
                (_append_dense if place in dense else _append_sparse)(
                    file, place, chunk, done, chunks
                )
                done += chunk.shape[0]


def _append_sparse(file: h5py.File, place: str, chunk: Any, done: int, chunks: Chunks) -> None:
    if done:
        anndata.io.sparse_dataset(file[place]).append(sparse.csr_matrix(chunk))
        return
    # Unpacking is as quick at any level, and the lowest writes an atlas several times sooner.
    options = (
        {"compression_opts": 4}
        if chunks.is_in_memory
        else {"compression_opts": 1, "indptr_dtype": np.int64}
    )
    anndata.io.write_elem(
        file, place, sparse.csr_matrix(chunk), dataset_kwargs={"compression": "gzip"} | options
    )


def _append_dense(file: h5py.File, place: str, chunk: Any, done: int, chunks: Chunks) -> None:
    """Not compressed: such values hardly shrink, and it would take longer than making them."""
    if not done:
        file.create_dataset(place, chunks.shape, np.float32).attrs.update(
            {"encoding-type": "array", "encoding-version": "0.2.0"}
        )
    file[place][done : done + len(chunk)] = chunk
