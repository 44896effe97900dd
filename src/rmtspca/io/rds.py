"""R's .rds and .rda files: sparse and dense matrices, data frames, and the counts of a Seurat object.

A Seurat object also holds functions and environments, so only the slots that are needed get converted.
"""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import rdata
from rdata.parser import RObject, RObjectType
from scipy import sparse

from rmtspca.common.errors import InputError, unknown_name
from rmtspca.io.base import Counts, ReadOptions, as_text, compact, named, numbered
from rmtspca.io.containers import decompressed
from rmtspca.io.orientation import oriented
from rmtspca.linalg.matrices import Matrix


def read_r_counts(path: Path, options: ReadOptions) -> Counts:
    root = _load(path)
    if "assays" in _slots(root):
        return _seurat_counts(root, options)
    if "data.frame" in _classes(root):
        frame = _convert(root)
        if text := [name for name in frame if not pd.api.types.is_numeric_dtype(frame[name])]:
            raise InputError(f"the data frame's column {text[0]!r} is not numeric.")
        values = frame.to_numpy(dtype=np.float32, na_value=np.nan)
        return oriented(compact(values), named(frame.index), named(frame.columns), options.orientation)
    return oriented(*_matrix(root), options.orientation)


def read_r_table(path: Path) -> pd.DataFrame:
    """A data frame, or a Seurat object's `meta.data`."""
    root = _load(path)
    table = _slots(root).get("meta.data", root)
    if "data.frame" not in _classes(table):
        raise InputError(f"expected a data frame or a Seurat object, found {_describe(root)}.")
    frame = _convert(table)
    frame.index, frame.columns = as_text(frame.index), as_text(frame.columns)
    return frame


def _load(path: Path) -> RObject:
    with decompressed(path) as stream:
        content = stream.read()
    is_workspace = content.startswith(b"RDX")
    try:
        root = rdata.parser.parse_data(content, extension=".rda" if is_workspace else ".rds").object
    except MemoryError:
        raise
    except Exception as error:  # the parser has no error type of its own
        raise InputError(f"the R file is truncated or cannot be parsed ({error!r}).") from None
    if not is_workspace:
        return root
    objects = _pairs(root)
    if len(objects) != 1:
        raise InputError(f"the file holds several objects ({', '.join(objects)}). Save one with saveRDS.")
    return next(iter(objects.values()))


def _seurat_counts(seurat: RObject, options: ReadOptions) -> Counts:
    assays = _named_list(_slots(seurat)["assays"])
    if (name := options.layer or "RNA") not in assays:
        raise InputError(unknown_name("assay (`layer`)", name, assays))
    slots = _slots(assays[name])
    if "counts" in slots:
        matrix, genes, cells = _matrix(slots["counts"])
    else:  # Seurat 5 keeps the names apart from the layers
        layers = _named_list(slots["layers"]) if "layers" in slots else {}
        if "counts" not in layers:
            raise InputError(f"the assay {name!r} has no layer 'counts'. Run JoinLayers in R, and save again.")
        matrix = _matrix(layers["counts"])[0]
        genes, cells = (named(_convert(_slots(slots[axis])["dimnames"].value[0])) for axis in ("features", "cells"))
        if matrix.shape != (len(genes), len(cells)):
            raise InputError(f"the counts of assay {name!r} cover only some of its cells or genes.")
    metadata = _convert(_slots(seurat)["meta.data"])
    metadata.index, metadata.columns = as_text(metadata.index), as_text(metadata.columns)
    return Counts(matrix.T, metadata.reindex(cells.index), genes)


def _matrix(node: RObject) -> tuple[Matrix, pd.DataFrame, pd.DataFrame]:
    slots = _slots(node)
    layout = next((name for name in _classes(node) if name in ("dgCMatrix", "dgRMatrix", "dgTMatrix")), None)
    if layout:
        shape = tuple(_convert(slots["Dim"]))
        part = {key: np.asarray(_convert(slots[key])) for key in "ijpx" if key in slots}
        values = part["x"].astype(np.float32)
        if layout == "dgTMatrix":
            matrix = sparse.coo_matrix((values, (part["i"], part["j"])), shape=shape).tocsr()
        elif layout == "dgCMatrix":
            matrix = sparse.csc_matrix((values, part["i"], part["p"]), shape=shape)
        else:
            matrix = sparse.csr_matrix((values, part["j"], part["p"]), shape=shape)
    elif "dim" in slots and node.info.type in (RObjectType.INT, RObjectType.REAL):
        values = np.ma.filled(np.ma.asarray(node.value, dtype=np.float32), np.nan)
        matrix = compact(values.reshape(tuple(_convert(slots["dim"])), order="F"))
    else:
        raise InputError(f"expected a matrix, a data frame or a Seurat object, found {_describe(node)}.")
    dimnames = slots.get("Dimnames") or slots.get("dimnames")
    row_names, column_names = (_convert(axis) for axis in dimnames.value) if dimnames else (None, None)
    rows = named(numbered("row", matrix.shape[0]) if row_names is None else row_names)
    return matrix, rows, named(numbered("column", matrix.shape[1]) if column_names is None else column_names)


def _convert(node: RObject) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about classes and encodings that do not matter here
        return rdata.conversion.convert(node, default_encoding="utf-8")


def _pairs(node: RObject | None) -> dict[str, RObject]:
    pairs = {}
    while node is not None and node.info.type is RObjectType.LIST and node.tag is not None:
        pairs[str(_convert(node.tag))] = node.value[0]
        node = node.value[1]
    return pairs


def _slots(node: RObject) -> dict[str, RObject]:
    return _pairs(node.attributes)


def _named_list(node: RObject) -> dict[str, RObject]:
    return dict(zip(as_text(_convert(_slots(node)["names"])), node.value, strict=True))


def _classes(node: RObject) -> list[str]:
    return as_text(_convert(_slots(node)["class"])) if "class" in _slots(node) else []


def _describe(node: RObject) -> str:
    return f"an R object of class {', '.join(_classes(node)) or node.info.type.name.lower()}"
