"""Finding the counts, or a table of labels, among the objects of an R file.

They may stand by themselves, in a list or a workspace, or in an *experiment*: a Seurat object or
assay, or a SummarizedExperiment.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from rmtspca.common.errors import InputError, unknown_name, warn
from rmtspca.io.base import Counts, ReadOptions, as_text, compact, named, numbered
from rmtspca.io.containers import decompressed
from rmtspca.io.formats.r.matrices import (
    is_matrix,
    name_tables,
    names_of,
    samplers_of,
    shape_of,
    to_matrix,
)
from rmtspca.io.formats.r.nodes import (
    Node,
    RType,
    describe,
    elements,
    first_slot,
    has_slots,
    slot,
    texts,
)
from rmtspca.io.formats.r.serialisation import parse
from rmtspca.io.formats.r.seurat import is_seurat_assay, read_seurat
from rmtspca.io.formats.r.summarized import read_summarized
from rmtspca.io.formats.r.tables import is_table, to_table, to_vector
from rmtspca.io.layers import choose_layer
from rmtspca.io.names import Column, name_table
from rmtspca.io.orientation import oriented

_MAX_LIST_DEPTH = 3  # to which lists are searched, as a workspace of lists of samples needs


def read_r_counts(path: Path, options: ReadOptions) -> Counts:
    """Read an experiment, a matrix or a data frame of counts."""
    objects = _read_objects(path)
    name = _choose_counts(objects, options)
    node = objects[name]
    if _is_experiment(node):
        if options.other_fields:
            warn(
                "Of an R object, only one matrix and the tables of its cells and genes are read. "
                "To keep its other matrices and its embeddings, convert it to h5ad first."
            )
        if has_slots(node, "colData"):
            return read_summarized(node, options.layer)
        return read_seurat(node, options.layer)
    if is_table(node):
        counts = _counts_from_table(to_table(node), options.orientation)
    else:
        counts = _counts_from_matrix(node, objects, options.orientation)
    _add_cell_table(counts, [other for key, other in objects.items() if key != name])
    return counts


def read_r_table(path: Path, member: str | None = None) -> pd.DataFrame:
    """Read a data frame, the table of an experiment's cells, or a vector with names.

    `member` chooses among several. If it names none of them, the file must have only one.
    """
    objects = _read_objects(path)
    candidates = {
        name: first_slot(node, "colData", "meta.data") if _is_experiment(node) else node
        for name, node in objects.items()
    }
    names = [name for name, node in candidates.items() if is_table(node)]
    if not names:
        names = [name for name, node in candidates.items() if has_slots(node, "names")]
    if member not in names:
        member = _the_only(names, objects, "a data frame or a single-cell object")
    node = candidates[member]
    if is_table(node):
        return to_table(node)
    labels = to_vector(node)
    cells = texts(slot(node, "names"))
    if len(labels) != len(cells):
        raise InputError("the vector of labels is damaged.")
    return pd.DataFrame({"label": labels}, named(cells).index)


def _read_objects(path: Path) -> dict[str, Node]:
    """Return each object of a file under its path through the lists, such as sample/counts."""
    with decompressed(path) as stream:
        return dict(_walk(parse(stream), path="", depth=0))


def _walk(node: Node, path: str, depth: int) -> Iterator[tuple[str, Node]]:
    """Yield a node with its path, or if it is a plain list, all that it holds."""
    is_one_object = is_table(node) or is_matrix(node) or _is_experiment(node)
    inner = {} if is_one_object or depth == _MAX_LIST_DEPTH else elements(node)
    if not inner:
        yield path, node
    for name, element in inner.items():
        yield from _walk(element, f"{path}/{name}" if path else name, depth + 1)


def _is_experiment(node: Node) -> bool:
    """Tell whether a node is a SummarizedExperiment, a Seurat object or a Seurat assay."""
    return has_slots(node, "assays") or is_seurat_assay(node)


def _choose_counts(objects: dict[str, Node], options: ReadOptions) -> str:
    """Return the name of `member`, or else of an experiment, a matrix or a table, in that order."""
    experiments = [name for name, node in objects.items() if _is_experiment(node)]
    matrices = {name: node for name, node in objects.items() if is_matrix(node)}
    tables = {name: node for name, node in objects.items() if is_table(node)}
    if options.member is not None:
        choices = [*experiments, *matrices, *tables]
        if options.member not in choices:
            raise InputError(unknown_name("object (`member`)", options.member, choices))
        return options.member

    if matrices and not experiments:
        # Among several objects `layer` may name the matrix. None of them is the main one.
        wanted = options.layer if len(objects) > 1 else None
        name = choose_layer(samplers_of(matrices), wanted, main="", option="member")
        if len(matrices) > 1:  # that choice had its own warning
            return name
    else:
        expected = "a matrix, a data frame or a single-cell object"
        name = _the_only(experiments or _widest(tables), objects, expected)
    if len(objects) > 1:
        warn(f"Of the file's {len(objects)} objects, {name!r} was read. Set `member` to choose.")
    return name


def _the_only(names: list[str], objects: dict[str, Node], expected: str) -> str:
    """Return the one name, or raise an error that says what the file holds instead."""
    if not names:
        found = dict.fromkeys(map(describe, objects.values()))
        raise InputError(f"expected {expected}, found {', '.join(found)}.")
    if len(names) > 1:
        raise InputError(
            f"the file holds several objects that could be meant: {', '.join(names[:20])}. "
            "Set `member`."
        )
    return names[0]


def _widest(tables: dict[str, Node]) -> list[str]:
    """Return the tables over half as wide as the widest, since one of annotation is narrow.

    If none has a column, all are returned.
    """
    widths = {name: len(elements(node)) for name, node in tables.items()}
    return [name for name in tables if widths[name] > max(widths.values()) / 2] or list(tables)


def _counts_from_matrix(node: Node, objects: dict[str, Node], orientation: str | None) -> Counts:
    """Read a matrix. One that is not square may take missing names from vectors beside it."""
    rows, columns = name_tables(node)
    row_names, column_names = names_of(node)
    n_rows, n_columns = shape_of(node)
    if n_rows != n_columns:
        if not row_names:
            rows = _named_by_vector(rows, objects, "rows")
        if not column_names:
            columns = _named_by_vector(columns, objects, "columns")
    return oriented(to_matrix(node), rows, columns, orientation)


def _named_by_vector(table: pd.DataFrame, objects: dict[str, Node], axis: str) -> pd.DataFrame:
    """Return `table`, renamed if just one object is distinct text of its length."""
    fitting = [
        name
        for name, node in objects.items()
        if node.kind == RType.STRINGS and len(node.value) == len(set(node.value)) == len(table)
    ]
    if len(fitting) != 1:
        return table
    warn(f"The {axis} are named by {fitting[0]!r}.")
    return named(texts(objects[fitting[0]]))


def _counts_from_table(table: pd.DataFrame, orientation: str | None) -> Counts:
    """Read the numeric columns of a data frame as the matrix, and the others as annotation."""
    is_numeric = np.array([pd.api.types.is_numeric_dtype(dtype) for dtype in table.dtypes], bool)
    has_row_names = not isinstance(table.index, pd.RangeIndex)
    text_columns = [Column("", list(table.index))] if has_row_names else []
    for heading, values in table.loc[:, ~is_numeric].items():
        text_columns.append(
            Column(heading, as_text(values.astype(object).mask(values.isna(), "NA")))
        )
    if text_columns and len(table):
        rows = name_table(text_columns, first_has_names=has_row_names)
    else:
        rows = named(numbered("row", len(table)))
    if len(rows.columns):
        warn(f"Left out of the matrix, as annotation: {', '.join(map(repr, rows.columns))}.")
    # A value that is too large becomes infinity, which is later reported with its place.
    with np.errstate(all="ignore"):
        matrix = table.loc[:, is_numeric].to_numpy(dtype=np.float32, na_value=np.nan)
    return oriented(compact(matrix), rows, named(table.columns[is_numeric]), orientation)


def _add_cell_table(counts: Counts, other_objects: list[Node]) -> None:
    """Give cells without annotation that of the first table whose row names include them all."""
    for node in filter(is_table, other_objects):
        if not counts.cells.columns.empty:
            return
        names = texts(slot(node, "row.names")) or texts(slot(node, "rownames"))
        if len(set(names)) == len(names) and set(counts.cells.index).issubset(names):
            counts.cells = to_table(node).reindex(counts.cells.index)
