"""The one output contract: an embedding by cell id and, if declared, loadings by gene id."""

from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rmtspca.common.errors import InputError
from rmtspca.io.text import split_fields, text_lines
from rmtspca.linalg.matrices import Array, dense

Named = tuple[list[str], Array]


class Output(NamedTuple):
    """In the order of the subsample's cells and genes."""

    embedding: Array
    loadings: Array | None


def read_output(folder: Path, row: str, cells: Array, genes: Array, with_loadings: bool) -> Output:
    """Read whichever form the method wrote, and refuse it if it breaks the contract."""
    ids = {"embedding": list(map(str, cells)), "loadings": list(map(str, genes))}
    found = _read_any_form(folder, row, ids)
    if "embedding" not in found:
        raise InputError(f"it wrote no embedding for {row!r}.")
    if with_loadings and "loadings" not in found:
        raise InputError(f"it declares `loadings=True`, but wrote none for {row!r}.")
    embedding = _joined(*found["embedding"], ids["embedding"], "embedding", "cell")
    loadings = _joined(*found["loadings"], ids["loadings"], "loadings", "gene") if with_loadings else None
    return Output(embedding, loadings)


def _read_any_form(folder: Path, row: str, ids: dict[str, list[str]]) -> dict[str, Named]:
    if (folder / f"{row}.npz").exists():
        with np.load(folder / f"{row}.npz") as stored:
            return {part: (ids[part], stored[part]) for part in stored}
    if (folder / f"{row}.h5ad").exists():
        import anndata  # slow, and seldom needed

        adata = anndata.read_h5ad(folder / f"{row}.h5ad")
        if "X_emb" not in adata.obsm:
            raise InputError('its h5ad has no obsm["X_emb"].')
        found = {"embedding": (list(adata.obs_names), dense(adata.obsm["X_emb"]))}
        if "loadings" in adata.varm:
            found["loadings"] = (list(adata.var_names), dense(adata.varm["loadings"]))
        return found
    files = {part: folder / f"{row}.{part}.tsv" for part in ids}
    return {part: _read_tsv(file, set(ids[part])) for part, file in files.items() if file.exists()}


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
