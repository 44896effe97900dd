"""The one output contract. What a method hands in is joined by id, and refused if it has a gap.

Each function takes a row's output `files` by their kind, and raises `Refused` with a message that
goes on from "The output of <row> is refused:".
"""

import zipfile
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rmtspca.benchmark.outcomes import Refused
from rmtspca.io.decoding import text_lines
from rmtspca.io.text import split_fields
from rmtspca.linalg.matrices import Array, dense


class _Named(NamedTuple):
    """A matrix, with the id of each of its rows."""

    ids: list[str]
    values: Array


def accept_embedding(
    files: dict[str, Path], cells: Array, genes: Array, with_loadings: bool
) -> dict[str, Array]:
    """Return the "embedding" and any "loadings", in the order of these cells and genes."""
    wanted_ids = {"embedding": cells.tolist()}
    if with_loadings:
        wanted_ids["loadings"] = genes.tolist()
    parts = _read_parts(_filled(files), wanted_ids)
    if "embedding" not in parts:
        raise Refused("it wrote no embedding.")

    arrays = {"embedding": _joined(parts["embedding"], cells, "embedding", "cell")}
    if with_loadings and "loadings" in parts:
        arrays["loadings"] = _joined(parts["loadings"], genes, "loadings", "gene")
    return arrays


def accept_denoised(files: dict[str, Path], cells: Array, genes: Array) -> dict[str, Array]:
    """Return the "denoised" cells × genes, from `denoised.npz` or `X` of `denoised.h5ad`."""
    files = _filled(files)
    if "denoised.h5ad" in files:
        adata = _read_h5ad(files["denoised.h5ad"])
        by_cell = _Named(list(adata.obs_names), dense(adata.X))
        gene_ids = list(adata.var_names)
    elif "denoised.npz" in files:
        values = accept_arrays(files["denoised.npz"]).get("denoised", np.empty(0))
        by_cell = _Named(cells.tolist(), values)
        gene_ids = genes.tolist()
    else:
        raise Refused("it wrote no denoised counts.")
    by_gene = _Named(gene_ids, _joined(by_cell, cells, "denoised matrix", "cell").T)
    return {"denoised": _joined(by_gene, genes, "denoised matrix", "gene").T}


def accept_labels(path: Path, cells: Array, queries: list[Array]) -> dict[str, Array]:
    """Return the "guesses" and their "novelty", each as cases × cells.

    A line of the file has the case's number, a cell, its label and its novelty. `queries` has a
    mask of the cells for each case.
    """
    lines = text_lines(path) if path.stat().st_size else []
    rows = [split_fields(line, "\t") for line in lines if line.strip()]
    guesses = np.full((len(queries), cells.size), "", object)
    novelty = np.zeros((len(queries), cells.size))
    for number, is_query in enumerate(queries):
        answers = [row[1:] for row in rows if row[0] == str(number)]
        try:
            scores = np.array([float(score) for _cell, _label, score in answers])
        except ValueError:
            raise Refused(
                f"{path.name} must hold a case, a cell, a label and a number on each line."
            ) from None
        by_cell = _Named([cell for cell, _label, _score in answers], scores[:, None])
        query = cells[is_query]
        novelty[number, is_query] = _joined(by_cell, query, f"case {number}", "cell").ravel()
        label_of = {cell: label for cell, label, _score in answers}
        guesses[number, is_query] = [label_of[cell] for cell in query]
    return {"guesses": guesses, "novelty": novelty}


def accept_arrays(path: Path) -> dict[str, Array]:
    """Return the arrays of a method's curve, its scales or its denoised counts."""
    arrays = _read_npz(path)
    if not arrays or not all(np.isfinite(values).all() for values in arrays.values()):
        raise Refused(f"its {path.stem} is missing, or not finite.")
    return arrays


def _filled(files: dict[str, Path]) -> dict[str, Path]:
    return {kind: file for kind, file in files.items() if file.stat().st_size}


def _read_parts(files: dict[str, Path], wanted_ids: dict[str, list[str]]) -> dict[str, _Named]:
    """Return the embedding and the loadings, from whichever kinds of file hold them."""
    parts = {}
    for part, ids in wanted_ids.items():
        if f"{part}.tsv" in files:
            parts[part] = _read_tsv(files[f"{part}.tsv"], set(ids))
    if "result.h5ad" in files:
        adata = _read_h5ad(files["result.h5ad"])
        if "X_emb" not in adata.obsm:
            raise Refused('its h5ad has no obsm["X_emb"].')
        parts["embedding"] = _Named(list(adata.obs_names), dense(adata.obsm["X_emb"]))
        if "loadings" in adata.varm:
            parts["loadings"] = _Named(list(adata.var_names), dense(adata.varm["loadings"]))
    if "result.npz" in files:  # which has no ids, as `Job.save` keeps the replicate's order
        arrays = _read_npz(files["result.npz"])
        for part in wanted_ids.keys() & arrays.keys():
            parts[part] = _Named(wanted_ids[part], arrays[part])
    return parts


def _read_npz(path: Path) -> dict[str, Array]:
    try:
        with np.load(path) as stored:
            return dict(stored)
    except (ValueError, EOFError, zipfile.BadZipFile) as error:
        raise Refused(f"{path.name} does not hold arrays of numbers ({error}).") from None


def _read_h5ad(path: Path) -> Any:
    import anndata

    try:
        return anndata.read_h5ad(path)
    except (OSError, KeyError, TypeError) as error:
        raise Refused(f"{path.name} is not an h5ad file ({error}).") from None


def _read_tsv(path: Path, known_ids: set[str]) -> _Named:
    """Read lines of an id and then numbers, with or without a header."""
    rows = [split_fields(line.rstrip(), "\t") for line in text_lines(path) if line.strip()]
    has_header = bool(rows) and (rows[0][0] not in known_ids or len(rows) == len(known_ids) + 1)
    if has_header:
        rows = rows[1:]
    if len({len(row) for row in rows}) > 1:
        raise Refused(f"the rows of {path.name} differ in length, or end in a missing value.")
    try:
        values = [[_number(text) for text in row[1:]] for row in rows]
    except ValueError as error:
        raise Refused(
            f"{path.name} must hold an id and then numbers on each line ({error})."
        ) from None
    return _Named([row[0] for row in rows], np.array(values) if rows else np.empty((0, 0)))


def _number(text: str) -> float:
    return np.nan if text in ("NA", "") else float(text)


def _joined(given: _Named, wanted_ids: Array, part: str, kind: str) -> Array:
    """Return the rows in the wanted order. `part` names the matrix, and `kind` what a row is."""
    ids, values = given
    wanted = wanted_ids.tolist()
    if values.ndim != 2 or len(values) != len(ids):
        raise Refused(
            f"its {part} has the shape {values.shape}, but needs one row for each of "
            f"{len(ids)} {kind}s."
        )
    row_of = {name: row for row, name in enumerate(ids)}
    faults = {
        "unknown": sorted(set(ids) - set(wanted)),
        "missing": [name for name in wanted if name not in row_of],
        "repeated": [name for name, count in Counter(ids).items() if count > 1],
    }
    described = [
        f"{len(names)} {fault} {kind}(s), such as {names[0]!r}"
        for fault, names in faults.items()
        if names
    ]
    if described:
        raise Refused(f"its {part} has {' and '.join(described)}.")
    if values.shape[1] == 0:
        raise Refused(f"its {part} has no columns.")
    if values.dtype.kind not in "fiub":
        raise Refused(f"its {part} holds {values.dtype}, not real numbers.")

    ordered = values[[row_of[name] for name in wanted]].astype(np.float64)
    is_finite = np.isfinite(ordered).all(axis=1)
    if not is_finite.all():
        first = wanted[int(is_finite.argmin())]
        raise Refused(f"its {part} has NaN or infinity, first for the {kind} {first!r}.")
    return ordered
