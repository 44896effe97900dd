"""Samples that were joined badly: on two scales, or with genes that only some of them had."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import sparse

from rmtspca.common.errors import InputError, warn
from rmtspca.linalg.chunks import Chunks, stacked
from rmtspca.linalg.matrices import Array, Matrix, with_values
from rmtspca.preprocessing.values import DESCRIPTIONS, kind_of_values

FEWEST_CELLS, FEWEST_GENES = 5, 10
MOST_JUDGED, CHUNKS_JUDGED = 20_000, 4  # cells, and chunks on disk
EXPECTED_CELLS, LACKING_SHARE = (
    20,
    0.1,
)  # a gene lacks if it should be seen in so many; and so many of those genes lack
MOST_GROUPS = 200


def require_sound_join(X: Chunks, cells: pd.DataFrame, stated_values: str | None = None) -> None:
    sample, places = _judged_cells(X)
    if stated_values is None:
        _require_one_scale(sample, cells.index[places])
    _warn_if_genes_lack(sample, cells.iloc[places])


def _judged_cells(X: Chunks) -> tuple[Matrix, Array]:
    """Evenly spaced cells, of evenly spaced chunks, and their places."""
    starts = np.cumsum([0, *(chunk.n_cells for chunk in X.chunks)])
    chosen = np.unique(np.linspace(0, len(X.chunks) - 1, CHUNKS_JUDGED).astype(int))
    parts, places = [], []
    for number in chosen:
        (chunk,) = Chunks((X.chunks[number],), X.n_genes)
        step = -(-chunk.shape[0] * chosen.size // MOST_JUDGED)
        parts.append(sparse.csr_matrix(chunk if step == 1 else chunk[::step]))
        places.append(np.arange(starts[number], starts[number + 1], step))
    return stacked(parts), np.concatenate(places)


def _require_one_scale(X: Matrix, names: pd.Index) -> None:
    if not (is_fraction := X.data != np.rint(X.data)).any():
        return
    ones, detected = np.ones(X.shape[1]), np.diff(X.indptr)
    fractions, above_one = (
        with_values(X, flags.astype(np.float32)) @ ones for flags in (is_fraction, X.data > 1)
    )
    whole, others = (
        (fractions == 0) & (above_one > 0) & (detected >= FEWEST_GENES),
        fractions > 0.8 * detected,
    )
    if (
        min(whole.sum(), others.sum()) < FEWEST_CELLS
        or (kind := kind_of_values(X[others])) == "fractional"
    ):
        return
    message = (
        f"Of {len(names):,} cells looked at, {others.sum():,} hold {DESCRIPTIONS[kind]} ({names[others.argmax()]!r} "
        f"is the first), while {whole.sum():,} hold whole counts ({names[whole.argmax()]!r}). "
        "Join the samples again, from their counts."
    )
    if kind != "normalised":
        raise InputError(message)
    warn(message)


def _warn_if_genes_lack(X: Matrix, cells: pd.DataFrame) -> None:
    """An outer join gives a sample zeros for every gene that it did not have."""
    seen, n_cells = with_values(X, (X.data != 0).astype(np.float32)), X.shape[0]
    filled = (np.diff(X.indptr) > 0).astype(float)
    for column, codes, groups in _groupings(cells):
        counted = (
            sparse.csr_matrix((np.ones(n_cells, np.float32), (codes, np.arange(n_cells)))) @ seen
        ).toarray()
        sizes, others = np.bincount(codes, filled)[:, None], counted.sum(axis=0) - counted
        # A shallow group is expected to show a gene less often.
        shares = np.minimum(
            sizes / np.maximum(filled.sum() - sizes, 1),
            counted.sum(axis=1, keepdims=True) / np.maximum(others.sum(axis=1, keepdims=True), 1),
        )
        expected = (others * shares >= EXPECTED_CELLS) & (others > 0)
        lacking = np.sum(expected & (counted == 0), axis=1)
        if (
            found := (lacking >= FEWEST_GENES) & (lacking > LACKING_SHARE * expected.sum(axis=1))
        ).any():
            members = np.isin(codes, np.flatnonzero(found))
            which = (
                f"with {column} = {groups[found.argmax()]!r}" + " or others" * bool(found.sum() > 1)
                if column
                else f"from {cells.index[members.argmax()]!r} on"
            )
            warn(
                f"{lacking[found].max():,} genes that are common elsewhere are zero in some {members.sum():,} cells, "
                f"{which}. An outer join of samples does that, and the zeros will pass for biology. "
                "Keep only the genes that all samples have."
            )
            return


def _groupings(cells: pd.DataFrame) -> Iterator[tuple[str, Array, Array]]:
    """By each column that may name samples, and then by runs of cells, as a join leaves them."""
    for name in cells.select_dtypes(exclude="floating").columns[:12]:
        codes, groups = pd.factorize(np.asarray(cells[name]), use_na_sentinel=False)
        if 1 < groups.size <= min(MOST_GROUPS, len(cells) / EXPECTED_CELLS):
            yield str(name), codes, groups.astype(str).astype(object)
    for count in (2, 4, 16):
        if len(cells) >= count * EXPECTED_CELLS:
            yield "", np.arange(len(cells)) * count // len(cells), np.arange(count)
