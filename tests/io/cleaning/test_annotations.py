"""Lines of annotation are left out of a table, and a name alone drops nothing."""

import numpy as np
import pandas as pd
import pytest

from rmtspca import RMTWarning, read_counts
from rmtspca.benchmark.data.simulate import simulate_counts
from support.planted import typed_counts

RNG = np.random.default_rng(0)
SIMULATED = simulate_counts(40, 300, depth=600).to_df().astype(int)
FRAME = SIMULATED.set_axis(typed_counts(40, 10)[0].index).set_axis(
    [f"ENSG{number:011}" for number in range(300)], axis=1
)
GENES = FRAME.T.rename_axis("gene_id")
LENGTHS = RNG.integers(300, 9000, 300)


def read(tmp_path, table, **writing):
    """Write a frame as CSV, and read it as counts."""
    table.to_csv(tmp_path / "counts.csv", **writing)
    return read_counts(tmp_path / "counts.csv")


def assert_clean(adata):
    """Check that just the cells and the counts of FRAME were read."""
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
@pytest.mark.parametrize("symbol", ["GC", "Gc", "PCA3", "PC2", "TSS", "Chr", "y", "IDS", "END"])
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
