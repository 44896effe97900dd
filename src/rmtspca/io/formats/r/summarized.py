"""Bioconductor's SummarizedExperiment and its subclasses, such as SingleCellExperiment."""

import pandas as pd

from rmtspca.common.errors import warn
from rmtspca.io.base import Counts, named, numbered
from rmtspca.io.formats.r.matrices import choose_assay, is_matrix, names_of, shape_of, to_matrix
from rmtspca.io.formats.r.nodes import Node, elements, has_slots, slot, texts
from rmtspca.io.formats.r.tables import is_table, to_table

# Where the genes' names are, if they have no ranges, a list of ranges each, or one range each.
_PATHS_TO_GENE_NAMES = (
    ("NAMES",),
    ("rowRanges", "partitioning", "NAMES"),
    ("rowRanges", "ranges", "NAMES"),
)
_COLUMNS_OF_NAMES = ("Barcode", "Symbol", "ID")  # in which DropletUtils leaves them


def read_summarized(experiment: Node, layer: str | None) -> Counts:
    """Read the assay `layer`, or else the one with the counts, and both tables."""
    assays = _assays_of(experiment)
    assay = assays[choose_assay(assays, layer)]
    n_genes, n_cells = shape_of(assay)
    gene_names, cell_names = names_of(assay)

    # The experiment's own names are newer than those of its assays.
    cells = _table_of_length(slot(experiment, "colData"), n_cells)
    if not isinstance(cells.index, pd.RangeIndex):
        cell_names = list(cells.index)
    for path in _PATHS_TO_GENE_NAMES:
        own_names = texts(slot(experiment, *path))
        if own_names:
            gene_names = own_names
            break
    holder_of_genes = experiment.attributes.get("rowRanges", experiment)
    genes = _table_of_length(slot(holder_of_genes, "elementMetadata"), n_genes)
    return Counts(
        to_matrix(assay).T,
        cells=_with_names(cells, cell_names, "cell"),
        genes=_with_names(genes, gene_names, "gene"),
    )


def _assays_of(experiment: Node) -> dict[str, Node]:
    """Return the experiment's matrices by name."""
    holder = slot(experiment, "assays")
    if has_slots(holder, "data"):
        listed = slot(holder, "data")
    else:  # older versions keep them in a field of a reference class
        fields = elements(holder)
        # R stores a field that has a declared class under a name that begins with ".->".
        listed = fields.get(".->data") or fields.get("data") or holder
    return {name: assay for name, assay in elements(listed).items() if is_matrix(assay)}


def _table_of_length(node: Node, n_rows: int) -> pd.DataFrame:
    """Return the table in a node, or an empty one if it has none of so many rows."""
    if is_table(node):
        table = to_table(node)
        if len(table) == n_rows:
            return table
    return pd.DataFrame(index=pd.RangeIndex(n_rows))


def _with_names(table: pd.DataFrame, names: list[str], kind: str) -> pd.DataFrame:
    """Return the table under `names` if they fit, or else under one of its columns or numbers."""
    if len(names) == len(table):
        return table.set_axis(named(names).index)
    for heading in _COLUMNS_OF_NAMES:
        if list(table.columns).count(heading) == 1:
            return table.set_axis(named(table[heading].tolist()).index)
    warn(f"The object has no names for its {kind}s, so they are numbered.")
    return table.set_axis(named(numbered(kind, len(table))).index)
