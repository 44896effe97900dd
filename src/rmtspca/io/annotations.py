"""Finding the lines of a table that hold numbers and are neither cells nor genes, such as a length or a total.

A name only raises the suspicion. The values must bear it out.
"""

import re
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from rmtspca.common.errors import warn
from rmtspca.io.base import Counts
from rmtspca.io.names import GENE_ID_HEADING, ROW_HEADING, bare, form_of, kind_of_names, usual_form
from rmtspca.linalg.matrices import Array, Matrix

_SUMS = (
    r"(grand|row|col|column|gene|cell|umi)?(totals?|sums?|summe)(counts?|umis?|reads?)?"
    r"|n(count|umi|read)s?(rna)?|lib(rary)?size|depth"
)
_CODES = (
    r"(seurat|leiden|louvain)?clusters?(id)?|leiden|louvain|batch(id)?|labels?|celltypes?|group|donor(id)?"
    r"|sample(id|tag)?|plate|origident"
)
_OTHERS = (
    r"(effective|eff|gene|transcript|tx|exon|exonic|cds)?(length|len|size|width)(bp|kb)?"
    r"|(entrez|ncbi)(gene)?(id)?|hgncid|taxid"
    r"|chr|chrom(osome)?(name)?|seqnames?|(chrom|gene|tx)?(start|end|stop)(position|pos|bp)?|strand|tss|gc(content|percent)?"
    r"|(base|row|gene)?(means?|average|avg)(counts?|expr|expression)?|n(genes?|features?|cells?)(rna|bycounts)?|detected"
    r"|(percent|pct|frac|fraction)(counts)?(mt|mito|ribo)|(umap|tsne|pc|pca)\d|[xy](coord|centroid)?|sizefactors?|age|pseudotime"
    r"|cellindex|description|(gene)?(bio)?type|transcriptids?"
)
SUSPECT_HEADING = re.compile(f"{_SUMS}|{_CODES}|{_OTHERS}|{GENE_ID_HEADING.pattern}")
EDGE = 10  # annotation with a name of no known kind is looked for among this many lines at each end
FEWEST_OTHERS = 3


def without_annotations(counts: Counts) -> Counts:
    """They become columns of `obs` or `var`, with one warning."""
    matrix, tables, found = sparse.csr_matrix(counts.matrix), [counts.cells, counts.genes], []
    for axis, kind in enumerate(("cell", "gene")):
        lines = _Lines(matrix if axis == 0 else matrix.T, tables[axis].index, kind)
        if reasons := lines.annotations():
            other = tables[1 - axis] = tables[1 - axis].copy()
            for place, reason in reasons.items():
                other[tables[axis].index[place] or f"line_{place + 1}"] = lines.values(place)
                found.append(f"{tables[axis].index[place]!r} ({reason})")
            kept = ~np.isin(np.arange(len(tables[axis])), list(reasons))
            matrix, tables[axis] = (
                matrix[kept] if axis == 0 else matrix[:, kept],
                tables[axis][kept],
            )
    if found:
        warn(f"Left out of the matrix, as annotation: {', '.join(found)}.")
    return Counts(matrix, *tables)


class _Lines:
    """The rows of a matrix, which are meant to be cells or genes."""

    def __init__(self, matrix: Matrix, names: pd.Index, kind: str) -> None:
        self._matrix, self._kind, self._headings = matrix, kind, [bare(name) for name in names]
        self._named = {
            place
            for place, heading in enumerate(self._headings)
            if SUSPECT_HEADING.fullmatch(heading)
        }
        self._named |= (
            {0}
            if len(names) and ROW_HEADING.fullmatch(self._headings[0]) and not names[0].isdigit()
            else set()
        )
        self._form = form = usual_form(names)
        edges = {*range(min(EDGE, len(names))), *range(max(len(names) - EDGE, 0), len(names))}
        # Where nearly all names have one form, only those of another form are looked at.
        odd = {
            place
            for place in edges
            if form_of(names[place]) != form and kind_of_names([names[place]]) is None
        }
        self._named = {place for place in self._named if form_of(names[place]) != form}
        self._named = set(sorted(self._named)[: 20 * EDGE])
        self._suspects = sorted(self._named | odd)
        self._at_edge = edges

    def values(self, place: int) -> Array:
        return self._rows[self._suspects.index(place)]

    def annotations(self) -> dict[int, str]:
        n_lines = self._matrix.shape[0]
        if (
            not self._suspects
            or n_lines - len(self._named) < FEWEST_OTHERS
            or self._matrix.shape[1] < 5
        ):
            return {}
        reasons = {
            place: reason for place in self._suspects if (reason := self._out_of_line(place))
        }
        # Sums are judged once the rest is out of the way. The largest goes first, as it may count the others.
        for place in sorted(set(self._suspects), key=lambda place: -self.values(place).sum()):
            if reason := self._sums_up(place, reasons):
                reasons[place] = reason
        return dict(sorted(reasons.items()))

    def _others(self, left_out: set[int]) -> tuple[Array, int]:
        """The sum of all lines but these, and their number."""
        return self._sum - sum(self.values(place) for place in left_out), self._matrix.shape[
            0
        ] - len(left_out)

    def _sums_up(self, place: int, known: dict[int, str]) -> str:
        values = self.values(place)
        for left_out in ({place}, {place, *known}, {place, *known, *self._named}):
            total, count = self._others(left_out)
            if count < FEWEST_OTHERS or np.unique(values).size < 3:
                continue
            if np.allclose(values, total, rtol=1e-3, atol=1e-3):
                return "it is the sum of the others"
            if place in self._named and np.allclose(values, total / count, rtol=0.01, atol=0.006):
                return "it is the mean of the others"
            if re.fullmatch(_SUMS, self._headings[place]) and np.all(values >= total):
                return "it is no less than the sum of the others"
        return ""

    def _out_of_line(self, place: int) -> str:
        values, is_named = self.values(place), place in self._named
        total, count = self._others({place, *self._named, *(self._suspects if self._form else [])})
        sample = self._sample
        if count < FEWEST_OTHERS or not sample.nnz:
            return ""
        if np.array_equal(np.diff(values), np.ones(values.size - 1)):
            return "it numbers the lines"
        is_full = np.mean(values != 0) > (0.9 if is_named else 0.99)
        is_rarely_so = np.mean(sample.getnnz(axis=1) >= 0.9 * values.size) < 0.1
        sums = np.asarray(sample.sum(axis=1)).ravel()
        is_huge = values.sum() > 10 * np.quantile(sums, 0.9)
        is_fractional = np.mean(values % 1 != 0) > 0.3 and np.mean(sample.data % 1 != 0) < 0.001
        likeness = _correlation(values, total)
        if is_named:
            if is_fractional or np.any(values < 0):
                return "its values are not counts"
            if (
                self._kind == "gene"
                and re.fullmatch(_CODES, self._headings[place])
                and place in self._at_edge
            ):
                return (
                    "it holds codes"
                    if np.array_equal(
                        np.diff(np.unique(values)), np.ones(np.unique(values).size - 1)
                    )
                    else ""
                )
            follows_depth = self._kind == "gene" or bool(
                re.fullmatch(r"n(cells?)\w*|detected", self._headings[place])
            )
            if (is_huge or (is_full and is_rarely_so)) and (likeness < 0.7 or follows_depth):
                return "its values are unlike the others"
        # A gene can be far above the others in every cell, but a cell cannot ignore which genes are expressed.
        elif (
            self._kind == "cell"
            and values.size >= 20
            and likeness < 0.3
            and is_full
            and (is_huge or is_fractional)
        ):
            return "its values are unlike the others"
        return ""

    @cached_property
    def _rows(self) -> Array:
        return self._matrix[self._suspects].toarray().astype(np.float64)

    @cached_property
    def _sum(self) -> Array:
        return np.ones(self._matrix.shape[0]) @ self._matrix

    @cached_property
    def _sample(self) -> Matrix:
        places = np.linspace(0, self._matrix.shape[0] - 1, 300).astype(int)
        return self._matrix[np.setdiff1d(places, list(self._named))].tocsr()


def _correlation(first: Array, second: Array) -> float:
    """Of ranks, and 0 where either is constant."""
    ranks = pd.DataFrame({"first": first, "second": second}).rank()
    return float(np.corrcoef(ranks.to_numpy().T)[0, 1]) if ranks.std().all() else 0.0
