"""Finding the counts in a tool's output folder: one matrix among several, or one small table for each cell."""

import re
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from rmtspca.common.errors import InputError, warn
from rmtspca.io.base import Counts, ReadOptions, compact, named, stack_rows
from rmtspca.io.containers import blamed_on, visible_files
from rmtspca.io.formats.tenx import is_10x_h5
from rmtspca.io.mtx import MATRIX_NAME, PACKED, read_mtx
from rmtspca.io.names import CONTROL_PROBE, NUMBER
from rmtspca.io.text import split_fields, text_lines

# A matrix whose path matches is passed over, if that leaves another.
_SECOND_CHOICES = (
    r"(^|/)(SJ|Velocyto|Transcript3p)/",  # STARsolo
    r"UniqueAndMult|umiDedup",
    r"(^|/)GeneFull",
    r"(^|[/_])(raw|unfiltered)[/_]",
    r"cells_x_tcc|cells_x_genes\.(mature|nascent|ambiguous|cell|nucleus)\.",  # kb-python
    r"^(?!.*all-(sample|well)/)",  # Parse also writes each sample by itself
    r"probe_bc_matrix",
    r"quants_(mean|var|tier)_mat",  # alevin
)
# salmon, RSEM, kallisto, STAR and HTSeq. The group names the cell, or else the folder does.
_OF_ONE_CELL = (
    r"()quant\.genes\.sf",
    r"()quant\.sf",
    r"(.+)\.genes\.results",
    r"(.+)\.sf",
    r"()abundance\.tsv",
    r"(.*?)[._]?ReadsPerGene\.out\.tab",
    r"(.+?)([._-](htseq|featurecounts|counts?))*\.(counts?|htseq|txt|tsv|tab)",
)
_NAC_PART = r"\.(mature|nascent|ambiguous)(?=\.mtx)"
_MOST_OPENED = 5000  # files, in the search for a matrix by its content
COUNT_COLUMNS = ("NumReads", "expected_count", "est_counts")


def read_folder(folder: Path, options: ReadOptions, read_file: Callable[[Path], Counts]) -> Counts:
    files = {file.relative_to(folder).as_posix(): file for file in visible_files(folder)}
    as_mtx = [name for name, file in files.items() if MATRIX_NAME.fullmatch(file.name)]
    found = matrices = as_mtx or [
        name for name, file in files.items() if len(files) < _MOST_OPENED and is_10x_h5(file)
    ]
    found = matrices = found or [name for name, file in files.items() if _is_of_a_panel(file)]
    for pattern in _SECOND_CHOICES:
        matrices = [name for name in matrices if not re.search(pattern, name)] or matrices
    if len(matrices) == 1:
        if len(found) > 1:
            warn(
                f"Of the {len(found)} matrices in the folder, {matrices[0]} was read. Set `member` to choose."
            )
        return (
            read_mtx(files[matrices[0]], options, names_required=True)
            if as_mtx
            else read_file(files[matrices[0]])
        )
    parts = [name for name in matrices if re.search(_NAC_PART, name)]
    if (
        len(parts) in (2, 3)
        and len({re.sub(_NAC_PART, "", name) for name in parts}) == 1
        and as_mtx
    ):
        warn(
            f"The mature and nascent counts were added up, from {', '.join(parts)}. Set `member` to choose one."
        )
        first, *others = (read_mtx(files[name], options, names_required=True) for name in parts)
        return replace(first, matrix=sum((other.matrix for other in others), first.matrix))
    for pattern in () if matrices else _OF_ONE_CELL:
        matches = {file: re.fullmatch(pattern + PACKED, file.name) for file in files.values()}
        cells = {file: match[1] or file.parent.name for file, match in matches.items() if match}
        if len(cells) > 2 or (cells and pattern != _OF_ONE_CELL[-1]):
            return read_cell_files(cells, options)
    cause = (
        "there are several matrices"
        if matrices
        else "there is no .mtx file, nor a matrix in 10x's .h5"
    )
    raise InputError(
        f"{cause}. Set `member` to the file to read. Found: {', '.join([*(matrices or files)][:10]) or 'nothing'}."
    )


def _is_of_a_panel(file: Path) -> bool:
    """A table whose columns include control probes, as those of CosMx and MERSCOPE do."""
    if not re.fullmatch(rf".*\.(csv|tsv|txt){PACKED}", file.name, re.IGNORECASE):
        return False
    with suppress(InputError, OSError, EOFError), closing(text_lines(file)) as lines:
        return (
            sum(
                bool(CONTROL_PROBE.fullmatch(name))
                for name in re.split(r'["\t,;]+', next(lines, ""))
            )
            >= 3
        )
    return False


def read_cell_files(cells: dict[Path, str], options: ReadOptions) -> Counts:
    genes, rows = list[str](), []
    for file in cells:
        with blamed_on(file.name):
            names, values = _of_one_cell(file, options)
            genes = genes or names
            if names != genes:
                if sorted(names) != sorted(genes) or len(set(names)) < len(names):
                    raise InputError(
                        f"it lists other genes than {next(iter(cells)).name}. Set `member` to read one file."
                    )
                values = np.array([*map(dict(zip(names, values, strict=True)).get, genes)])
        rows.append(compact(values[None]))
    if next(iter(cells)).name.count("ReadsPerGene"):
        warn("Of STAR's three columns, the unstranded counts were read.")
    return Counts(stack_rows(rows, len(genes)), named(list(cells.values())), named(genes))


def _of_one_cell(file: Path, options: ReadOptions) -> tuple[list[str], np.ndarray]:
    lines = (
        line
        for line in text_lines(file, options.encoding)
        if line.strip() and not line.startswith("#")
    )
    rows = [split_fields(line, "\t") for line in lines]
    header = rows.pop(0) if rows and not NUMBER.fullmatch(rows[0][-1]) else []
    named_columns = [header.index(name) for name in COUNT_COLUMNS if name in header]
    is_featurecounts = header[-2:-1] == ["Length"]
    if not rows or not (
        named_columns or is_featurecounts or len(rows[0]) == 2 or "ReadsPerGene" in file.name
    ):
        raise InputError(
            "it is not one cell's counts, and the folder has no .mtx file. Set `member` to the file to read."
        )
    column = named_columns[0] if named_columns else len(header) - 1 if is_featurecounts else 1
    for row in rows:
        if (
            len(row) != len(rows[0])
            or len(row) <= column
            or not NUMBER.fullmatch(row[column])
            or "," in row[column]
        ):
            raise InputError(f"the line of {row[0][:40]!r} has no count in column {column + 1}.")
    return [row[0] for row in rows], np.array([row[column] for row in rows], dtype=np.float64)
