"""The folders that counting tools write."""

import io

import numpy as np
import pandas as pd
import pytest
import scipy.io
from scipy import sparse

from rmtspca import read_counts
from support import writers
from support.reading import FRAME, assert_reads

pytestmark = pytest.mark.filterwarnings("ignore::rmtspca.RMTWarning", "ignore:.*zarr")


def mtx(values):
    """Return a matrix as the bytes of a Matrix Market file."""
    content = io.BytesIO()
    scipy.io.mmwrite(content, sparse.coo_matrix(np.asarray(values)), symmetry="general")
    return content.getvalue()


def lines(names):
    """Return a list of names as the bytes of a file."""
    return "\n".join(names).encode()


def of_each_cell(name, header, row):
    """Return one file for each cell of FRAME, from templates of its name and of a gene's row."""
    rows = {
        cell: [row.format(gene=gene, count=count) for gene, count in counts.items()]
        for cell, counts in FRAME.iterrows()
    }
    return {name.format(cell): lines([*header, *found]) for cell, found in rows.items()}


IDS = [f"ENSG{number:011}" for number in range(20)]
FOLDERS = {
    "STARsolo": writers.tenx_files(FRAME, "Solo.out/Gene/filtered/", "features.tsv", 3)
    | writers.tenx_files(FRAME + 1, "Solo.out/Gene/raw/")
    | writers.tenx_files(FRAME + 2, "Solo.out/GeneFull/filtered/")
    | {"Solo.out/Gene/raw/UniqueAndMult-EM.mtx": b"", "Solo.out/SJ/raw/matrix.mtx": b""},
    "Parse": {
        "all-sample/DGE_filtered/count_matrix.mtx": mtx(FRAME),
        "all-sample/DGE_filtered/all_genes.csv": pd.DataFrame(
            {"gene_id": IDS, "gene_name": FRAME.columns}
        )
        .to_csv(index=False)
        .encode(),
        "all-sample/DGE_filtered/cell_metadata.csv": pd.DataFrame(
            {"sample": "a", "bc_wells": FRAME.index}
        )
        .to_csv(index=False)
        .encode(),
        "all-sample/DGE_unfiltered/count_matrix.mtx": b"",
        "a/DGE_filtered/count_matrix.mtx": b"",
    },
    "alevin-fry, USA mode": {
        "alevin/quants_mat.mtx": mtx(
            np.hstack([FRAME // 3, FRAME // 2, FRAME - FRAME // 3 - FRAME // 2])
        ),
        "alevin/quants_mat_rows.txt": lines(FRAME.index),
        "alevin/quants_mat_cols.txt": lines(
            gene + suffix for suffix in ("", "-U", "-A") for gene in FRAME.columns
        ),
    },
    "kb-python": {
        "cells_x_genes.total.mtx": mtx(FRAME),
        "cells_x_genes.mature.mtx": b"",
        "cells_x_genes.barcodes.txt": lines(FRAME.index),
        "cells_x_genes.genes.txt": lines(IDS),
        "cells_x_genes.genes.names.txt": lines(FRAME.columns),
    },
    "names from write.csv": {
        "GSE1_counts.mtx": mtx(FRAME.T),
        "GSE1_gene_names.csv": pd.DataFrame({"x": FRAME.columns}).to_csv().encode(),
        "GSE1_cells.csv": pd.DataFrame({"x": FRAME.index}).to_csv().encode(),
    },
    "salmon": of_each_cell(
        "{}/quant.sf",
        ["Name\tLength\tEffectiveLength\tTPM\tNumReads"],
        "{gene}\t900\t750.0\t1.5\t{count}.000",
    ),
    "RSEM": of_each_cell(
        "{}.genes.results",
        ["gene_id\ttranscript_id(s)\tlength\texpected_count\tTPM"],
        "{gene}\tt1,t2\t900\t{count}.00\t1.5",
    ),
    "HTSeq": of_each_cell("{}.htseq.txt", ["__no_feature\t77"], "{gene}\t{count}"),
}


@pytest.mark.parametrize("tool", FOLDERS)
def test_a_tools_folder_and_its_archive(tmp_path, tool):
    archive = tmp_path / "a.tar.gz"
    (archive).write_bytes(writers.tar_gz(FOLDERS[tool]))
    for path in (writers.write_files(tmp_path / "out", FOLDERS[tool]), archive):
        assert_reads(path, FRAME.sort_index() if tool in ("salmon", "RSEM", "HTSeq") else FRAME)


def test_one_salmon_file_is_one_cell_and_a_merged_table_is_many(tmp_path):
    (tmp_path / "quant.sf").write_bytes(next(iter(FOLDERS["salmon"].values())))
    assert read_counts(tmp_path / "quant.sf").X.toarray().tolist() == [FRAME.iloc[0].tolist()]
    merged = pd.concat(
        [
            pd.DataFrame({"gene_id": IDS, "gene_name": FRAME.columns}),
            FRAME.T.reset_index(drop=True),
        ],
        axis=1,
    )
    merged.to_csv(tmp_path / "merged.tsv", sep="\t", index=False)
    assert list(assert_reads(tmp_path / "merged.tsv").var["gene_ids"]) == IDS
