"""`read_counts`: any supported file, or several, as one checked AnnData."""

import os
import sys
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import anndata

from rmtspca.common.errors import InputError, unknown_name, warn
from rmtspca.io.base import ReadOptions
from rmtspca.io.cleaning.checks import clean_counts, warn_of_copies
from rmtspca.io.errors import blamed_on
from rmtspca.io.formats.sources import open_source
from rmtspca.io.orientation import ORIENTATIONS
from rmtspca.io.samples.joining import common_kind, join_samples, warnings_about
from rmtspca.io.samples.naming import name_samples
from rmtspca.preprocessing.values import DESCRIPTIONS


def read_counts(
    path: str | Path | Sequence[str | Path] | Mapping[str, str | Path],
    *,
    orientation: str | None = None,
    layer: str | None = None,
    member: str | None = None,
    genome: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    row_names: bool | None = None,
    values: str | None = None,
    make_unique: bool = True,
    verbose: bool = True,
) -> anndata.AnnData:
    r"""Read the counts in a file or folder, or join those of several.

    The format is told from the content: h5ad, h5mu, zarr, 10x .h5, loom, mtx, an R file, CSV, TSV
    or a counting tool's folder, compressed or not. Every option may be left out where the file
    is clear. Whatever is left out or guessed is said in an `RMTWarning`.

    Parameters
    ----------
    path
        A file or folder. With a list of them, or a mapping from names to them, the samples are
        joined on the genes that all have, and the options apply to each.
    orientation
        "cells_by_genes" or "genes_by_cells", where the names do not show it.
    layer
        "X", "raw", a layer or "obsm/NAME" of an AnnData or loom file. For an R object, an assay,
        or a layer of one, as in "RNA/data".
    member
        The file or folder to read in an archive or folder, the modality of a MuData, or the
        object in an R list.
    genome
        The genome to read in a 10x .h5 file.
    encoding
        The encoding of a text file, such as "cp1250".
    delimiter
        The character between the fields of a table, or "tab".
    decimal
        The decimal mark of a table: "." or ",".
    row_names
        Whether the first column of a table holds names.
    values
        What the matrix holds, in place of the judgement made from the numbers: "counts",
        "fractional", "normalised" or "log_normalised".
    make_unique
        Whether repeated names get the suffixes -1, -2 and so on. Joined samples always get them.
    verbose
        Whether to print the shape to standard error.

    Returns
    -------
    anndata.AnnData
        `X` is a CSR matrix of cells × genes in single precision, `obs` and `var` have the file's
        annotation, and `uns["values"]` says what `X` holds. After a join, `obs["sample"]` names
        each cell's file. If any cell name occurs in two files, all end in their sample's name.

    Raises
    ------
    InputError
        If a file is damaged or ambiguous. The message names the option that settles it.

    Examples
    --------
    >>> import tempfile
    >>> from pathlib import Path
    >>> from rmtspca import read_counts
    >>> folder = Path(tempfile.mkdtemp())
    >>> _ = (folder / "liver.csv").write_text("gene,a,b\nALB,9,7\nCD3E,0,1\n")
    >>> _ = (folder / "blood.csv").write_text("gene,c\nCD3E,5\nALB,0\n")
    >>> read_counts(folder / "liver.csv", verbose=False).shape
    (2, 2)
    >>> study = read_counts([folder / "liver.csv", folder / "blood.csv"], verbose=False)
    >>> study.to_df().join(study.obs)
       ALB  CD3E sample
    a  9.0   0.0  liver
    b  7.0   1.0  liver
    c  0.0   5.0  blood
    """
    options = checked_options(
        orientation=orientation,
        layer=layer,
        member=member,
        genome=genome,
        encoding=encoding,
        delimiter=delimiter,
        decimal=decimal,
        row_names=row_names,
        values=values,
    )
    if isinstance(path, str | os.PathLike):
        adata = _read_one(path, options)
        if make_unique:
            make_names_unique(adata)
        origin = str(path)
    else:
        paths = name_samples(path)
        adata = _read_several(paths, options)
        origin = f"the sample(s) {', '.join(paths)}"
    if verbose:
        shape = f"{adata.n_obs:,} cells × {adata.n_vars:,} genes"
        print(f"Read {shape} of {DESCRIPTIONS[adata.uns['values']]} from {origin}", file=sys.stderr)
    return adata


def checked_options(**options: Any) -> ReadOptions:
    """Return the options of `read_counts` as a record, or refuse one that has no valid value."""
    kinds_of_values = [kind for kind in DESCRIPTIONS if kind != "scaled"]
    for option, description, valid in (
        ("orientation", "orientation", ORIENTATIONS),
        ("decimal", "decimal mark", (".", ",")),
        ("values", "kind of values", kinds_of_values),
    ):
        if options.get(option) not in (None, *valid):
            raise InputError(unknown_name(description, options[option], valid))
    delimiter = options.get("delimiter")
    if delimiter in ("tab", "\\t"):  # the latter as a shell passes on '\t'
        options["delimiter"] = "\t"
    elif delimiter is not None and len(delimiter) != 1:
        raise InputError(f"The delimiter must be one character or 'tab', not {delimiter!r}.")
    return ReadOptions(**options)


def make_names_unique(adata: anndata.AnnData) -> None:
    """Give repeated names of cells and genes the suffixes -1, -2 and so on, with a warning."""
    for kind, names in (("cell", adata.obs_names), ("gene", adata.var_names)):
        if not names.is_unique:
            n_repeated = names.duplicated().sum()
            warn(f"{n_repeated:,} repeated {kind} name(s) got a suffix to make them unique.")
    with warnings.catch_warnings(action="ignore"):  # anndata's own note on the same matter
        adata.obs_names_make_unique()
        adata.var_names_make_unique()


def _read_one(path: str | os.PathLike[str], options: ReadOptions) -> anndata.AnnData:
    """Read and check one file or folder. Its names may still repeat."""
    with blamed_on(path), open_source(Path(path).expanduser(), options) as source:
        return clean_counts(source.read(), options.values)


def _read_several(
    paths: Mapping[str, str | os.PathLike[str]], options: ReadOptions
) -> anndata.AnnData:
    """Read each sample, and join them."""
    samples = {}
    for name, path in paths.items():
        with warnings_about(name):
            samples[name] = _read_one(path, options)
            make_names_unique(samples[name])
    kind = common_kind({name: adata.uns["values"] for name, adata in samples.items()})
    joined = join_samples(samples)
    joined.uns = {"values": kind}
    warn_of_copies(joined.X)
    return joined
