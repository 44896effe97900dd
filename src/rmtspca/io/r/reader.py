"""The counts, or the table of labels, in an R file: by themselves, in an experiment, or in a list or workspace."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from rmtspca.common.errors import InputError, unknown_name, warn
from rmtspca.io.base import Counts, ReadOptions, as_text, compact, named, numbered
from rmtspca.io.containers import decompressed
from rmtspca.io.names import name_table
from rmtspca.io.orientation import oriented
from rmtspca.io.r import experiments, objects
from rmtspca.io.r.serialisation import STRINGS, Node, parse

DEEPEST_LIST = 3


def read_r_counts(path: Path, options: ReadOptions) -> Counts:
    found = dict(_contents(_load(path)))
    matrices = {name: node for name, node in found.items() if objects.is_matrix(node)}
    whole = [name for name, node in found.items() if experiments.is_experiment(node)]
    tables = [name for name, node in found.items() if objects.is_table(node)]
    if options.member is not None:
        if (name := options.member) not in (*whole, *matrices, *tables):
            raise InputError(unknown_name("object (`member`)", name, [*whole, *matrices, *tables]))
    elif matrices and not whole:
        name = experiments.choose_matrix(
            matrices, options.layer if len(found) > 1 else None, "", "member"
        )
    else:
        name = _only(
            whole or _mostly_numbers(tables, found),
            found,
            "a matrix, a data frame or a single-cell object",
        )
    if len(found) > 1 and options.member is None and (name not in matrices or len(matrices) == 1):
        warn(f"Of the file's {len(found)} objects, {name!r} was read. Set `member` to choose.")
    if name in whole:
        return experiments.read_experiment(found[name], options.layer)
    counts = (
        _from_table(objects.table(found[name]), options)
        if name in tables
        else _from_matrix(found, name, options)
    )
    return _with_cell_table(counts, [found[other] for other in tables if other != name])


def read_r_table(path: Path, member: str | None = None) -> pd.DataFrame:
    """A data frame, the cells' table of an experiment, or a vector with names."""
    found = dict(_contents(_load(path)))
    tables = {
        name: experiments.cell_table(node) if experiments.is_experiment(node) else node
        for name, node in found.items()
    }
    names = [name for name, node in tables.items() if objects.is_table(node)]
    names = names or [name for name, node in tables.items() if "names" in node.attributes]
    node = tables[
        member if member in names else _only(names, found, "a data frame or a single-cell object")
    ]
    if objects.is_table(node):
        return objects.table(node)
    if len(labels := objects.vector(node)) != len(
        cells := objects.texts(objects.slot(node, "names"))
    ):
        raise InputError("the vector of labels is damaged.")
    return pd.DataFrame({"label": labels}, named(cells).index)


def _load(path: Path) -> Node:
    with decompressed(path) as stream:
        return parse(stream)


def _contents(node: Node, name: str = "", depth: int = 0) -> Iterator[tuple[str, Node]]:
    """Each object with its path through the lists, as in `sample/counts`."""
    is_whole = objects.is_table(node) or objects.is_matrix(node) or experiments.is_experiment(node)
    if is_whole or depth == DEEPEST_LIST or not (inner := objects.elements(node)):
        yield name, node
        return
    for key, element in inner.items():
        yield from _contents(element, f"{name}/{key}" if name else key, depth + 1)


def _only(names: list[str], found: dict[str, Node], wanted: str) -> str:
    if not names:
        raise InputError(
            f"expected {wanted}, found {', '.join(dict.fromkeys(map(objects.describe, found.values())))}."
        )
    if len(names) > 1:
        raise InputError(
            f"the file holds several objects that could be meant: {', '.join(names[:20])}. Set `member`."
        )
    return names[0]


def _mostly_numbers(tables: list[str], found: dict[str, Node]) -> list[str]:
    """Beside a table of counts, one of annotation has few columns."""
    widths = {name: len(objects.elements(found[name])) for name in tables}
    return [name for name in tables if 2 * widths[name] > max(widths.values())] or tables


def _from_matrix(found: dict[str, Node], name: str, options: ReadOptions) -> Counts:
    """A matrix without names takes them from the one vector of text of the right length beside it."""
    node, tables = found[name], objects.name_tables(found[name])
    for axis, (given, length) in enumerate(
        zip(objects.names_of(node), shape := objects.shape_of(node), strict=True)
    ):
        beside = [
            key
            for key, other in found.items()
            if other.kind == STRINGS and len(set(other.value)) == length == len(other.value)
        ]
        if not given and len(beside) == 1 and shape[0] != shape[1]:
            warn(f"The {('rows', 'columns')[axis]} are named by {beside[0]!r}.")
            tables[axis] = named(objects.texts(found[beside[0]]))
    return oriented(objects.matrix(node), tables[0], tables[1], options.orientation)


def _from_table(frame: pd.DataFrame, options: ReadOptions) -> Counts:
    is_numeric = np.array(
        [pd.api.types.is_numeric_dtype(dtype) for dtype in frame.dtypes], dtype=bool
    )
    texts = [
        (
            frame.columns[place],
            as_text(frame.iloc[:, place].astype(object).where(frame.iloc[:, place].notna(), "NA")),
        )
        for place in np.flatnonzero(~is_numeric)
    ]
    own = [] if isinstance(frame.index, pd.RangeIndex) else [("", list(frame.index))]
    rows = (
        name_table(own + texts, first_names=bool(own))
        if (own or texts) and len(frame)
        else named(numbered("row", len(frame)))
    )
    if len(rows.columns):
        warn(f"Left out of the matrix, as annotation: {', '.join(map(repr, rows.columns))}.")
    with np.errstate(all="ignore"):
        values = frame.loc[:, is_numeric].to_numpy(dtype=np.float32, na_value=np.nan)
    return oriented(compact(values), rows, named(frame.columns[is_numeric]), options.orientation)


def _with_cell_table(counts: Counts, tables: list[Node]) -> Counts:
    """A table beside the matrix whose rows have the cells' names holds their annotation."""
    for node in tables:
        names = objects.texts(objects.slot(node, "row.names")) or objects.texts(
            objects.slot(node, "rownames")
        )
        if (
            len(set(names)) == len(names)
            and set(counts.cells.index) <= set(names)
            and counts.cells.columns.empty
        ):
            counts.cells = objects.table(node).reindex(counts.cells.index)
    return counts
