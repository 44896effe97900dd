"""Telling from names, and from the headings above them, what they name."""

import re
from collections import Counter
from collections.abc import Sequence

import pandas as pd

from rmtspca.io.base import named

NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
MISSING = ("", "NA", "N/A", "#N/A", "nan", "NaN", "<NA>", "None")
GENE_ID = re.compile(r"^(ENS[A-Z]*[GT]\d{6,}|WBGene\d+|FBgn\d+|AT[1-5CM]G\d{5}|(?i:gene)[ _.-]?\d)")
_CELL = re.compile(r"[ACGT]{8,}|(?i:(?<![a-z])cell(?![a-z]))")
# Of CosMx, MERSCOPE and Xenium.
CONTROL_PROBE = re.compile(
    r"(?i:(Neg[ _.]?(Prb|Probe)|Negative|System[ _.]?Control|False[ _.]?Code|Blank)[ _.-]?\d+"
    r"|(NegControl(Probe|Codeword)|(Unassigned|Deprecated)Codeword|Intergenic[_-]Region)[_.-].+)"
)
# Large families and ubiquitous genes: any few hundred human or mouse symbols include some.
_SYMBOL = re.compile(
    r"(RP[LS]\d+[A-Z]?|MT-[A-Z]+\d?|SLC\d+A\d+|ZNF\d+|ZFP\d+|TMEM\d+[A-Z]?|S100A\d+|HLA-[A-Z]+\d?|CD\d+[A-Z]?"
    r"|LINC\d{5}|C\d+ORF\d+|COL\d+A\d|CX?CL\d+|ACTB|GAPDH|MALAT1|B2M|TMSB4X|EEF1A1|FTL|FTH1|LYZ|NKG7|MS4A1)",
    re.IGNORECASE,
)
# Headings are compared in lower case, without anything but letters and digits.
SYMBOL_HEADING = re.compile(
    r"(hgnc|mgi|external|official|gene|feature)*(symbol|name|shortname)s?|genes?|features?|varnames"
)
GENE_ID_HEADING = re.compile(
    r"(ensembl|ens|gene|feature|target|tracking)+(ids?|idversion|accession)|ensembl|accession|ensg"
)
CELL_HEADING = re.compile(
    r"(cell)?(barcodes?|bcwells|bc)|cells?(ids?|names?|index)?|obsnames|wells?|cb"
)
ROW_HEADING = re.compile(r"|x|v1|0|x1|1|unnamed0|index|ids?|rows?(names?|number)?|nr|no|number|rn")


def bare(heading: str) -> str:
    return re.sub(r"[^a-z0-9]", "", heading.lower())


def is_name_heading(heading: str) -> bool:
    return any(
        kind.fullmatch(bare(heading))
        for kind in (SYMBOL_HEADING, GENE_ID_HEADING, CELL_HEADING, ROW_HEADING)
    )


def kind_of_names(names: Sequence[str] | pd.Index) -> str | None:
    """`cells` or `genes`, where the names plainly show it."""
    if sum(bool(_CELL.search(name)) for name in names) > len(names) / 2:
        return "cells"
    if sum(bool(GENE_ID.match(name)) for name in names) > len(names) / 2:
        return "genes"
    symbols = {name for name in names if _SYMBOL.fullmatch(name) or CONTROL_PROBE.fullmatch(name)}
    # Rows named by cell type, such as CD4 and CD8, repeat; genes do not.
    return (
        "genes"
        if len(symbols) >= max(3, len(names) / 200) and len(set(names)) > len(names) / 2
        else None
    )


def form_of(name: str) -> str:
    """What is left of a name without its numbers and its barcode."""
    return re.sub(r"\d+", "0", re.sub(r"[ACGT]{6,}", "N", name))


def usual_form(names: Sequence[str] | pd.Index) -> str | None:
    """The form that most of the names share, if they do."""
    forms = Counter(map(form_of, names[:: max(1, len(names) // 500)]))
    return next((form for form, count in forms.most_common(1) if count > 0.7 * forms.total()), None)


def are_values(names: Sequence[str]) -> bool:
    """Names may be numbers, but then they do not repeat as counts do."""
    return len(set(names)) < 0.7 * len(names) and all(NUMBER.fullmatch(name) for name in names)


def could_name_rows(values: Sequence[str]) -> bool:
    """Whether a column is text that is mostly filled in, and mostly different."""
    filled = [value for value in values if value not in MISSING]
    is_text = sum(not NUMBER.fullmatch(value) for value in filled) > len(filled) / 2
    return is_text and len(set(filled)) > 0.6 * len(values)


def name_table(columns: list[tuple[str, list[str]]], first_names: bool = False) -> pd.DataFrame:
    """Columns of annotation under their headings, indexed by the one that names the rows.

    That is the barcodes, or else the gene symbols, as in Cell Ranger's files. Ids stand in for missing symbols.
    """
    usable = [place for place, (_, values) in enumerate(columns) if could_name_rows(values[:5000])]

    def headed(kind: re.Pattern[str]) -> list[int]:
        return [place for place in usable if kind.fullmatch(bare(columns[place][0]))]

    ids = headed(GENE_ID_HEADING) or [
        place for place in usable if GENE_ID.match(columns[place][1][0])
    ]
    barcodes = headed(CELL_HEADING) or [
        place for place in usable if kind_of_names(columns[place][1][:100]) == "cells"
    ]
    symbols = [place for place in headed(SYMBOL_HEADING) if place not in ids]
    # A first column of symbols under any other heading is still the one that its author meant.
    leading = [0] if usable[:1] == [0] and 0 not in ids else []
    chosen = 0 if first_names else next(iter([*barcodes, *leading, *symbols, *usable, 0]))
    names = columns[chosen][1]
    if ids := [place for place in ids if place != chosen]:
        names = [name or other for name, other in zip(names, columns[ids[0]][1], strict=True)]
        if sum(name == "NA" for name in names) > 1:  # R's missing value; a single NA may be a gene
            names = [
                other if name == "NA" else name
                for name, other in zip(names, columns[ids[0]][1], strict=True)
            ]
    table = named(names)
    table.attrs["heading"] = columns[chosen][0]
    for place, (heading, values) in enumerate(columns):
        if place != chosen:
            table["gene_ids" if place in ids[:1] else heading or f"column_{place + 1}"] = values
    return table
