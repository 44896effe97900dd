"""Writing simulated cells in the layout of each of the paper's datasets.

Each `write_*` takes the cells, the path of each file by its role, and an empty scratch folder.
"""

import gzip
import shutil
import tarfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np
import pandas as pd
import scipy.io
from scipy import sparse

from rehearsal import r_format
from rmtspca.linalg.matrices import Array

GZIP_LEVEL = 1  # the quickest to write; reading takes much the same time at any level
LUECKEN_PEAKS = 116_490  # with its 13,431 genes, 129,921 features
PEAKS_PER_CELL = 3600  # 3% of them, a usual share for ATAC
CELLS_AT_ONCE = 2000
STUART_LABELLED_SHARE = 30_672 / 33_454


class Cells(NamedTuple):
    """A simulated dataset."""

    counts: sparse.csr_matrix
    barcodes: list[str]
    gene_ids: list[str]
    symbols: list[str]
    labels: list[str]


Paths = dict[str, Path]


def write_zheng(cells: Cells, paths: Paths, scratch: Path) -> None:
    """Write Cell Ranger 1's folder as a tar.gz, and a table of labels."""
    folder = scratch / "filtered_matrices_mex/hg19"
    folder.mkdir(parents=True)
    scipy.io.mmwrite(folder / "matrix.mtx", cells.counts.T, symmetry="general")
    genes = pd.Series(cells.symbols, cells.gene_ids)
    genes.to_csv(folder / "genes.tsv", sep="\t", header=False)
    (folder / "barcodes.tsv").write_text("\n".join(cells.barcodes) + "\n")
    _write_tar(paths["counts0"], folder.parent)

    columns = {"TSNE.1": 0.5, "TSNE.2": -1.5, "barcodes": cells.barcodes, "celltype": cells.labels}
    pd.DataFrame(columns).to_csv(paths["labels"], sep="\t", index=False)


def write_luecken(cells: Cells, paths: Paths, scratch: Path) -> None:
    """Write genes and ATAC peaks as a gzipped h5ad, in the encoding of anndata 0.7."""
    peaks = [f"chr1-{1000 * number}-{1000 * number + 800}" for number in range(LUECKEN_PEAKS)]
    kinds = ["GEX"] * len(cells.symbols) + ["ATAC"] * LUECKEN_PEAKS
    plain = scratch / "plain.h5ad"
    with h5py.File(plain, "w") as file:
        _write_old_table(file, "obs", pd.DataFrame({"cell_type": cells.labels}, cells.barcodes))
        _write_old_table(file, "var", pd.DataFrame({"feature_types": kinds}, cells.symbols + peaks))
        X = _with_peaks(cells.counts)
        _write_old_matrix(file, "layers/counts", X)
        X.data /= np.float32(1.7)  # X is not counts, so a reader that takes it is caught
        _write_old_matrix(file, "X", X)
    with plain.open("rb") as source, gzip.open(paths["counts0"], "wb", GZIP_LEVEL) as target:
        shutil.copyfileobj(source, target, 2**20)


def write_hrvatin(cells: Cells, paths: Paths, scratch: Path) -> None:
    """Write a gzipped table with commas, quoted names and a blank first field."""
    header = [f'"{name}"' for name in ["", *cells.barcodes]]
    genes = [f'"{symbol.capitalize()}"' for symbol in cells.symbols]
    _write_gzip(paths["counts0"], table_lines(cells.counts, header, genes, ","))


def write_jensen(cells: Cells, paths: Paths, scratch: Path) -> None:
    """Write an uncompressed table with Ensembl ids, whose header is one field short."""
    with paths["counts0"].open("wb") as file:
        file.writelines(table_lines(cells.counts, cells.barcodes, cells.gene_ids, "\t"))


def write_macosko(cells: Cells, paths: Paths, scratch: Path) -> None:
    """Write a gzipped table whose first field is `gene`."""
    header = ["gene", *cells.barcodes]
    _write_gzip(paths["counts0"], table_lines(cells.counts, header, cells.symbols, "\t"))


def write_stuart(cells: Cells, paths: Paths, scratch: Path) -> None:
    """Write a gzipped table, and the labels of most cells as an R package and as a table."""
    header = [barcode.replace("-", ".") for barcode in cells.barcodes]
    _write_gzip(paths["counts0"], table_lines(cells.counts, header, cells.symbols, "\t"))

    n_labelled = round(STUART_LABELLED_SHARE * len(cells.barcodes))
    metadata = pd.DataFrame({"celltype.l2": cells.labels}, cells.barcodes)[:n_labelled]
    metadata.to_csv(paths["fallback_labels"], sep="\t")

    counts = cells.counts[:n_labelled]
    matrices = {
        "counts": r_format.sparse_matrix(counts, metadata.index, cells.symbols),
        "data": r_format.sparse_matrix(counts.log1p(), metadata.index, cells.symbols),
    }
    slots = {
        "assays": r_format.named_list({"RNA": r_format.s4_object("Assay", matrices)}),
        "meta.data": r_format.data_frame(metadata),
    }
    package = scratch / "bmcite.SeuratData"
    (package / "data").mkdir(parents=True)
    (package / "DESCRIPTION").write_text("Package: bmcite.SeuratData\nTitle: Simulated\n")
    seurat = r_format.s4_object("Seurat", slots)
    _write_gzip(package / "data/bmcite.rda", r_format.rda("bmcite", seurat))
    _write_tar(paths["labels"], package)


def write_wang(cells: Cells, paths: Paths, scratch: Path) -> None:
    """Write a dgCMatrix as an .rds file, which R compresses, and compress that again."""
    inner = scratch / "counts.rds"
    matrix = r_format.sparse_matrix(cells.counts, cells.barcodes, cells.symbols)
    _write_gzip(inner, r_format.rds(matrix))
    _write_gzip(paths["counts0"], [inner.read_bytes()])


WRITERS: dict[str, Callable[[Cells, Paths, Path], None]] = {
    "Zheng2017": write_zheng,
    "Luecken2021": write_luecken,
    "Hrvatin2018": write_hrvatin,
    "Jensen2022": write_jensen,
    "Macosko2015": write_macosko,
    "Stuart2019": write_stuart,
    "Wang2020": write_wang,
}


def table_lines(
    counts: sparse.csr_matrix, header: list[str], genes: list[str], delimiter: str
) -> Iterator[bytes]:
    """Yield the lines of a dense table of genes × cells. pandas would take an hour for the four."""
    yield (delimiter.join(header) + "\n").encode()
    zeros = np.frombuffer(f"{delimiter}0".encode() * counts.shape[0], np.uint8)
    by_gene = counts.tocsc()
    for number, gene in enumerate(genes):
        stored = slice(by_gene.indptr[number], by_gene.indptr[number + 1])
        fields = _with_numbers(zeros, 2 * by_gene.indices[stored] + 1, by_gene.data[stored])
        yield gene.encode() + fields.tobytes() + b"\n"


def _with_numbers(text: Array, places: Array, numbers: Array) -> Array:
    """Return a copy of the text, with the character at each rising place replaced by a number."""
    text = text.copy()
    text[places] = ord("0") + numbers % 10
    is_longer = numbers >= 10
    if not is_longer.any():
        return text
    # Make room before the last digit, and write the leading digits there in the same way.
    places = places[is_longer]
    widened = np.insert(text, places, 0)
    return _with_numbers(widened, places + np.arange(places.size), numbers[is_longer] // 10)


def _with_peaks(counts: sparse.csr_matrix) -> sparse.csr_matrix:
    """Return the counts as float32, with columns of peaks after them. Blocks repeat the peaks."""
    rng = np.random.default_rng(0)
    shape = (min(CELLS_AT_ONCE, counts.shape[0]), LUECKEN_PEAKS)
    peaks = sparse.random(*shape, PEAKS_PER_CELL / LUECKEN_PEAKS, "csr", np.float32, rng)
    peaks.data = np.ceil(4 * peaks.data)
    blocks = []
    for start in range(0, counts.shape[0], CELLS_AT_ONCE):
        genes = counts[start : start + CELLS_AT_ONCE].astype(np.float32)
        blocks.append(sparse.hstack([genes, peaks[: genes.shape[0]]], format="csr"))
    return sparse.vstack(blocks, format="csr")


def _write_old_matrix(file: h5py.File, name: str, X: sparse.csr_matrix) -> None:
    """Write a sparse matrix as anndata 0.7 did."""
    group = file.create_group(name)
    group.attrs.update({"encoding-type": "csr_matrix", "encoding-version": "0.1.0"})
    group.attrs["shape"] = X.shape
    for part in ("data", "indices", "indptr"):
        group.create_dataset(part, data=getattr(X, part), maxshape=(None,))


def _write_old_table(file: h5py.File, name: str, table: pd.DataFrame) -> None:
    """Write categorical columns as anndata 0.7 did: codes, with a reference to their categories."""
    text = h5py.string_dtype()
    group = file.create_group(name)
    group.attrs.update({"encoding-type": "dataframe", "encoding-version": "0.1.0"})
    group.attrs.update({"_index": "_index", "column-order": list(table.columns)})
    group.create_dataset("_index", data=list(table.index), dtype=text)
    for column in table:
        values = pd.Categorical(table[column])
        categories = group.create_dataset(
            f"__categories/{column}", data=list(values.categories), dtype=text
        )
        categories.attrs["ordered"] = False
        group[column] = values.codes
        group[column].attrs["categories"] = categories.ref


def _write_gzip(path: Path, pieces: Iterable[bytes]) -> None:
    """Write the pieces, one after another, as a gzip file."""
    with gzip.open(path, "wb", GZIP_LEVEL) as file:
        file.writelines(pieces)


def _write_tar(path: Path, folder: Path) -> None:
    """Write a folder, under its own name, as a tar.gz."""
    with tarfile.open(path, "w:gz", compresslevel=GZIP_LEVEL) as archive:
        archive.add(folder, folder.name)
