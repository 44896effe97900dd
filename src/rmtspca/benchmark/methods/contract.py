"""The one output contract. Whatever a method hands in is joined by id, and refused if it has a gap."""

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rmtspca.common.atomic import atomic_path
from rmtspca.common.errors import InputError
from rmtspca.io.text import split_fields, text_lines
from rmtspca.linalg.matrices import dense

Array = NDArray[Any]
Named = tuple[list[str], Array]
ROWS_OF = {"embedding": "cell", "loadings": "gene"}


def read_output(
    files: dict[str, Path], cells: Array, genes: Array, with_loadings: bool
) -> dict[str, Array]:
    """From whichever of `result.npz`, `result.h5ad`, `embedding.tsv` and `loadings.tsv` the method filled.

    The `embedding` and any `loadings` come in the order of the subsample's cells and genes.
    """
    ids = {"embedding": list(map(str, cells))} | (
        {"loadings": list(map(str, genes))} if with_loadings else {}
    )
    found = _read_any_form({kind: file for kind, file in files.items() if file.stat().st_size}, ids)
    if "embedding" not in found:
        raise InputError("it wrote no embedding.")
    return {
        part: _joined(*found[part], ids[part], part, ROWS_OF[part]) for part in ids if part in found
    }


def accept(
    files: dict[str, Path], subsample: Path, target: Path, with_loadings: bool
) -> dict[str, Array]:
    """Store a row's output as `target`, or refuse it if it breaks the contract."""
    with np.load(subsample) as stored:
        arrays = {"cells": stored["cells"], "genes": stored["genes"]}
    try:
        arrays |= read_output(files, arrays["cells"], arrays["genes"], with_loadings)
    except InputError as error:
        raise InputError(f"The output of {target.stem} is refused: {error}") from None
    with atomic_path(target) as draft:
        np.savez(draft, **arrays)
    return arrays


def accept_denoised(files: dict[str, Path], cells: Array, genes: Array) -> dict[str, Array]:
    """Cells × genes, from `denoised.npz` or from `X` of `denoised.h5ad`."""
    ids = list(map(str, cells)), list(map(str, genes))
    if "denoised.h5ad" in files and files["denoised.h5ad"].stat().st_size:
        adata = _opened(files["denoised.h5ad"])
        names, values = (list(adata.obs_names), list(adata.var_names)), dense(adata.X)
    elif "denoised.npz" in files:
        names, values = ids, accept_arrays(files["denoised.npz"])["denoised"]
    else:
        raise InputError("it wrote no denoised counts.")
    values = _joined(names[0], values, ids[0], "denoised matrix", "cell")
    return {"denoised": _joined(names[1], values.T, ids[1], "denoised matrix", "gene").T}


def accept_labels(path: Path, cells: Array, queries: list[Array]) -> dict[str, Array]:
    """Cases × cells, of labels and of novelty. A line has the case's number, a cell, its label and its novelty."""
    rows = (
        [split_fields(line, "\t") for line in text_lines(path) if line.strip()]
        if path.stat().st_size
        else []
    )
    guesses, novelty = (
        np.full((len(queries), cells.size), "", object),
        np.zeros((len(queries), cells.size)),
    )
    for number, is_query in enumerate(queries):
        own = [row for row in rows if row[0] == str(number)]
        try:
            values = np.array(
                [[place, float(score)] for place, (_, _, _, score) in enumerate(own)]
            ).reshape(-1, 2)
        except ValueError:
            raise InputError(
                f"{path.name} must hold a case, a cell, a label and a number on each line."
            ) from None
        values = _joined(
            [row[1] for row in own], values, cells[is_query].tolist(), f"case {number}", "cell"
        )
        guesses[number, is_query], novelty[number, is_query] = (
            [own[int(at)][2] for at in values[:, 0]],
            values[:, 1],
        )
    return {"guesses": guesses, "novelty": novelty}


def accept_arrays(path: Path) -> dict[str, Array]:
    """A method's curve, its scales or its denoised counts."""
    with np.load(path) as stored:
        if not stored or not all(np.isfinite(values).all() for values in stored.values()):
            raise InputError(
                f"The output of {path.parent.name} is refused: its {path.stem} is missing, or not finite."
            )
        return dict(stored)


def _read_any_form(files: dict[str, Path], ids: dict[str, list[str]]) -> dict[str, Named]:
    found = {
        part: _read_tsv(files[f"{part}.tsv"], set(ids[part]))
        for part in ids
        if f"{part}.tsv" in files
    }
    found |= _read_h5ad(files["result.h5ad"]) if "result.h5ad" in files else {}
    if "result.npz" in files:
        with np.load(files["result.npz"]) as stored:
            found |= {part: (ids[part], stored[part]) for part in ids if part in stored}
    return found


def _opened(path: Path) -> Any:
    import anndata  # slow, and seldom needed

    try:
        return anndata.read_h5ad(path)
    except (OSError, KeyError, TypeError) as error:
        raise InputError(f"{path.name} is not an h5ad file ({error}).") from None


def _read_h5ad(path: Path) -> dict[str, Named]:
    adata = _opened(path)
    if "X_emb" not in adata.obsm:
        raise InputError('its h5ad has no obsm["X_emb"].')
    found = {"embedding": (list(adata.obs_names), dense(adata.obsm["X_emb"]))}
    if "loadings" in adata.varm:
        found["loadings"] = (list(adata.var_names), dense(adata.varm["loadings"]))
    return found


def _read_tsv(path: Path, known: set[str]) -> Named:
    """Ids, then numbers. A first line that does not start with a known id is a header."""
    rows = [split_fields(line.rstrip(), "\t") for line in text_lines(path) if line.strip()]
    if rows and (rows[0][0] not in known or len(rows) == len(known) + 1):
        del rows[0]
    if len({len(row) for row in rows}) > 1:
        raise InputError(f"the rows of {path.name} differ in length, or end in a missing value.")
    try:
        values = [
            [np.nan if field in ("NA", "") else float(field) for field in row[1:]] for row in rows
        ]
    except ValueError as error:
        raise InputError(
            f"{path.name} must hold an id and then numbers on each line ({error})."
        ) from None
    return [row[0] for row in rows], np.array(values).reshape(
        len(rows), len(values[0]) if rows else 0
    )


def _joined(names: list[str], values: Array, wanted: list[str], part: str, kind: str) -> Array:
    if values.ndim != 2 or len(values) != len(names):
        raise InputError(
            f"its {part} has the shape {values.shape}, but needs one row for each of {len(names)} {kind}s."
        )
    position = {name: row for row, name in enumerate(names)}
    faults = {
        "unknown": sorted(set(names) - set(wanted)),
        "missing": [name for name in wanted if name not in position],
        "repeated": [name for name, count in Counter(names).items() if count > 1],
    }
    if described := [
        f"{len(ids)} {fault} {kind}(s), such as {ids[0]!r}" for fault, ids in faults.items() if ids
    ]:
        raise InputError(f"its {part} has {' and '.join(described)}.")
    if values.shape[1] == 0:
        raise InputError(f"its {part} has no columns.")
    if values.dtype.kind not in "fiub":
        raise InputError(f"its {part} holds {values.dtype}, not real numbers.")
    values = values[[position[name] for name in wanted]].astype(np.float64)
    if not (finite := np.isfinite(values).all(axis=1)).all():
        raise InputError(
            f"its {part} has NaN or infinity, first for the {kind} {wanted[int(finite.argmin())]!r}."
        )
    return values
