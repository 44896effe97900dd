"""Seurat objects of versions 2 to 5, and SummarizedExperiment with its subclasses, such as SingleCellExperiment."""

import operator
from functools import reduce

import numpy as np
import pandas as pd
from scipy import sparse

from rmtspca.common.errors import InputError, unknown_name, warn
from rmtspca.io.base import Counts, compact, named, numbered
from rmtspca.io.cleaning.features import is_other_assay
from rmtspca.io.layers import choose_layer
from rmtspca.io.r import objects
from rmtspca.io.r.objects import NOTHING, elements, slot, texts
from rmtspca.io.r.serialisation import Node
from rmtspca.linalg.matrices import Matrix

_RNA_ASSAYS = ("rna", "spatial", "originalexp", "gex", "xenium", "vizgen", "nanostring", "sct")


def is_experiment(node: Node) -> bool:
    """Or a Seurat assay that was saved by itself."""
    slots = node.attributes.keys()
    return (
        bool({"assays", "raw.data"} & slots)
        or {"layers", "cells", "features"} <= slots
        or {"counts", "data"} <= slots
    )


def cell_table(node: Node) -> Node:
    return node.attributes.get("colData", slot(node, "meta.data"))


def read_experiment(node: Node, layer: str | None) -> Counts:
    return _summarized(node, layer) if "colData" in node.attributes else _seurat(node, layer)


def choose_matrix(
    nodes: dict[str, Node], wanted: str | None, main: str = "counts", option: str = "layer"
) -> str:
    samples = {
        name: lambda node=node: objects.matrix(node)[:, :300].T.tocsr()
        for name, node in nodes.items()
    }
    if wanted is None and main in nodes and option == "layer":
        samples = {main: samples[main]} if _holds_whole_numbers(nodes[main]) else samples
    if not samples:
        raise InputError("the object holds no matrix.")
    return choose_layer(samples, wanted, main, option)


def _holds_whole_numbers(node: Node) -> bool:
    """A glance that spares converting every other matrix of the object."""
    values = node.attributes.get("x", node).value
    return (
        isinstance(values, np.ndarray)
        and bool(values[:100_000].any())
        and not np.any(values[:100_000] % 1)
    )


def _summarized(node: Node, layer: str | None) -> Counts:
    holder = slot(node, "assays")
    listed = (
        holder.attributes.get("data")
        or elements(holder).get(".->data")
        or elements(holder).get("data", holder)
    )
    assays = {name: assay for name, assay in elements(listed).items() if objects.is_matrix(assay)}
    assay = assays[choose_matrix(assays, layer)]
    ranges, (n_genes, n_cells) = slot(node, "rowRanges"), objects.shape_of(assay)
    places = (
        slot(node, "NAMES"),
        slot(ranges, "partitioning", "NAMES"),
        slot(ranges, "ranges", "NAMES"),
    )
    gene_names, cell_names = objects.names_of(assay)
    cells, genes = (
        _table(slot(node, "colData"), n_cells),
        _table(
            node.attributes.get("rowRanges", node).attributes.get("elementMetadata", NOTHING),
            n_genes,
        ),
    )
    cell_names = cell_names if isinstance(cells.index, pd.RangeIndex) else list(cells.index)
    gene_names = next(filter(None, map(texts, places)), gene_names)
    return Counts(
        objects.matrix(assay).T,
        _named(cells, cell_names, "cell"),
        _named(genes, gene_names, "gene"),
    )


def _table(node: Node, length: int) -> pd.DataFrame:
    found = objects.table(node) if objects.is_table(node) else pd.DataFrame()
    return found if len(found) == length else pd.DataFrame(index=pd.RangeIndex(length))


def _named(table: pd.DataFrame, names: list[str], kind: str) -> pd.DataFrame:
    """DropletUtils leaves the names in a column."""
    column = next(
        (name for name in ("Barcode", "Symbol", "ID") if list(table).count(name) == 1), None
    )
    if len(names) != len(table) and column is None:
        warn(f"The object has no names for its {kind}s, so they are numbered.")
    names = (
        names
        if len(names) == len(table)
        else table[column].tolist()
        if column
        else numbered(kind, len(table))
    )
    return table.set_axis(named(names).index)


def _seurat(node: Node, wanted: str | None) -> Counts:
    """`wanted` is an assay, a layer of the usual assay, or both, as in RNA/data."""
    assays = elements(slot(node, "assays")) or {"RNA": node}
    name, _, layer = (wanted or "").partition("/")
    if name not in assays:
        usual = _usual_assay(list(assays), texts(slot(node, "active.assay")), quietly=bool(wanted))
        if wanted and (layer or name not in _layers(assays[usual], name)):
            raise InputError(
                unknown_name("assay or layer (`layer`)", name, [*assays, *_layers(assays[usual])])
            )
        name, layer = usual, name
    layers = _layers(assays[name], layer)
    chosen = choose_matrix(
        {kind: next(iter(parts.values())) for kind, parts in layers.items()}, layer or None
    )
    matrix, genes, cells = _joined(assays[name], layers[chosen])
    metadata = objects.table(cell_table(node)) if objects.is_table(cell_table(node)) else cells
    return Counts(matrix.T, metadata[~metadata.index.duplicated()].reindex(cells.index), genes)


def _usual_assay(names: list[str], active: list[str], quietly: bool) -> str:
    found = [
        name for usual in _RNA_ASSAYS for name in names if name.lower().partition(".")[0] == usual
    ]
    found = found or [name for name in names if len(names) == 1 or name in active]
    if not found:
        raise InputError(
            f"it is not clear which assay holds the RNA: {', '.join(names)}. Set `layer` to one of them."
        )
    if len(names) > 1 and not quietly:
        warn(f"Of the assays {', '.join(names)}, {found[0]!r} was read. Set `layer` to choose.")
    return found[0]


def _layers(assay: Node, wanted: str = "") -> dict[str, dict[str, Node]]:
    """By kind. Seurat 5 may split one by sample or by type of feature, into counts.1, counts.2 and so on."""
    stored = elements(slot(assay, "layers")) or {
        name: slot(assay, name) for name in ("counts", "raw.data", "data")
    }
    layers: dict[str, dict[str, Node]] = {}
    for name, node in stored.items():
        kind = (
            name.partition(".")[0]
            if name.startswith(("counts.", "data.")) and name != wanted
            else name
        )
        if objects.is_matrix(node) and all(objects.shape_of(node)):
            layers.setdefault(kind, {})[name] = node
    return layers


def _joined(assay: Node, parts: dict[str, Node]) -> tuple[Matrix, pd.DataFrame, pd.DataFrame]:
    if "layers" not in assay.attributes:
        (node,) = parts.values()
        return objects.matrix(node), *objects.name_tables(node)
    # Seurat 5 keeps the names apart, in a table of which genes and cells each layer has.
    maps = [slot(assay, axis) for axis in ("features", "cells")]
    names, pieces = [objects.names_of(found)[0] for found in maps], list[Matrix]()
    parts = _needed(parts, maps)
    for name, node in parts.items():
        rows, columns = (_members(found, name) for found in maps)
        if (rows.size, columns.size) != objects.shape_of(node):
            raise InputError(f"the layer {name!r} does not match the assay's names.")
        piece = objects.matrix(node).tocoo()
        pieces.append(
            compact(
                sparse.coo_matrix(
                    (piece.data, (rows[piece.row], columns[piece.col])), [*map(len, names)]
                )
            )
        )
    if len(parts) > 1:
        warn(f"The layers {', '.join(parts)} were joined.")
    used = [np.unique(np.concatenate([_members(found, name) for name in parts])) for found in maps]
    tables = [
        named([listed[place] for place in places])
        for listed, places in zip(names, used, strict=True)
    ]
    return reduce(operator.add, pieces)[used[0]][:, used[1]], tables[0], tables[1]


def _needed(parts: dict[str, Node], maps: list[Node]) -> dict[str, Node]:
    """Without the layers of other features than genes, and those that only repeat a part of a larger one."""
    of_genes = [name for name in parts if not is_other_assay(name.partition(".")[2])] or list(parts)
    spans, kept = (
        {name: [_members(found, name) for found in maps] for name in of_genes},
        list[str](),
    )
    for name in sorted(of_genes, key=lambda name: -spans[name][0].size * spans[name][1].size):
        shared = {
            other: [np.isin(*pair) for pair in zip(spans[name], spans[other], strict=True)]
            for other in kept
        }
        if any(
            genes.all() and cells.all() and "." not in other
            for other, (genes, cells) in shared.items()
        ):
            continue
        for other in (
            other for other, (genes, cells) in shared.items() if genes.any() and cells.any()
        ):
            raise InputError(f"the layers {other}, {name} share cells. Set `layer` to one of them.")
        kept.append(name)
    if left_out := [name for name in parts if name not in kept]:
        warn(
            f"Left out the layer(s) {', '.join(left_out)}, which hold no other counts of genes. Set `layer` to choose."
        )
    return {name: node for name, node in parts.items() if name in kept}


def _members(membership: Node, layer: str) -> np.ndarray:
    names, layers = objects.names_of(membership)
    if layer not in layers:
        return np.arange(len(names))
    return np.flatnonzero(objects.matrix(membership).tocsc()[:, [layers.index(layer)]].toarray())
