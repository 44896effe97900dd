"""Samples that were joined badly: on two scales, or with genes that only some of them had."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from rmtspca.common.errors import InputError, warn
from rmtspca.io.names import bare
from rmtspca.linalg.chunks import Chunks, stacked
from rmtspca.linalg.matrices import Array, Matrix, with_values
from rmtspca.preprocessing.values import DESCRIPTIONS, kind_of_values

# So many cells show either fault, and so many chunks keep a file on disk quick to open.
_MAX_CELLS_JUDGED = 20_000
_CHUNKS_JUDGED = 4

_MIN_CELLS_ON_A_SCALE = 5  # fewer may be odd cells, and no sample
_MIN_GENES_DETECTED = 10  # in a cell, for its whole numbers to mean anything
# A rescaled cell has over this share of fractions among its values. Counts have fewer, even where
# a read was shared out among several genes.
_FRACTIONS_OF_RESCALED = 0.8

# Chance leaves a gene at zero throughout with probability e⁻²⁰, if so many cells should show it.
_MIN_CELLS_EXPECTED = 20
# A sample's own biology lacks some genes. An outer join shows in more than these.
_MIN_GENES_LACKING = 10
_MIN_SHARE_LACKING = 0.1
_GENES_NAMED = 5  # in the warning
# Headings of batches as `bare` leaves them, such as those of "Sample_ID" and Seurat's "orig.ident".
_BATCH_HEADING = re.compile(
    r"(batch|sample|donor|patient|library|dataset|study|experiment)(id|name|key|label)?|origident"
)


def check_joined_samples(
    X: Chunks,
    cells: pd.DataFrame,
    gene_names: pd.Index,
    stated_values: str | None = None,
    batch_key: str | Sequence[str] | None = None,
) -> None:
    """Refuse samples on two scales, and warn of a batch that lacks many genes.

    The batches are in the columns `batch_key` of `cells`. Without it, they are in the columns
    with a name such as "sample" or "batch". Only the first column with such a batch is warned of.
    `stated_values` is the user's option `values`.
    """
    require_sound_join(X, cells, stated_values)
    if batch_key:
        headings = [batch_key] if isinstance(batch_key, str) else list(batch_key)
    else:
        headings = [name for name in cells if _BATCH_HEADING.fullmatch(bare(str(name)))]
    for heading in headings:
        if heading in cells and warn_if_genes_lack(X, cells[heading], gene_names):
            return


def require_sound_join(X: Chunks, cells: pd.DataFrame, stated_values: str | None = None) -> None:
    """Refuse whole counts beside logarithms, and warn of them beside normalised counts.

    Nothing is judged if the user has stated what the values are.
    """
    if stated_values is not None:
        return
    sample, places = _sample_cells(X)
    is_fraction = sample.data != np.rint(sample.data)
    if not is_fraction.any():
        return
    n_detected = np.diff(sample.indptr)
    n_fractions = _count_in_rows(sample, is_fraction)
    n_above_one = _count_in_rows(sample, sample.data > 1)
    is_whole = (n_fractions == 0) & (n_above_one > 0) & (n_detected >= _MIN_GENES_DETECTED)
    is_rescaled = n_fractions > _FRACTIONS_OF_RESCALED * n_detected
    if min(is_whole.sum(), is_rescaled.sum()) < _MIN_CELLS_ON_A_SCALE:
        return
    kind = kind_of_values(sample[is_rescaled])
    if kind == "fractional":  # which are on the same scale as whole counts
        return

    names = cells.index[places]
    message = (
        f"Of {len(names):,} cells looked at, {is_rescaled.sum():,} hold {DESCRIPTIONS[kind]} "
        f"({names[is_rescaled][0]!r} is the first), while {is_whole.sum():,} hold whole counts "
        f"({names[is_whole][0]!r}). Join the samples again, from their counts."
    )
    if kind != "normalised":
        raise InputError(message)
    warn(message)


def warn_if_genes_lack(X: Chunks, batch_of_cell: ArrayLike, gene_names: pd.Index) -> bool:
    """Warn if a batch is zero for many genes that the others express, as after an outer join.

    Returns whether it warned. The groups must be batches: cell types lack each other's markers.
    """
    codes, batch_names = pd.factorize(np.asarray(batch_of_cell), use_na_sentinel=False)
    # With more batches, the average one has too few cells for any gene to be expected in enough.
    max_batches = min(codes.size, _MAX_CELLS_JUDGED) / _MIN_CELLS_EXPECTED
    if not 1 < batch_names.size <= max_batches:
        return False
    sample, places = _sample_cells(X)
    seen, expected = _cells_showing_each_gene(sample, codes[places], batch_names.size)
    is_expected = expected >= _MIN_CELLS_EXPECTED
    is_lacking = is_expected & (seen == 0)
    n_lacking = is_lacking.sum(axis=1)
    lacks_many = n_lacking >= _MIN_GENES_LACKING
    lacks_many &= n_lacking > _MIN_SHARE_LACKING * is_expected.sum(axis=1)
    if not lacks_many.any():
        return False

    worst = np.argmax(np.where(lacks_many, n_lacking, 0))
    lacking = np.flatnonzero(is_lacking[worst])
    commonest = lacking[np.argsort(-expected[worst, lacking], kind="stable")[:_GENES_NAMED]]
    others = ""
    if lacks_many.sum() > 1:
        others = f" Genes lack in {lacks_many.sum() - 1} more batch(es)."
    warn(
        f"{lacking.size:,} genes that are common elsewhere are zero throughout the batch "
        f"{str(batch_names[worst])!r}, such as {', '.join(map(str, gene_names[commonest]))}."
        f"{others} An outer join of samples does that, and the zeros will pass for biology. "
        "Unless these mark cells that the batch does not have, keep only the genes that all "
        "samples measured."
    )
    return True


def _cells_showing_each_gene(X: Matrix, batch_codes: Array, n_batches: int) -> tuple[Array, Array]:
    """Return how many cells of each batch show each gene, and how many the others would predict.

    Both are batches × genes. The prediction is the number of such cells in the other batches,
    scaled by the batch's size relative to theirs: in cells, or in detected genes if that is less,
    since a shallow batch shows every gene less often.
    """
    n_cells = X.shape[0]
    membership = sparse.csr_matrix(
        (np.ones(n_cells, np.float32), (batch_codes, np.arange(n_cells))), (n_batches, n_cells)
    )
    seen = (membership @ with_values(X, (X.data != 0).astype(np.float32))).toarray()
    seen_elsewhere = seen.sum(axis=0) - seen

    sizes = np.bincount(batch_codes[np.diff(X.indptr) > 0], minlength=n_batches)
    ratio_of_cells = sizes / np.maximum(sizes.sum() - sizes, 1)
    ratio_of_detections = seen.sum(axis=1) / np.maximum(seen_elsewhere.sum(axis=1), 1)
    return seen, seen_elsewhere * np.minimum(ratio_of_cells, ratio_of_detections)[:, None]


def _sample_cells(X: Chunks) -> tuple[Matrix, Array]:
    """Return evenly spaced cells of evenly spaced chunks, and their places in `X`."""
    starts = np.cumsum([0, *(chunk.n_cells for chunk in X.chunks)])
    chosen = np.unique(np.linspace(0, len(X.chunks) - 1, _CHUNKS_JUDGED).astype(int))
    parts = []
    places = []
    for number in chosen:
        chunk = Chunks((X.chunks[number],), X.n_genes).load()
        step = int(np.ceil(chunk.shape[0] * chosen.size / _MAX_CELLS_JUDGED))
        parts.append(sparse.csr_matrix(chunk if step == 1 else chunk[::step]))
        places.append(np.arange(starts[number], starts[number + 1], step))
    return stacked(parts), np.concatenate(places)


def _count_in_rows(X: Matrix, is_counted: Array) -> Array:
    """Return the number of stored values in each row for which `is_counted` holds."""
    return with_values(X, is_counted.astype(np.float32)) @ np.ones(X.shape[1])
