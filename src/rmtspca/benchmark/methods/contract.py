"""The one output contract: an embedding by cell id and, if declared, loadings by gene id."""

from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rmtspca.common.atomic import atomic_path
from rmtspca.common.errors import InputError
from rmtspca.io.text import split_fields, text_lines

Array = NDArray[Any]
Named = tuple[list[str], Array]


class Output(NamedTuple):
    """In the order of the subsample's cells and genes."""

    embedding: Array
    loadings: Array | None


def read_output(files: dict[str, Path], cells: Array, genes: Array, with_loadings: bool) -> Output:
    """Read whichever of `arrays.npz`, `result.h5ad`, `embedding.tsv` and `loadings.tsv` the method wrote."""
    ids = {"embedding": list(map(str, cells)), "loadings": list(map(str, genes))}
    found = _read_any_form({kind: file for kind, file in files.items() if file.exists()}, ids, with_loadings)
    if "embedding" not in found:
        raise InputError("it wrote no embedding.")
    embedding = _joined(*found["embedding"], ids["embedding"], "embedding", "cell")
    has_loadings = with_loadings and "loadings" in found
    return Output(embedding, _joined(*found["loadings"], ids["loadings"], "loadings", "gene") if has_loadings else None)


def accept(files: dict[str, Path], subsample: Path, target: Path, with_loadings: bool) -> Output:
    """Store a row's output as `target`, or refuse it if it breaks the contract."""
    with np.load(subsample) as stored:
        cells, genes = stored["cells"], stored["genes"]
    try:
        output = read_output(files, cells, genes, with_loadings)
    except InputError as error:
        raise InputError(f"The output of {target.stem} is refused: {error}") from None
    arrays = {name: values for name, values in output._asdict().items() if values is not None}
    with atomic_path(target) as draft:
        np.savez(draft, cells=cells, genes=genes, **arrays)
    return output


def _read_any_form(files: dict[str, Path], ids: dict[str, list[str]], with_loadings: bool) -> dict[str, Named]:
    if "arrays.npz" in files:
        with np.load(files["arrays.npz"]) as stored:
            return {part: (ids[part], stored[part]) for part in stored}
    found = _read_h5ad(files["result.h5ad"]) if "result.h5ad" in files else {}
    parts = [part for part in ids if f"{part}.tsv" in files and (with_loadings or part == "embedding")]
    return {part: _read_tsv(files[f"{part}.tsv"], set(ids[part])) for part in parts} | found


def _read_h5ad(path: Path) -> dict[str, Named]:
    import anndata  # slow, and seldom needed

    from rmtspca.linalg.matrices import dense

    try:
        adata = anndata.read_h5ad(path)
    except (OSError, KeyError, TypeError) as error:
        raise InputError(f"{path.name} is not an h5ad file ({error}).") from None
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
        values = [[np.nan if field in ("NA", "") else float(field) for field in row[1:]] for row in rows]
    except ValueError as error:
        raise InputError(f"{path.name} must hold an id and then numbers on each line ({error}).") from None
    return [row[0] for row in rows], np.array(values).reshape(len(rows), len(values[0]) if rows else 0)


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
    if described := [f"{len(ids)} {fault} {kind}(s), such as {ids[0]!r}" for fault, ids in faults.items() if ids]:
        raise InputError(f"its {part} has {' and '.join(described)}.")
    if values.shape[1] == 0:
        raise InputError(f"its {part} has no columns.")
    if values.dtype.kind not in "fiub":
        raise InputError(f"its {part} holds {values.dtype}, not real numbers.")
    values = values[[position[name] for name in wanted]].astype(np.float64)
    if not (finite := np.isfinite(values).all(axis=1)).all():
        raise InputError(f"its {part} has NaN or infinity, first for the {kind} {wanted[int(finite.argmin())]!r}.")
    return values
