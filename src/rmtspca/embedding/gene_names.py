"""Finding a reference's genes in a query. Every function that takes a query matches them here.

The *reference* is the data that was fitted, and a *query* holds new cells. A *naming* is one name
for each gene: the index of a table of genes, or one of its columns.
"""

import re
from collections.abc import Callable, Iterator
from itertools import product

import numpy as np
import pandas as pd

from rmtspca.common.errors import InputError
from rmtspca.linalg.matrices import Array

ABSENT = -1  # the position of a gene that the query lacks
# The headings that scanpy, cellxgene, loom and Seurat give to columns of ids and symbols.
_NAMING_HEADING = re.compile(
    r"(gene|feature)?s?(ids?|names?|symbols?|shortname)?|ensembl\w*|hgnc\w*|mgi\w*|accession"
)
# An Ensembl id in lower case, as the first group, and then its version.
_ENSEMBL_VERSION = r"^(ens[a-z]*g\d+)\.\d+$"


def find_genes(wanted: pd.DataFrame, available: pd.DataFrame) -> Array:
    """Return the position of each wanted gene among the available ones, or `ABSENT`.

    Both are tables of genes, such as `adata.var`. Equal names are matched first. The genes that are
    left are matched by the ids and symbols in the columns, and then whatever their letter case. A
    name that several genes share matches none of them.
    """
    positions = np.full(len(wanted), ABSENT)
    is_taken = np.zeros(len(available), dtype=bool)
    for wanted_names, available_names in _pairs_of_namings(wanted, available):
        found = _positions_of_unique(wanted_names, available_names)
        is_new = (positions == ABSENT) & (found != ABSENT)
        is_new[is_new] = ~is_taken[found[is_new]]  # but no available gene is matched twice
        positions[is_new] = found[is_new]
        is_taken[found[is_new]] = True
        if np.all(positions != ABSENT):
            return positions

    # A name that is on both sides, and still unmatched, must be repeated on one of them.
    is_ambiguous = (positions == ABSENT) & wanted.index.isin(available.index[~is_taken])
    if is_ambiguous.any():
        raise InputError(
            f"The fitted gene {str(wanted.index[is_ambiguous][0])!r} has a repeated name, so it "
            "cannot be matched. Call var_names_make_unique() on both, before the fit."
        )
    return positions


def naming_columns(genes: pd.DataFrame) -> pd.DataFrame:
    """Return the columns of a table of genes that hold ids or symbols."""
    headings = [
        heading
        for heading in genes.columns
        if _NAMING_HEADING.fullmatch(re.sub(r"[\W_]", "", str(heading)).lower())
        and not pd.api.types.is_numeric_dtype(genes[heading])
    ]
    return genes[headings]


def _pairs_of_namings(
    wanted: pd.DataFrame, available: pd.DataFrame
) -> Iterator[tuple[pd.Series, pd.Series]]:
    """Yield a way to name the wanted genes and one to name the available, the surest pair first."""
    spellings: list[Callable[[pd.Series], pd.Series]] = [_as_written, _without_case_or_version]
    for spelling in spellings:
        yield from product(map(spelling, _namings(wanted)), map(spelling, _namings(available)))


def _namings(genes: pd.DataFrame) -> list[pd.Series]:
    """Return the names in the index, and then those of each column of ids or symbols."""
    columns = naming_columns(genes)
    namings = [genes.index, *(columns[heading] for heading in columns)]
    return [pd.Series(np.asarray(names, dtype=object), dtype="string") for names in namings]


def _as_written(names: pd.Series) -> pd.Series:
    """Return the names unchanged."""
    return names


def _without_case_or_version(names: pd.Series) -> pd.Series:
    """Return the names in lower case, and Ensembl ids without the version after the dot."""
    return names.str.strip().str.lower().str.replace(_ENSEMBL_VERSION, r"\1", regex=True)


def _positions_of_unique(wanted: pd.Series, available: pd.Series) -> Array:
    """Return the position of each wanted name, or `ABSENT` unless it is once on each side."""
    unique = available.dropna().drop_duplicates(keep=False)
    position_of_name = pd.Series(unique.index, index=unique.to_numpy())
    without_repeats = wanted.mask(wanted.duplicated(keep=False))  # which become missing values
    positions = without_repeats.map(position_of_name)
    return positions.fillna(ABSENT).to_numpy(dtype=int)
