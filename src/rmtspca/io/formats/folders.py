"""Finding the counts in a tool's output folder, which may hold several matrices."""

import re
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

from rmtspca.common.errors import InputError, warn
from rmtspca.io.archives import visible_files
from rmtspca.io.base import Counts, ReadOptions
from rmtspca.io.decoding import text_lines
from rmtspca.io.formats.cell_files import find_cell_files, read_cell_files
from rmtspca.io.formats.mtx import read_mtx
from rmtspca.io.formats.name_lists import COMPRESSION_SUFFIXES, MATRIX_NAME
from rmtspca.io.formats.tenx import is_10x_h5
from rmtspca.io.names import CONTROL_PROBE

# Pattern by pattern, a matrix whose path matches is passed over, if that leaves another.
_SECOND_CHOICES = (
    r"(^|/)(SJ|Velocyto|Transcript3p)/",  # STARsolo's counts of other things than genes
    r"UniqueAndMult|umiDedup",  # its other ways of counting
    r"(^|/)GeneFull",  # its counts with introns
    r"(^|[/_])(raw|unfiltered)[/_]",  # with the empty droplets, as raw_feature_bc_matrix/
    r"cells_x_tcc|cells_x_genes\.(mature|nascent|ambiguous|cell|nucleus)\.",  # kb-python's parts
    r"^(?!.*all-(sample|well)/)",  # all but Parse's joined samples, which it also writes singly
    r"probe_bc_matrix",  # Cell Ranger's counts by probe, not by gene
    r"quants_(mean|var|tier)_mat",  # alevin's bootstraps and grades
)
_NAC_PART = re.compile(r"\.(mature|nascent|ambiguous)(?=\.mtx)")  # of kb-python's "nac" workflow
_TABLE_NAME = re.compile(rf".*\.(csv|tsv|txt){COMPRESSION_SUFFIXES}", re.IGNORECASE)
_MAX_FILES_OPENED = 5000  # in the search for a 10x matrix; more are one file for each cell
_MIN_CONTROL_PROBES = 3  # in a header, for it to be that of an imaging panel


def read_folder(folder: Path, options: ReadOptions, read_file: Callable[[Path], Counts]) -> Counts:
    """Read a folder's filtered matrix of genes, or else its one file for each cell.

    A matrix that kb-python split into parts is added up. `read_file` reads a file of any format.
    """
    files = {file.relative_to(folder).as_posix(): file for file in visible_files(folder)}
    all_matrices = _find_matrices(files)
    matrices = _first_choices(all_matrices)
    if not matrices:
        cell_of_file = find_cell_files(list(files.values()))
        if cell_of_file:
            return read_cell_files(cell_of_file, options)
        raise _needs_member("there is no .mtx file, nor a matrix in 10x's .h5", list(files))

    if len(matrices) > 1:
        parts = _parts_of_one_matrix(matrices)
        if not parts:
            raise _needs_member("there are several matrices", matrices)
        warn(
            f"The mature and nascent counts were added up, from {', '.join(parts)}. "
            "Set `member` to choose one."
        )
        return _read_sum([files[name] for name in parts], options)

    (chosen,) = matrices
    if len(all_matrices) > 1:
        warn(
            f"Of the {len(all_matrices)} matrices in the folder, {chosen} was read. "
            "Set `member` to choose."
        )
    if MATRIX_NAME.fullmatch(files[chosen].name):
        return read_mtx(files[chosen], options, names_required=True)
    return read_file(files[chosen])


def _find_matrices(files: dict[str, Path]) -> list[str]:
    """Return the .mtx files, or else the 10x .h5 files, or else the tables of imaging panels."""
    matrices = [name for name, file in files.items() if MATRIX_NAME.fullmatch(file.name)]
    if not matrices and len(files) < _MAX_FILES_OPENED:
        matrices = [name for name, file in files.items() if is_10x_h5(file)]
    return matrices or [name for name, file in files.items() if _is_of_a_panel(file)]


def _first_choices(matrices: list[str]) -> list[str]:
    """Return the matrices that are left when each kind of second choice has been passed over."""
    for pattern in _SECOND_CHOICES:
        matrices = [name for name in matrices if not re.search(pattern, name)] or matrices
    return matrices


def _parts_of_one_matrix(matrices: list[str]) -> list[str]:
    """Return kb-python's mature, nascent and ambiguous files, if they are those of one matrix."""
    parts = [name for name in matrices if _NAC_PART.search(name)]
    wholes = {_NAC_PART.sub("", name) for name in parts}
    return parts if len(parts) > 1 and len(wholes) == 1 else []


def _read_sum(files: list[Path], options: ReadOptions) -> Counts:
    """Add up Matrix Market files that share their lists of names."""
    counts = read_mtx(files[0], options, names_required=True)
    for file in files[1:]:
        counts.matrix = counts.matrix + read_mtx(file, options, names_required=True).matrix
    return counts


def _is_of_a_panel(file: Path) -> bool:
    """Tell whether a file is a table with control probes, as CosMx and MERSCOPE write it."""
    if not _TABLE_NAME.fullmatch(file.name):
        return False
    with suppress(InputError, OSError, EOFError), closing(text_lines(file)) as lines:
        headings = re.split(r'["\t,;]+', next(lines, ""))
        controls = [name for name in headings if CONTROL_PROBE.fullmatch(name)]
        return len(controls) >= _MIN_CONTROL_PROBES
    return False


def _needs_member(cause: str, choices: list[str]) -> InputError:
    """Return the error that asks the user to choose a file."""
    listed = ", ".join(choices[:10]) or "nothing"
    return InputError(f"{cause}. Set `member` to the file to read. Found: {listed}.")
