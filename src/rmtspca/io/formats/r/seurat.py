"""Seurat objects of versions 2 to 5, and their assays by themselves.

An object has *assays*, such as RNA and ADT, and an assay has *layers*, such as counts and data.
Seurat 5 may split a layer into *parts*, by sample or by type of feature: counts.1, counts.2 and
so on.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from rmtspca.common.errors import InputError, unknown_name, warn
from rmtspca.io.base import Counts, compact, named
from rmtspca.io.cleaning.features import is_other_assay
from rmtspca.io.formats.r.matrices import (
    choose_assay,
    is_matrix,
    name_tables,
    names_of,
    shape_of,
    to_matrix,
)
from rmtspca.io.formats.r.nodes import Node, elements, has_slots, slot, texts
from rmtspca.io.formats.r.tables import is_table, to_table
from rmtspca.linalg.matrices import Array, Matrix

# The usual names of an assay of RNA, in lower case and in order of preference.
_RNA_ASSAYS = ("rna", "spatial", "originalexp", "gex", "xenium", "vizgen", "nanostring", "sct")
_LAYER_SLOTS = ("counts", "raw.data", "data")  # before version 5


class _Span(NamedTuple):
    """The positions, among the assay's, of the genes and the cells that one part has."""

    genes: Array
    cells: Array


def is_seurat_assay(node: Node) -> bool:
    """Tell whether a node is an assay of Seurat 3 to 5, or an object of Seurat 2, which is one."""
    return (
        has_slots(node, "raw.data")
        or has_slots(node, "counts", "data")
        or has_slots(node, "layers", "cells", "features")
    )


def read_seurat(node: Node, wanted: str | None) -> Counts:
    """Read the counts, or what is `wanted`: an assay, a layer of the RNA, or both, as RNA/data."""
    assay, wanted_layer = _find_assay(node, wanted)
    layers = _parts_by_layer(assay, wanted_layer)
    first_parts = {layer: next(iter(parts.values())) for layer, parts in layers.items()}
    parts = layers[choose_assay(first_parts, wanted_layer or None)]
    if has_slots(assay, "layers"):
        counts = _join_parts(assay, parts)
    else:
        (matrix,) = parts.values()
        genes, cells = name_tables(matrix)
        counts = Counts(to_matrix(matrix).T, cells=cells, genes=genes)

    if is_table(slot(node, "meta.data")):
        metadata = to_table(slot(node, "meta.data"))
        counts.cells = metadata[~metadata.index.duplicated()].reindex(counts.cells.index)
    return counts


def _find_assay(node: Node, wanted: str | None) -> tuple[Node, str]:
    """Return the assay to read, and the layer of it that is wanted, or "" if none is."""
    assays = elements(slot(node, "assays")) or {"RNA": node}
    name, _, layer = (wanted or "").partition("/")
    if name in assays:
        return assays[name], layer
    rna_name = _rna_assay(list(assays), active=texts(slot(node, "active.assay")))
    rna = assays[rna_name]
    if not wanted:
        if len(assays) > 1:
            warn(
                f"Of the assays {', '.join(assays)}, {rna_name!r} was read. Set `layer` to choose."
            )
        return rna, ""
    if layer or name not in _parts_by_layer(rna, name):
        choices = [*assays, *_parts_by_layer(rna)]
        raise InputError(unknown_name("assay or layer (`layer`)", name, choices))
    return rna, name


def _rna_assay(names: list[str], active: list[str]) -> str:
    """Return the assay that has a usual name for RNA, or else the only or the active one."""
    for usual in _RNA_ASSAYS:
        for name in names:
            if name.lower().partition(".")[0] == usual:  # also "Spatial.008um"
                return name
    for name in names:
        if len(names) == 1 or name in active:
            return name
    raise InputError(
        f"it is not clear which assay holds the RNA: {', '.join(names)}. "
        "Set `layer` to one of them."
    )


def _parts_by_layer(assay: Node, wanted: str = "") -> dict[str, dict[str, Node]]:
    """Return the parts of each layer that is not empty. A part that is `wanted` stands alone."""
    stored = elements(slot(assay, "layers")) or {name: slot(assay, name) for name in _LAYER_SLOTS}
    layers: dict[str, dict[str, Node]] = {}
    for name, node in stored.items():
        if not is_matrix(node) or 0 in shape_of(node):
            continue
        is_part = name.startswith(("counts.", "data.")) and name != wanted
        layer = name.partition(".")[0] if is_part else name
        layers.setdefault(layer, {})[name] = node
    return layers


def _join_parts(assay: Node, parts: dict[str, Node]) -> Counts:
    """Put the parts of a layer of Seurat 5 together, on the genes and cells that any of them has.

    The assay keeps the names apart, in two tables of which genes and cells each part has.
    """
    gene_names, _ = names_of(slot(assay, "features"))
    cell_names, _ = names_of(slot(assay, "cells"))
    spans = _needed_spans(assay, list(parts))
    shape = (len(gene_names), len(cell_names))
    pieces = []
    for name, span in spans.items():
        if (span.genes.size, span.cells.size) != shape_of(parts[name]):
            raise InputError(f"the layer {name!r} does not match the assay's names.")
        part = to_matrix(parts[name]).tocoo()
        places = (span.genes[part.row], span.cells[part.col])
        pieces.append(compact(sparse.coo_matrix((part.data, places), shape)))
    if len(spans) > 1:
        warn(f"The layers {', '.join(spans)} were joined.")

    genes = np.unique(np.concatenate([span.genes for span in spans.values()]))
    cells = np.unique(np.concatenate([span.cells for span in spans.values()]))
    matrix: Matrix = sum(pieces[1:], start=pieces[0])
    return Counts(
        matrix[genes][:, cells].T,
        cells=named([cell_names[place] for place in cells]),
        genes=named([gene_names[place] for place in genes]),
    )


def _needed_spans(assay: Node, parts: list[str]) -> dict[str, _Span]:
    """Return the span of each part, less the parts of other features than genes, and repeats."""
    of_genes = [name for name in parts if not is_other_assay(name.partition(".")[2])] or parts
    spans = {name: _span_of(assay, name) for name in of_genes}
    largest_first = sorted(spans, key=lambda name: -spans[name].genes.size * spans[name].cells.size)
    kept: list[str] = []
    for name in largest_first:
        # An object may keep a whole layer, whose name has no dot, beside its parts.
        if any("." not in other and _lies_within(spans[name], spans[other]) for other in kept):
            continue
        for other in kept:
            if _overlap(spans[name], spans[other]):
                raise InputError(
                    f"the layers {other}, {name} share cells. Set `layer` to one of them."
                )
        kept.append(name)

    left_out = [name for name in parts if name not in kept]
    if left_out:
        warn(
            f"Left out the layer(s) {', '.join(left_out)}, which hold no other counts of genes. "
            "Set `layer` to choose."
        )
    return {name: span for name, span in spans.items() if name in kept}


def _span_of(assay: Node, part: str) -> _Span:
    """Return the genes and the cells of one part."""
    return _Span(
        genes=_rows_in_part(slot(assay, "features"), part),
        cells=_rows_in_part(slot(assay, "cells"), part),
    )


def _rows_in_part(membership: Node, part: str) -> Array:
    """Return the rows that a table of names × parts marks for a part, or all if it is absent."""
    names, parts = names_of(membership)
    if part not in parts:
        return np.arange(len(names))
    return np.flatnonzero(to_matrix(membership).tocsc()[:, [parts.index(part)]].toarray())


def _lies_within(inner: _Span, outer: _Span) -> bool:
    """Tell whether `outer` has all the genes and all the cells of `inner`."""
    return bool(np.isin(inner.genes, outer.genes).all() and np.isin(inner.cells, outer.cells).all())


def _overlap(one: _Span, other: _Span) -> bool:
    """Tell whether two parts both have a value for some gene in some cell."""
    return bool(np.isin(one.genes, other.genes).any() and np.isin(one.cells, other.cells).any())
