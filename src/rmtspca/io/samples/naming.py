"""Naming each sample after the path of its file or folder."""

import os
import re
from collections.abc import Mapping, Sequence
from itertools import combinations
from pathlib import Path
from typing import TypeAlias

from rmtspca.common.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]
Paths: TypeAlias = PathLike | Sequence[PathLike] | Mapping[str, PathLike]

# Those of the formats and of compression, in any number, as in ".csv.gz".
_EXTENSIONS = re.compile(
    r"(\.(h5ad|h5mu|h5|hdf5|loom|zarr|mtx|npz|rds|rda|rdata|csv|tsv|txt|tab|gem"
    r"|tar|tgz|zip|gz|bz2|xz|zst))+$",
    re.IGNORECASE,
)
# What the counting tools call their outputs, whatever the sample. GEO puts the sample before it,
# as in GSM1_filtered_feature_bc_matrix.
_TOOL_ENDING = re.compile(
    r"(^|[._-])((sample_)?(filtered|raw)_(feature|gene)_bc_matri(x|ces)(_h5)?"
    r"|cell_feature_matrix|matrix)$"
)
# The folders that Cell Ranger, STARsolo, Parse, kb-python and alevin make within a sample's.
_TOOL_FOLDER = re.compile(
    r"outs|count|Solo\.out|Gene|GeneFull|filtered|raw|(DGE|counts)_(un)?filtered|alevin|af_quant"
    r"|hg19|hg38|GRCh38|mm10|GRCm39"  # Cell Ranger 2 adds a folder named for the genome
)


def name_samples(paths: Sequence[PathLike] | Mapping[str, PathLike]) -> dict[str, PathLike]:
    """Return each path under the name of its sample, and refuse a path that is given twice.

    A mapping brings its own names. Otherwise a name is the last part of the path that says
    something of the sample: ``s1/outs/filtered_feature_bc_matrix`` is ``s1``. Where that leaves two
    alike, more parts are joined by underscores, and as a last resort the samples are numbered.
    """
    listed = list(paths.values() if isinstance(paths, Mapping) else paths)
    if not listed:
        raise InputError("The list of files is empty.")
    for path in listed:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"Expected the path of a file or folder, not {type(path).__name__}.")
    # Links are not followed, since their own names are what the user chose.
    absolute = [Path(os.path.normpath(Path(path).expanduser().absolute())) for path in listed]
    for first, second in combinations(absolute, 2):
        if first == second or (first.exists() and second.exists() and first.samefile(second)):
            raise InputError(f"{second} is given twice, so its cells would count twice.")
    names = list(map(str, paths)) if isinstance(paths, Mapping) else _distinct_names(absolute)
    if len(set(names)) < len(names):
        raise InputError(f"The samples' names must differ as texts, and they are {names}.")
    return dict(zip(names, listed, strict=True))


def _distinct_names(paths: list[Path]) -> list[str]:
    """Return the shortest ends of the paths that tell all of them apart."""
    telling = [_telling_parts(path) for path in paths]
    # Paths such as a.csv and a.h5ad differ only in what usually says nothing.
    complete = [list(path.parts[1:]) for path in paths]
    for all_parts in (telling, complete):
        all_parts = _without_common_end(all_parts)
        for length in range(1, max(map(len, all_parts)) + 1):
            names = ["_".join(parts[-length:]) for parts in all_parts]
            if all(names) and len(set(names)) == len(names):
                return names
    return [f"sample_{number}" for number in range(1, len(paths) + 1)]


def _telling_parts(path: Path) -> list[str]:
    """Return the parts of a path, less its extensions and the names that tools give to outputs."""
    parts = [*path.parent.parts[1:], _EXTENSIONS.sub("", path.name)]
    parts = [_TOOL_ENDING.sub("", part) for part in parts]
    parts = [part for part in parts if part]
    while parts and _TOOL_FOLDER.fullmatch(parts[-1]):
        parts.pop()
    return parts


def _without_common_end(all_parts: list[list[str]]) -> list[list[str]]:
    """Drop the last parts that several paths all share, as in a/counts and b/counts."""
    while len(all_parts) > 1 and all(all_parts) and len({parts[-1] for parts in all_parts}) == 1:
        all_parts = [parts[:-1] for parts in all_parts]
    return all_parts
