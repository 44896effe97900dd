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
    adata = anndata.AnnData(
        sparse.csr_matrix(frame.to_numpy(dtype=np.float32)), pd.DataFrame(obs, frame.index)
    )
    adata.var_names = frame.columns
    return adata


def tenx_files(frame, prefix="", gene_file="genes.tsv", columns=2, types=None):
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
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder


def tar_gz(files):
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w:gz") as archive:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return packed.getvalue()


def write_tenx_h5(path, frame, version, types=None):
    matrix, names = sparse.csr_matrix(frame.to_numpy()), np.array(frame.columns, dtype="S")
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
    """With the encoding of anndata 0.7: no type marks on arrays, and categories stored by reference."""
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


# R's serialisation format, version 2: each item is a word of flags, its content, then its attributes.
def _word(*values):
    return struct.pack(f">{len(values)}i", *values)


def _chars(text):
    return _word(0x8009, len(text.encode())) + text.encode()


def _pairs(named):
    return b"".join(
        _word(0x402, 1) + _chars(name) + value for name, value in named.items()
    ) + _word(254)


def _item(kind, content, attributes):
    flags = kind | bool(attributes) << 9 | ("class" in attributes) << 8
    return _word(flags) + content + (_pairs(attributes) if attributes else b"")


def r_vector(values, **attributes):
    values = list(values)
    if isinstance(values[0], bytes):
        kind, content = 19, b"".join(values)
    elif isinstance(values[0], str):
        kind, content = 16, b"".join(map(_chars, values))
    elif isinstance(values[0], float):
        kind, content = 14, np.array(values, ">f8").tobytes()
    else:
        kind, content = 13, np.array(values, ">i4").tobytes()
    return _item(kind, _word(len(values)) + content, attributes)


def r_object(name, slots):
    return _item(25, b"", slots | {"class": r_vector([name])})


def r_sparse(frame):
    matrix = sparse.csc_matrix(frame.to_numpy(dtype=float).T)
    slots = {"i": matrix.indices, "p": matrix.indptr, "Dim": matrix.shape, "x": matrix.data}
    slots["Dimnames"] = [r_vector(frame.columns), r_vector(frame.index)]
    return r_object("dgCMatrix", {name: r_vector(values) for name, values in slots.items()})


def r_seurat(frame, metadata):
    marks = {
        "names": r_vector(metadata.columns),
        "row.names": r_vector(metadata.index),
        "class": r_vector(["data.frame"]),
    }
    table = r_vector([r_vector(metadata[column]) for column in metadata], **marks)
    assays = r_vector([r_object("Assay", {"counts": r_sparse(frame)})], names=r_vector(["RNA"]))
    return r_object("Seurat", {"assays": assays, "meta.data": table})


def r_list(**elements):
    return r_vector(elements.values(), names=r_vector(elements))


def r_experiment(frame, labels, name="counts", subclass="SingleCellExperiment"):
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
    """Each layer is a slice of the cells, or slices of the cells and the genes. With no name, the assay is bare."""
    spans = [part if isinstance(part, tuple) else (part, slice(None)) for part in layers.values()]

    def membership(names, members):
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
    return gzip.compress(b"X\n" + _word(2, 0x40200, 0x20300) + item)


def rda(name, item):
    return gzip.compress(b"RDX2\nX\n" + _word(2, 0x40200, 0x20300) + _pairs({name: item}))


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
    """The readers give names as objects, where pandas 3 would infer its string type."""
    return frame.set_axis(frame.index.astype(object)).set_axis(frame.columns.astype(object), axis=1)
