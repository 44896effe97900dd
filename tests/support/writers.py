"""Writing a cells × genes frame in the formats that users bring."""

import gzip
import io
import struct
import tarfile

import anndata
import h5py
import numpy as np
import pandas as pd
import scipy.io
from scipy import sparse


def as_anndata(frame, **obs):
    """Return a frame as a sparse AnnData, with the keywords as columns of obs."""
    adata = anndata.AnnData(
        sparse.csr_matrix(frame.to_numpy(dtype=np.float32)), pd.DataFrame(obs, frame.index)
    )
    adata.var_names = frame.columns
    return adata


def tenx_files(frame, prefix="", gene_file="genes.tsv", columns=2, types=None):
    """Return the three files of a 10x folder by name. The list of genes has 1 to 3 columns."""
    matrix = io.BytesIO()
    scipy.io.mmwrite(matrix, sparse.coo_matrix(frame.to_numpy().T), symmetry="general")
    types = types or ["Gene Expression"] * frame.shape[1]
    genes = [
        [f"ENSG{number:011}", name, types[number]] for number, name in enumerate(frame.columns)
    ]
    lines = [gene[1] if columns == 1 else "\t".join(gene[:columns]) for gene in genes]
    files = {
        "matrix.mtx": matrix.getvalue(),
        gene_file: "\n".join(lines).encode(),
        "barcodes.tsv": "\n".join(frame.index).encode(),
    }
    return {
        prefix + name: gzip.compress(content) if name.endswith(".gz") else content
        for name, content in files.items()
    }


def write_files(folder, files):
    """Write bytes under each relative name, and return the folder."""
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder


def tar_gz(files):
    """Return the bytes of a compressed tar archive of these files."""
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w:gz") as archive:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return packed.getvalue()


def write_tenx_h5(path, frame, version, types=None):
    """Write Cell Ranger's HDF5 file, of version 2 or 3."""
    matrix = sparse.csr_matrix(frame.to_numpy())
    names = np.array(frame.columns, dtype="S")
    with h5py.File(path, "w") as file:
        group = file.create_group("matrix" if version == 3 else "hg19")
        group.update(
            data=matrix.data, indices=matrix.indices, indptr=matrix.indptr, shape=frame.shape[::-1]
        )
        group["barcodes"] = np.array(frame.index, dtype="S")
        if version == 3:
            kinds = np.array(types or ["Gene Expression"] * len(names), dtype="S")
            group.create_group("features").update(id=names, name=names, feature_type=kinds)
        else:
            group.update(genes=names, gene_names=names)


def write_h5ad_0_7(path, adata):
    """Write as anndata 0.7 did: no type marks on arrays, and categories stored by reference."""
    adata.write_h5ad(path)
    with h5py.File(path, "r+") as file:
        file.attrs.clear()
        for name in ("obs", "var"):
            table = file[name]
            table.attrs["encoding-version"] = "0.1.0"
            for column in list(table):
                if isinstance(table[column], h5py.Group):
                    codes = table[column]["codes"][:]
                    table.copy(table[column]["categories"], f"__categories/{column}")
                    table[f"__categories/{column}"].attrs.clear()
                    table[f"__categories/{column}"].attrs["ordered"] = False
                    del table[column]
                    table[column] = codes
                    table[column].attrs["categories"] = table[f"__categories/{column}"].ref
                else:
                    table[column].attrs.clear()


# R's serialisation format, version 2. Each item is a word of flags, its content and its attributes.
# The codes are spelt out here, and not imported, so that the tests do not share the reader's.
_SYMBOL = 1
_PAIR = 2
_STRING = 9
_INTEGERS = 13
_DOUBLES = 14
_STRINGS = 16
_LIST = 19
_S4 = 25
_NIL = 254
_IS_OBJECT = 1 << 8
_HAS_ATTRIBUTES = 1 << 9
_HAS_TAG = 1 << 10
_IS_UTF_8 = 1 << 15
_VERSIONS = (2, 0x40200, 0x20300)  # of the format, of the R that wrote it, and of the oldest reader


def _word(*values):
    """Return integers of 32 bits."""
    return struct.pack(f">{len(values)}i", *values)


def _chars(text):
    """Return one string, marked as UTF-8."""
    return _word(_STRING | _IS_UTF_8, len(text.encode())) + text.encode()


def _pairs(named):
    """Return a chain of pairs, each a symbol and an item."""
    return b"".join(
        _word(_PAIR | _HAS_TAG, _SYMBOL) + _chars(name) + value for name, value in named.items()
    ) + _word(_NIL)


def _item(kind, content, attributes):
    """Return an item of R's type `kind`."""
    if not attributes:
        return _word(kind) + content
    flags = kind | _HAS_ATTRIBUTES
    if "class" in attributes:
        flags |= _IS_OBJECT
    return _word(flags) + content + _pairs(attributes)


def r_vector(values, **attributes):
    """Return a list of items, or a vector of text, doubles or integers, by its first value."""
    values = list(values)
    if isinstance(values[0], bytes):
        kind = _LIST
        content = b"".join(values)
    elif isinstance(values[0], str):
        kind = _STRINGS
        content = b"".join(map(_chars, values))
    elif isinstance(values[0], float):
        kind = _DOUBLES
        content = np.array(values, ">f8").tobytes()
    else:
        kind = _INTEGERS
        content = np.array(values, ">i4").tobytes()
    return _item(kind, _word(len(values)) + content, attributes)


def r_object(name, slots):
    """Return an S4 object of the class `name`."""
    return _item(_S4, b"", slots | {"class": r_vector([name])})


def r_sparse(frame):
    """Return a frame as a dgCMatrix of genes × cells."""
    matrix = sparse.csc_matrix(frame.to_numpy(dtype=float).T)
    slots = {"i": matrix.indices, "p": matrix.indptr, "Dim": matrix.shape, "x": matrix.data}
    slots["Dimnames"] = [r_vector(frame.columns), r_vector(frame.index)]
    return r_object("dgCMatrix", {name: r_vector(values) for name, values in slots.items()})


def r_seurat(frame, metadata):
    """Return a Seurat 3 object with counts, and a table of its cells."""
    marks = {
        "names": r_vector(metadata.columns),
        "row.names": r_vector(metadata.index),
        "class": r_vector(["data.frame"]),
    }
    table = r_vector([r_vector(metadata[column]) for column in metadata], **marks)
    assays = r_vector([r_object("Assay", {"counts": r_sparse(frame)})], names=r_vector(["RNA"]))
    return r_object("Seurat", {"assays": assays, "meta.data": table})


def r_list(**elements):
    """Return a list with names."""
    return r_vector(elements.values(), names=r_vector(elements))


def r_experiment(frame, labels, name="counts", subclass="SingleCellExperiment"):
    """Return a SummarizedExperiment with one assay, and the labels in the column kind."""
    assays = r_object(
        "SimpleAssays",
        {"data": r_object("SimpleList", {"listData": r_list(**{name: r_sparse(frame)})})},
    )
    slots = {
        "rownames": r_vector(frame.index),
        "nrows": r_vector([len(frame)]),
        "listData": r_list(kind=r_vector(labels)),
    }
    return r_object(subclass, {"assays": assays, "colData": r_object("DFrame", slots)})


def r_seurat_5(frame, assay="RNA", **layers):
    """Return a Seurat 5 object, or its bare assay if `assay` is None.

    Each layer is a slice of the cells, or a pair of slices of the cells and of the genes.
    """
    spans = [part if isinstance(part, tuple) else (part, slice(None)) for part in layers.values()]

    def membership(names, members):
        """Return the table of which names each layer has."""
        dimnames = r_vector([r_vector(names), r_vector(layers)])
        return r_vector(
            np.concatenate(members).astype(int),
            dim=r_vector([len(names), len(layers)]),
            dimnames=dimnames,
        )

    cells = [frame.index.isin(frame.index[part]) for part, _ in spans]
    slots = {
        "layers": r_list(
            **{name: r_sparse(frame.iloc[span]) for name, span in zip(layers, spans, strict=True)}
        ),
        "cells": membership(frame.index, cells),
        "features": membership(
            frame.columns, [frame.columns.isin(frame.columns[part]) for _, part in spans]
        ),
    }
    bare = r_object("Assay5", slots)
    return r_object("Seurat", {"assays": r_list(**{assay: bare})}) if assay else bare


def rds(item):
    """Return the bytes of an .rds file."""
    return gzip.compress(b"X\n" + _word(*_VERSIONS) + item)


def rda(name, item):
    """Return the bytes of a workspace with one object."""
    return gzip.compress(b"RDX2\nX\n" + _word(*_VERSIONS) + _pairs({name: item}))


RESAVED = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf16": lambda text: text.encode("utf-16"),
    "code_page": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "blank_lines": lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
}
RESAVED_TABLES = RESAVED | {
    "semicolons": lambda text: text.replace(",", ";").encode(),
    "tabs": lambda text: text.replace(",", "\t").encode(),
    "quotes": lambda text: "".join(
        '"' + line.replace(",", '","') + '"\n' for line in text.splitlines()
    ).encode(),
    "title": lambda text: f"Exported from the lab book\n{text}".encode(),
    "short_header": lambda text: text.partition(",")[2].encode(),
}


def with_object_names(frame):
    """Return a frame with names as objects, as the readers give them, unlike pandas 3."""
    return frame.set_axis(frame.index.astype(object)).set_axis(frame.columns.astype(object), axis=1)
