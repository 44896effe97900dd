"""What every command does with its files: opening the inputs, and keeping the outputs off them."""

import os
import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rmtspca.cli.options import READER_OPTIONS
from rmtspca.common.errors import InputError
from rmtspca.io.containers import zarr_store
from rmtspca.io.opening import OpenedCells, open_cells

# No reader takes names from a file beside its matrix that ends in one of these.
_OUTPUT_ENDINGS = (".h5ad", ".html", ".htm", ".embedding.tsv", ".loadings.tsv", ".top_genes.tsv")


def say(message: str) -> None:
    """Tell the user what is happening, on standard error. Standard output has the findings."""
    print(message, file=sys.stderr, flush=True)


@contextmanager
def opened_input(arguments: Namespace) -> Iterator[OpenedCells]:
    """Open the command's files of counts. Its output must be written before the block ends."""
    say(f"Reading {', '.join(map(str, arguments.counts))} …")
    options = {name: getattr(arguments, name) for name in READER_OPTIONS}
    with open_cells(arguments.counts, **options) as opened:
        print(f"Read {opened.adata.n_obs:,} cells × {opened.adata.n_vars:,} genes", flush=True)
        yield opened


def check_outputs(sources: list[Path], outputs: list[Path]) -> None:
    """Refuse, before any work, an output that cannot be written or would replace an input.

    The first output is the h5ad file.
    """
    if outputs[0].suffix != ".h5ad":
        raise InputError(f"The output {outputs[0]} must end in .h5ad. For text, add --tsv.")
    # A missing folder is made when the output is written, so absent/../name is the file `name`.
    targets = [Path(os.path.realpath(path)) for path in outputs]
    if len(set(targets)) < len(outputs):
        raise InputError("Two of the outputs have the same name.")
    for path, target in zip(outputs, targets, strict=True):
        if any(_is_part_of(target, source) for source in sources):
            raise InputError(
                f"{path} is the input, or a part of it, and is never overwritten. "
                "Choose another name."
            )
        folder = next((parent for parent in target.parents if parent.exists()), target)
        if target.is_dir() or not folder.is_dir() or not os.access(folder, os.W_OK):
            raise InputError(
                f"{path} cannot be written: it is a folder, or {folder} is not a folder that you "
                "can write to."
            )


def _is_part_of(target: Path, source: Path) -> bool:
    """Return whether writing `target` could change what is read from `source`."""
    store = zarr_store(source) if source.is_dir() else None
    if store and target.is_relative_to(store.resolve()):
        return True
    if not target.is_file():
        return False
    files = list(source.rglob("*")) if source.is_dir() else [source]
    if source.is_file() and not target.name.endswith(_OUTPUT_ENDINGS):
        files += source.parent.iterdir()  # a matrix may take its names from the files beside it
    return any(file.exists() and target.samefile(file) for file in files)
