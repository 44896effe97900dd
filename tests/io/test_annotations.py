"""What is no cell and no gene is left out, and a name alone drops nothing."""

import numpy as np
import pandas as pd
import pytest

from rmtspca import RMTWarning, read_counts
from rmtspca.benchmark.data.simulate import simulate_counts
from rmtspca.common.errors import InputError
from rmtspca.io.labels import read_labels
from rmtspca.preprocessing.droplets import empty_droplet_cutoff
from rmtspca.preprocessing.values import kind_of_values
from support.planted import typed_counts
from support.writers import as_anndata, tenx_files, write_files

RNG = np.random.default_rng(0)
SIMULATED = simulate_counts(40, 300, depth=600).to_df().astype(int)
FRAME = SIMULATED.set_axis(typed_counts(40, 10)[0].index).set_axis(
    [f"ENSG{number:011}" for number in range(300)], axis=1
)
GENES = FRAME.T.rename_axis("gene_id")
LENGTHS = RNG.integers(300, 9000, 300)


def read(tmp_path, table, **writing):
    table.to_csv(tmp_path / "counts.csv", **writing)
    return read_counts(tmp_path / "counts.csv")


def assert_clean(adata):
    assert np.array_equal(adata.X.toarray(), FRAME)
    assert list(adata.obs_names) == list(FRAME.index)


@pytest.mark.parametrize("place", [0, 17, 40])
@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("Length", LENGTHS),
        ("eff_length", LENGTHS + 0.5),
        ("ENTREZID", pd.array(np.where(LENGTHS > 800, 17 * LENGTHS, None), dtype="Int64")),
        ("Start", 10_000 * LENGTHS),
        ("GC", RNG.uniform(0.3, 0.7, 300).round(3)),
        ("Row Sum", GENES.sum(axis=1)),
        ("baseMean", GENES.mean(axis=1).round(3)),
        ("chromosome", [*np.repeat(range(1, 11), 29).astype(str), *"XXXXXYYYYY"]),
        ("Beschreibung", [f"a protein, of family {number % 7}" for number in range(300)]),
    ],
)
def test_a_column_beside_the_cells(tmp_path, name, values, place):
    table = GENES.copy()
    table.insert(place, name, values)
    with pytest.warns(RMTWarning, match=f"annotation: '{name}'"):
        adata = read(tmp_path, table)
    assert_clean(adata)
    assert name in adata.var


@pytest.mark.parametrize(("name", "values"), [("Länge", LENGTHS), ("Gesamt", GENES.sum(axis=1))])
def test_a_column_under_a_name_of_no_known_kind(tmp_path, name, values):
    with pytest.warns(RMTWarning, match=name):
        assert_clean(read(tmp_path, GENES.assign(**{name: values})))


def test_columns_beside_the_genes_and_totals_on_both_sides(tmp_path):
    notes = {
        "nUMI": FRAME.sum(axis=1),
        "percent.mt": RNG.random(40),
        "cluster": np.arange(40) % 5,
        "kind": ["B", "T"] * 20,
    }
    with pytest.warns(RMTWarning, match="annotation"):
        adata = read(tmp_path, FRAME.assign(**notes))
    assert_clean(adata)
    assert set(adata.obs) == set(notes)
    table = GENES.assign(Total=GENES.sum(axis=1))
    table.loc["Total"] = table.sum()
    with pytest.warns(RMTWarning, match="sum of the others"):
        assert_clean(read(tmp_path, table))


def test_a_row_of_cell_types_under_the_header(tmp_path):
    with pytest.warns(RMTWarning, match="annotation: 'kind'"):
        adata = read(
            tmp_path, pd.concat([pd.DataFrame([["B", "T"] * 20], ["kind"], GENES.columns), GENES])
        )
    assert_clean(adata)
    assert list(adata.obs["kind"]) == ["B", "T"] * 20


@pytest.mark.parametrize("place", [1, 20, 40])
def test_the_gene_column_in_any_place(tmp_path, place):
    table = GENES.reset_index(drop=True)
    table.insert(place, "Gene ID", GENES.index)
    adata = read(tmp_path, table, index=False)
    assert_clean(adata)
    assert list(adata.var_names) == list(GENES.index)


@pytest.mark.parametrize(
    "names",
    [
        ["X__no_feature", "X__ambiguous"],
        ["no_feature", "ambiguous"],
        ["Unassigned_NoFeatures", "N_noFeature"],
        ["CD3_TotalSeqB", "ADT-CD4", "CD8 (Ab)", "HTO_1"],
        ["ERCC-00002", "chr1:100-200"],
    ],
)
def test_rows_that_are_no_genes_in_any_format(tmp_path, names):
    frame = FRAME.assign(**dict.fromkeys(names, RNG.poisson(200, 40)))
    as_anndata(frame).write_h5ad(tmp_path / "a.h5ad")
    frame.T.to_csv(tmp_path / "a.tsv", sep="\t")
    for path in (
        tmp_path / "a.h5ad",
        tmp_path / "a.tsv",
        write_files(tmp_path / "folder", tenx_files(frame)),
    ):
        with pytest.warns(RMTWarning, match="left out the other features"):
            assert_clean(read_counts(path))


@pytest.mark.filterwarnings("error")
def test_a_name_alone_drops_no_cell_and_no_gene(tmp_path):
    cells = dict(zip(FRAME.index, ["Length", "Total", "Start", "bulk"], strict=False))
    genes = dict(
        zip(
            FRAME.columns[-6:],
            ["ERCC1", "N_acetyl", "ambiguous", "Total", "SET", "End"],
            strict=True,
        )
    )
    table = FRAME.rename(index=cells, columns=genes)
    table.loc["bulk"] = RNG.poisson(40 * table.sum() + 3)  # deep, and like the others
    for written in (table, table.T):
        assert np.array_equal(read(tmp_path, written).X.toarray(), table)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("place", [0, 150, 300])
@pytest.mark.parametrize("symbol", ["GC", "Gc", "PCA3", "PC2", "TSS", "Chr", "y", "Start", "END"])
def test_a_highly_expressed_gene_stays_whatever_its_symbol(tmp_path, symbol, place):
    table = FRAME.copy()
    table.insert(place, symbol, np.random.default_rng(1).integers(200, 3000, 40))
    assert np.array_equal(read(tmp_path, table.T).X.toarray(), table)


def test_measures_of_cells_in_whole_numbers_are_still_no_genes(tmp_path):
    large = np.random.default_rng(1).integers(200, 3000, (4, 40))
    notes = dict(zip(["x", "y", "nGene", "age"], large, strict=True))
    with pytest.warns(RMTWarning, match="annotation"):
        adata = read(tmp_path, FRAME.assign(**notes, PCA3=large[0] / 7 - 100))
    assert_clean(adata)


def test_shallow_shared_reads_are_counts_and_their_logs_are_logs():
    counts = np.minimum(typed_counts(200, 150)[0].to_numpy(), 12)
    shared = (counts * RNG.uniform(0.2, 1, counts.shape)).round(2)
    normalised = 1e3 * shared / shared.sum(axis=1, keepdims=True)
    assert kind_of_values(shared) == "fractional"
    assert (
        kind_of_values(np.log1p(normalised))
        == kind_of_values(np.log1p(normalised[:, :50]))
        == "log_normalised"
    )


@pytest.mark.filterwarnings("ignore:The matrix holds")
@pytest.mark.parametrize(
    ("rows", "last"),
    [
        (["1.250,0", "740,12.500"], None),
        (["3,0", "4,1.200.000"], None),
        (["1.250,0", "740,12.5"], 12.5),
        (["0.250,0", "740,12.500"], 12.5),
        (["1.250,0", "7.000,12.500"], 12.5),
    ],
)
def test_dots_are_doubted_only_on_evidence(tmp_path, rows, last):
    (path := tmp_path / "a.csv").write_text(
        "gene,a,b\n" + "".join(f"g{number},{row}\n" for number, row in enumerate(rows))
    )
    if last is None:
        with pytest.raises(InputError, match="Set `decimal`"):
            read_counts(path)
        assert read_counts(path, decimal=",").X[1, 1] == int(
            rows[1].partition(",")[2].replace(".", "")
        )
    else:
        assert read_counts(path).X[1, 1] == last


def test_labels_that_look_the_same_are_the_same(tmp_path):
    spellings = ["naïve T", "nai\u0308ve T", "naïve\u202fT", "naïve  T\u200b"]
    pd.Series(spellings, FRAME.index[:4], name="kind").to_csv(tmp_path / "a.csv")
    with pytest.warns(RMTWarning, match="taken as one"):
        assert set(read_labels(tmp_path / "a.csv")) == {"naïve T"}


@pytest.mark.parametrize("ambient", [15, 120, 300])
def test_the_cut_lies_between_ambient_droplets_and_cells_of_two_sizes(ambient):
    cells = np.concatenate(
        [RNG.lognormal(np.log(2500), 0.3, 4000), RNG.lognormal(np.log(9000), 0.4, 1000)]
    )
    empties = np.concatenate(
        [RNG.lognormal(np.log(ambient), 0.3, 60_000), RNG.geometric(0.5, 500_000)]
    )
    cutoff = empty_droplet_cutoff(np.concatenate([cells, empties]).round())
    assert np.sum(cells < cutoff) + np.sum(empties >= cutoff) < 25


@pytest.mark.parametrize("depths", [(60, 60), (300, 20_000), (5000, 5000)])
def test_filtered_cells_are_left_alone_however_shallow_or_mixed(depths):
    assert (
        empty_droplet_cutoff(RNG.lognormal(np.log(np.repeat(depths, [8000, 2000])), 0.6).round())
        == 0
    )
