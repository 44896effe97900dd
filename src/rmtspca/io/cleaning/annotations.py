"""Finding the lines of a table that hold numbers, but are neither cells nor genes.

A *line* is a row or a column. A line of gene lengths stands among the cells, and a line of cluster
numbers among the genes. Its name only raises the suspicion, and its values must bear it out.

A *suspect* is a line whose values are looked at. It is *headed* if its heading is one that
annotation has, such as "Length". The others are lines near an end whose names are unlike the rest.
"""

import re
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from rmtspca.common.errors import warn
from rmtspca.io.base import Counts
from rmtspca.io.names import (
    GENE_ID_HEADING,
    ROW_HEADING,
    bare,
    form_of,
    kind_of_names,
    usual_form,
)
from rmtspca.linalg.matrices import Array, Matrix

# Headings, as `bare` leaves them.
# Sums over the other lines: "Total", "row_sums", "nCount_RNA" or "library_size".
_TOTALS = re.compile(
    r"(grand|row|col|column|gene|cell|umi)?(totals?|sums?|summe)(counts?|umis?|reads?)?"
    r"|n(count|umi|read)s?(rna)?|lib(rary)?size|depth"
)
# Numbers that stand for groups: "seurat_clusters", "batch" or "orig.ident".
_CODES = re.compile(
    r"(seurat|leiden|louvain)?clusters?(id)?|leiden|louvain|batch(id)?|labels?|celltypes?|group"
    r"|donor(id)?|sample(id|tag)?|plate|origident"
)
# The number of cells that show a gene: "n_cells" or "n_cells_by_counts".
_TIMES_DETECTED = re.compile(r"ncells?(rna|bycounts)?|detected")
# Other facts of a gene ("Length", "entrez_id", "Start", "baseMean") or of a cell ("percent.mt").
_MEASURES = re.compile(
    r"(effective|eff|gene|transcript|tx|exon|exonic|cds)?(length|len|size|width)(bp|kb)?"
    r"|(entrez|ncbi)(gene)?(id)?|hgncid|taxid|transcriptids?|description|(gene)?(bio)?type"
    r"|chr|chrom(osome)?(name)?|seqnames?|(chrom|gene|tx)?(start|end|stop)(position|pos|bp)?"
    r"|strand|tss|gc(content|percent)?"
    r"|(base|row|gene)?(means?|average|avg)(counts?|expr|expression)?"
    r"|n(genes?|features?)(rna|bycounts)?|(percent|pct|frac|fraction)(counts)?(mt|mito|ribo)"
    r"|(umap|tsne|pc|pca)\d|[xy](coord|centroid)?|sizefactors?|age|pseudotime|cellindex"
)
# Any of those, or that of gene ids.
SUSPECT_HEADING = re.compile(
    "|".join(
        headings.pattern
        for headings in (_TOTALS, _CODES, _TIMES_DETECTED, _MEASURES, GENE_ID_HEADING)
    )
)
# What a table may say of each cell in values that could pass for a highly expressed gene's.
# Genes have many of the other headings as their symbols, such as GC, PCA3, CHR, TSS and y.
_CELL_MEASURES = re.compile(
    rf"{_TOTALS.pattern}|{_CODES.pattern}|detected|n(genes?|features?|cells?)(rna|bycounts)?"
    r"|(percent|pct|frac|fraction)(counts)?(mt|mito|ribo)|(row)?(means?|average|avg)\w*"
    r"|[xy](coord|centroid)|size(factors?)?|length|width|age|pseudotime|cellindex"
)
_SYMBOLS_AMONG_ROW_HEADINGS = ("ids", "rn")  # iduronate 2-sulfatase, and the fly's rotund

_EDGE_LINES = 10  # at each end: only there is annotation under an unknown name looked for
_MAX_HEADED = 200  # suspects, each of which is held as a dense line
_MIN_OTHERS = 3  # lines to compare a suspect with
_MIN_VALUES = 5  # in a line, for any judgement
_MIN_VALUES_UNHEADED = 20  # in a line, for a judgement that no heading supports
_ORDINARY_LINES = 300  # that stand for the ordinary ones
# Rank correlations with the sum of the other cells. A real cell shares their profile.
_LIKE_A_CELL = 0.7
_UNLIKE_ANY_CELL = 0.3
_MIN_DISTINCT_SUMS = 3  # in a line of totals; two sparse lines can agree by chance
_SUM_TOLERANCE = 1e-3  # for values that were rounded before they were added
_MEAN_TOLERANCE = 0.01  # relative
_MEAN_ROUNDING = 0.006  # a mean may have been written with two decimals
# Shares of a line's values that are not zero. A length has a value for every gene.
_FILLED = 0.9
_WHOLLY_FILLED = 0.99  # which is asked of a line that no heading speaks against
_RARE = 0.1  # of the lines; where more are filled, as in bulk data, to be filled means nothing
# A line is huge if its sum is so many times that of a large ordinary one.
_HUGE_FACTOR = 10
_LARGE_QUANTILE = 0.9
# Shares of values that are fractions: in a line such as GC content, and in whole counts.
_MANY_FRACTIONS = 0.3
_HARDLY_ANY_FRACTIONS = 0.001


def without_annotations(counts: Counts) -> Counts:
    """Move the lines of annotation from the matrix to `obs` and `var`, with one warning."""
    matrix = sparse.csr_matrix(counts.matrix)
    matrix, cells, genes, among_cells = _move_rows(matrix, counts.cells, counts.genes, "cell")
    by_gene, genes, cells, among_genes = _move_rows(matrix.T, genes, cells, "gene")
    if among_cells or among_genes:
        warn(f"Left out of the matrix, as annotation: {', '.join(among_cells + among_genes)}.")
    return Counts(matrix=by_gene.T.tocsr(), cells=cells, genes=genes)


def _move_rows(
    matrix: Matrix, rows: pd.DataFrame, columns: pd.DataFrame, kind: str
) -> tuple[Matrix, pd.DataFrame, pd.DataFrame, list[str]]:
    """Move the rows of annotation into the table of columns.

    `kind` is what the rows are meant to be: "cell" or "gene".
    Returns the matrix and the two tables that remain, and a description of each row that moved.
    """
    lines = _Lines(matrix, rows.index, kind)
    reasons = lines.find_annotations()
    if not reasons:
        return matrix, rows, columns, []
    columns = columns.copy()
    descriptions = []
    for place, reason in reasons.items():
        name = rows.index[place]
        columns[name or f"line_{place + 1}"] = lines.values[place]
        descriptions.append(f"{name!r} ({reason})")
    is_kept = ~np.isin(np.arange(len(rows)), list(reasons))
    return matrix[is_kept], rows[is_kept], columns, descriptions


class _Lines:
    """The rows of a matrix, which are meant to be of one `kind`: "cell" or "gene"."""

    def __init__(self, matrix: Matrix, names: pd.Index, kind: str) -> None:
        self._matrix = matrix
        self._kind = kind
        self._headings = [bare(name) for name in names]
        places = range(len(names))
        self._edges = {*places[:_EDGE_LINES], *places[-_EDGE_LINES:]}

        # Where nearly all names have one form, a name of that form is above suspicion.
        self._form = usual_form(names)
        headed = [place for place in places if SUSPECT_HEADING.fullmatch(self._headings[place])]
        if len(names) and ROW_HEADING.fullmatch(self._headings[0]) and not names[0].isdigit():
            headed.insert(0, 0)  # a first line under "X" or "index" may number the others
        headed = [place for place in headed if form_of(names[place]) != self._form]
        self._headed = set(headed[:_MAX_HEADED])
        unheaded = {
            place
            for place in self._edges
            if form_of(names[place]) != self._form and kind_of_names([names[place]]) is None
        }
        self._suspects = sorted(self._headed | unheaded)

    @cached_property
    def values(self) -> dict[int, Array]:
        """The values of each suspect, by its place."""
        rows = self._matrix[self._suspects].toarray().astype(np.float64)
        return dict(zip(self._suspects, rows, strict=True))

    def find_annotations(self) -> dict[int, str]:
        """Return the place of each line of annotation, with the reason to take it for one."""
        n_lines, n_values = self._matrix.shape
        has_enough = n_lines - len(self._headed) >= _MIN_OTHERS and n_values >= _MIN_VALUES
        if not self._suspects or not has_enough:
            return {}
        reasons = {}
        for place in self._suspects:
            reason = self._why_unlike_others(place)
            if reason:
                reasons[place] = reason
        # Sums are judged with those out of the way. The largest is first: it may count the others.
        for place in sorted(self._suspects, key=lambda place: -self.values[place].sum()):
            reason = self._why_a_summary(place, set(reasons))
            if reason:
                reasons[place] = reason
        return dict(sorted(reasons.items()))

    def _why_a_summary(self, place: int, known_annotations: set[int]) -> str | None:
        """Say how a line sums up the others, if it does."""
        values = self.values[place]
        if np.unique(values).size < _MIN_DISTINCT_SUMS:
            return None
        # The author's sum may or may not have counted the other annotation.
        for uncounted in (set(), known_annotations, known_annotations | self._headed):
            total, n_others = self._sum_without({place, *uncounted})
            if n_others < _MIN_OTHERS:
                continue
            # The tolerances allow for values that were written with few digits.
            if np.allclose(values, total, rtol=_SUM_TOLERANCE, atol=_SUM_TOLERANCE):
                return "it is the sum of the others"
            mean = total / n_others
            is_mean = np.allclose(values, mean, rtol=_MEAN_TOLERANCE, atol=_MEAN_ROUNDING)
            if place in self._headed and is_mean:
                return "it is the mean of the others"
            # A total may have been taken before some genes were filtered out.
            if _TOTALS.fullmatch(self._headings[place]) and np.all(values >= total):
                return "it is no less than the sum of the others"
        return None

    def _why_unlike_others(self, place: int) -> str | None:
        """Say how a line's values differ from those of a cell or a gene, if they do."""
        values = self.values[place]
        # Unless the names have a usual form, an unheaded suspect is only a line near the edge.
        doubted = set(self._suspects) if self._form else self._headed
        total, n_others = self._sum_without({place, *doubted})
        if n_others < _MIN_OTHERS or not self._sample.nnz:
            return None
        if np.all(np.diff(values) == 1):
            return "it numbers the lines"

        if place not in self._headed:
            is_unlike = self._kind == "cell" and self._cannot_be_a_cell(values, total)
        elif self._is_fractional_among_counts(values) or np.any(values < 0):
            return "its values are not counts"
        elif self._kind == "cell":
            follows_profile = _rank_correlation(values, total) >= _LIKE_A_CELL
            # The number of cells that show a gene does follow the profile.
            counts_cells = _TIMES_DETECTED.fullmatch(self._headings[place]) is not None
            is_unlike = self._stands_out(values) and (counts_cells or not follows_profile)
        elif _CODES.fullmatch(self._headings[place]) and place in self._edges:
            is_consecutive = np.all(np.diff(np.unique(values)) == 1)
            return "it holds codes" if is_consecutive else None
        else:
            # A gene can be far above all others, so size alone is evidence only with the heading.
            is_unlike = self._describes_cells(place) and self._stands_out(values)
        return "its values are unlike the others" if is_unlike else None

    def _describes_cells(self, place: int) -> bool:
        """Tell whether a heading among the genes names a measure of each cell, and is no symbol."""
        heading = self._headings[place]
        if heading in ("x", "y") and {"x", "y"} <= set(self._headings):  # together, coordinates
            return True
        if place == 0 and ROW_HEADING.fullmatch(heading):
            return heading not in _SYMBOLS_AMONG_ROW_HEADINGS
        return _CELL_MEASURES.fullmatch(heading) is not None

    def _cannot_be_a_cell(self, values: Array, total: Array) -> bool:
        """Tell whether a line has a large or fractional value for every gene, expressed or not."""
        return bool(
            values.size >= _MIN_VALUES_UNHEADED
            and np.mean(values != 0) > _WHOLLY_FILLED
            and (self._is_huge(values) or self._is_fractional_among_counts(values))
            and _rank_correlation(values, total) < _UNLIKE_ANY_CELL
        )

    def _stands_out(self, values: Array) -> bool:
        """Tell whether a line is huge, or filled where that is rare among the others."""
        is_filled = np.mean(values != 0) > _FILLED
        others_filled = self._sample.getnnz(axis=1) >= _FILLED * values.size
        return self._is_huge(values) or bool(is_filled and others_filled.mean() < _RARE)

    def _is_huge(self, values: Array) -> bool:
        """Tell whether a line's sum is far above that of nearly all others."""
        sums = np.asarray(self._sample.sum(axis=1)).ravel()
        return bool(values.sum() > _HUGE_FACTOR * np.quantile(sums, _LARGE_QUANTILE))

    def _is_fractional_among_counts(self, values: Array) -> bool:
        """Tell whether a line has many fractions, where the ordinary lines have next to none."""
        has_fractions = np.mean(values % 1 != 0) > _MANY_FRACTIONS
        others_are_whole = np.mean(self._sample.data % 1 != 0) < _HARDLY_ANY_FRACTIONS
        return bool(has_fractions and others_are_whole)

    def _sum_without(self, suspects: set[int]) -> tuple[Array, int]:
        """Return the sum of all lines but these, and the number of lines in it."""
        total = self._sum_of_all - sum(self.values[place] for place in suspects)
        return total, self._matrix.shape[0] - len(suspects)

    @cached_property
    def _sum_of_all(self) -> Array:
        """The sum of all lines."""
        return np.ones(self._matrix.shape[0]) @ self._matrix

    @cached_property
    def _sample(self) -> Matrix:
        """Evenly spaced lines, without those that have a suspect heading."""
        places = np.linspace(0, self._matrix.shape[0] - 1, _ORDINARY_LINES).astype(int)
        return self._matrix[np.setdiff1d(places, list(self._headed))].tocsr()


def _rank_correlation(first: Array, second: Array) -> float:
    """Return Spearman's correlation, or 0 if either line is constant."""
    if np.ptp(first) == 0 or np.ptp(second) == 0:
        return 0.0
    return float(np.corrcoef(pd.Series(first).rank(), pd.Series(second).rank())[0, 1])
