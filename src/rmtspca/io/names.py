"""Telling from names, and from the headings above them, what they name."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from rmtspca.io.base import named

# With a dot or a comma for decimals, and no mark for thousands: 12, -0,5 or 1.5e3.
NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
# How R, Excel, pandas and Python write a missing value.
MISSING = ("", "NA", "N/A", "#N/A", "nan", "NaN", "<NA>", "None")

# Of Ensembl, WormBase, FlyBase and TAIR, or a name such as gene_1.
GENE_ID = re.compile(r"^(ENS[A-Z]*[GT]\d{6,}|WBGene\d+|FBgn\d+|AT[1-5CM]G\d{5}|(?i:gene)[ _.-]?\d)")
# A barcode, as in AAACCTGA-1, or the word "cell", as in Cell_12.
_CELL_NAME = re.compile(r"[ACGT]{8,}|(?i:(?<![a-z])cell(?![a-z]))")
# Of CosMx (NegPrb3), MERSCOPE (Blank-12) and Xenium (NegControlProbe_00042).
CONTROL_PROBE = re.compile(
    r"(?i:(Neg[ _.]?(Prb|Probe)|Negative|System[ _.]?Control|False[ _.]?Code|Blank)[ _.-]?\d+"
    r"|(NegControl(Probe|Codeword)|(Unassigned|Deprecated)Codeword|Intergenic[_-]Region)[_.-].+)"
)
# Large families and ubiquitous genes: any few hundred human or mouse symbols include some.
_COMMON_SYMBOL = re.compile(
    r"RP[LS]\d+[A-Z]?|MT-[A-Z]+\d?|SLC\d+A\d+|ZNF\d+|ZFP\d+|TMEM\d+[A-Z]?|S100A\d+"
    r"|HLA-[A-Z]+\d?|CD\d+[A-Z]?|LINC\d{5}|C\d+ORF\d+|COL\d+A\d|CX?CL\d+"
    r"|ACTB|GAPDH|MALAT1|B2M|TMSB4X|EEF1A1|FTL|FTH1|LYZ|NKG7|MS4A1",
    re.IGNORECASE,
)

# The headings of columns of names, as `bare` leaves them.
# Such as "gene", "Gene symbol" or "external_gene_name".
SYMBOL_HEADING = re.compile(
    r"(hgnc|mgi|external|official|gene|feature)*(symbol|name|shortname)s?|genes?|features?|varnames"
)
# Such as "Geneid", "ensembl_gene_id" or "target_id".
GENE_ID_HEADING = re.compile(
    r"(ensembl|ens|gene|feature|target|tracking)+(ids?|idversion|accession)|ensembl|accession|ensg"
)
# Such as "barcode", "cell_id" or "obs_names".
CELL_HEADING = re.compile(
    r"(cell)?(barcodes?|bcwells|bc)|cells?(ids?|names?|index)?|obsnames|wells?|cb"
)
# What R and pandas call a column of row names, which may be cells or genes: "X", "V1",
# "Unnamed: 0" or "row.names". It may be blank.
ROW_HEADING = re.compile(r"|x|v1|0|x1|1|unnamed0|index|ids?|rows?(names?|number)?|nr|no|number|rn")

NAMES_JUDGED = 5000  # at the top of a column, to tell whether it could name the rows
_FORMS_JUDGED = 500  # evenly spaced names, to find their usual form
_BARCODES_JUDGED = 100  # at the top of a column
_MIN_COMMON_SYMBOLS = 3  # fewer could be chance
_MIN_SHARE_OF_COMMON_SYMBOLS = 1 / 200  # likewise; a genome has many times that share
_USUAL_SHARE = 0.7  # of the names, which leaves room for ten lines of annotation among thirty cells
# Shares of a column's values that are distinct. Counts such as 0, 0, 1, 0 have few, ids have all.
_MAX_DISTINCT_IN_COUNTS = 0.7
_MIN_DISTINCT_IN_NAMES = 0.6  # since symbols may repeat or be missing


class Column(NamedTuple):
    """A column of text."""

    heading: str
    values: list[str]


def bare(heading: str) -> str:
    """Return a heading in lower case, without anything but letters and digits."""
    return re.sub(r"[^a-z0-9]", "", heading.lower())


def is_name_heading(heading: str) -> bool:
    """Tell whether a heading is one that stands above the names of cells or genes."""
    patterns = (SYMBOL_HEADING, GENE_ID_HEADING, CELL_HEADING, ROW_HEADING)
    return any(pattern.fullmatch(bare(heading)) for pattern in patterns)


def kind_of_names(names: Sequence[str] | pd.Index) -> str | None:
    """Return "cells" or "genes" where the names plainly show it, and otherwise None."""
    half = len(names) / 2
    if len(list(filter(_CELL_NAME.search, names))) > half:
        return "cells"
    if len(list(filter(GENE_ID.match, names))) > half:
        return "genes"
    symbols = {*filter(_COMMON_SYMBOL.fullmatch, names), *filter(CONTROL_PROBE.fullmatch, names)}
    enough = max(_MIN_COMMON_SYMBOLS, _MIN_SHARE_OF_COMMON_SYMBOLS * len(names))
    # Rows named by cell type, such as CD4 and CD8, repeat. Genes do not.
    if len(symbols) >= enough and len(set(names)) > half:
        return "genes"
    return None


def form_of(name: str) -> str:
    """Return a name with N for its barcode and 0 for each number: "s12_AACGTG-1" is "s0_N-0"."""
    return re.sub(r"\d+", "0", re.sub(r"[ACGT]{6,}", "N", name))


def usual_form(names: Sequence[str] | pd.Index) -> str | None:
    """Return the form that most of the names share, or None if there is none."""
    step = max(1, len(names) // _FORMS_JUDGED)
    forms = Counter(map(form_of, names[::step]))
    enough = _USUAL_SHARE * forms.total()
    return next((form for form, count in forms.items() if count > enough), None)


def are_values(names: Sequence[str]) -> bool:
    """Tell whether supposed names are numbers that repeat, as counts do and ids do not."""
    do_repeat = len(set(names)) < _MAX_DISTINCT_IN_COUNTS * len(names)
    return do_repeat and all(map(NUMBER.fullmatch, names))


def could_name_rows(values: Sequence[str]) -> bool:
    """Tell whether a column is text that is mostly filled in, and mostly different."""
    filled = [value for value in values if value not in MISSING]
    words = [value for value in filled if not NUMBER.fullmatch(value)]
    is_mostly_words = len(words) > len(filled) / 2
    return is_mostly_words and len(set(filled)) > _MIN_DISTINCT_IN_NAMES * len(values)


def name_table(columns: list[Column], first_has_names: bool = False) -> pd.DataFrame:
    """Return columns of text as a table, indexed by the one that names the rows.

    With `first_has_names` that is the first. Otherwise it is the barcodes, or else the gene
    symbols, as in Cell Ranger's files, or else the first that could. Its heading is kept in
    `attrs["heading"]`. A column of gene ids becomes "gene_ids", and fills in missing symbols.
    """
    usable = {
        place: column
        for place, column in enumerate(columns)
        if could_name_rows(column.values[:NAMES_JUDGED])
    }
    id_places = _headed(usable, GENE_ID_HEADING)
    if not id_places:
        id_places = [place for place, column in usable.items() if GENE_ID.match(column.values[0])]
    name_place = 0 if first_has_names else _place_of_names(usable, id_places)
    id_place = next((place for place in id_places if place != name_place), None)

    names = columns[name_place].values
    if id_place is not None:
        names = _with_ids_for_missing(names, columns[id_place].values)
    table = named(names)
    table.attrs["heading"] = columns[name_place].heading
    for place, column in enumerate(columns):
        if place == id_place:
            table["gene_ids"] = column.values
        elif place != name_place:
            table[column.heading or f"column_{place + 1}"] = column.values
    return table


def _headed(columns: dict[int, Column], pattern: re.Pattern[str]) -> list[int]:
    """Return the places of the columns whose heading matches."""
    return [place for place, column in columns.items() if pattern.fullmatch(bare(column.heading))]


def _place_of_names(usable: dict[int, Column], id_places: list[int]) -> int:
    """Return the place of the best column to name the rows, among those that could."""
    barcodes = _headed(usable, CELL_HEADING) or [
        place
        for place, column in usable.items()
        if kind_of_names(column.values[:_BARCODES_JUDGED]) == "cells"
    ]
    if barcodes:
        return barcodes[0]
    # A first column of symbols is the one that its author meant, whatever its heading.
    if 0 in usable and 0 not in id_places:
        return 0
    symbols = [place for place in _headed(usable, SYMBOL_HEADING) if place not in id_places]
    return symbols[0] if symbols else min(usable, default=0)


def _with_ids_for_missing(symbols: list[str], ids: list[str]) -> list[str]:
    """Return the symbols, with the gene's id wherever one is missing."""
    # NA is R's missing value, but a single NA may be a gene.
    missing = ("", "NA") if symbols.count("NA") > 1 else ("",)
    pairs = zip(symbols, ids, strict=True)
    return [gene_id if symbol in missing else symbol for symbol, gene_id in pairs]
