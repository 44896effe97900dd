"""Telling genes from antibodies, peaks, spike-ins, control probes and a counter's summary rows."""

import re

import numpy as np
import pandas as pd

from rmtspca.common.errors import InputError, warn
from rmtspca.io.base import as_text
from rmtspca.io.names import CONTROL_PROBE
from rmtspca.linalg.matrices import Array

# The columns of `var` that may state each feature's type.
_TYPE_COLUMNS = (
    "feature_types",
    "feature_type",
    "feature_biotype",
    "modality",
    "Type",
    "FeatureType",
)
# What they call the types, in lower case. Only an assay or another type shows that a column is one
# of types: "mRNA" may as well be a biotype.
_GENE_ASSAYS = {"gene expression", "gex"}
_GENE_TYPES = _GENE_ASSAYS | {"rna", "gene", "mrna"}
_OTHER_TYPES = {
    "adt",
    "antibody capture",
    "antigen capture",
    "atac",
    "blank codeword",
    "crispr guide capture",
    "custom",
    "deprecated codeword",
    "genomic control",
    "hto",
    "multiplexing capture",
    "negative control codeword",
    "negative control probe",
    "peaks",
    "protein",
    "protein expression",
    "spike-in",
    "unassigned codeword",
}

_SUMMARY_ROW = "summary row(s) of the counter"
_RETIRED_PROBE = "retired probe(s)"
# Names that a tool reserves, so that no gene has one.
_RESERVED_NAMES = {
    _SUMMARY_ROW: (
        # HTSeq, with the X that R puts in front of an underscore
        r"X?__(no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique)"
        r"|no_feature|too_low_aQual|not_aligned|alignment_not_unique"
        r"|N_(unmapped|multimapping|noFeature|ambiguous)"  # STAR
        r"|Unassigned_[A-Za-z_]+"  # featureCounts
        r"|X?_(ambiguous(_readpair_position)?|empty|lowaqual|notaligned)"  # DEXSeq
    ),
    "antibody or hashtag feature(s)": (
        r".*[|._-]pAbO|.*[|._-]stAbO|.* \(Ab\)"  # BD Rhapsody
        r"|.*[ ._-]TotalSeq[ ._-]?[A-D]?(\.\d+)?"  # CD3_TotalSeqB
        r"|(?i:ADT|CITE|AbSeq)[_.:-].+|.+[_.-](?i:ADT|PROT|AbSeq)"  # ADT_CD3 or CD3-PROT
        r"|(HTO|Hashtag|hashtag|CMO)[_.-]?(\d+|[A-Z])"  # HTO_1 or CMO301
    ),
    "spike-in(s)": r"g?ERCC[_.-]\d{5}(\W.*)?|g?SIRV\d+",  # ERCC-00002 or SIRV101
    "control probe(s)": CONTROL_PROBE.pattern,
    _RETIRED_PROBE: r"DEPRECATED[_-].+",
    "peak(s)": r"chr\w+[:_-]\d+[_-]\d+",  # chr1:9790-10675
}
# One pattern for all, as a file may have 200,000 peaks. The group that matches tells the type.
_TYPE_OF_GROUP = {f"type{number}": name for number, name in enumerate(_RESERVED_NAMES)}
_RESERVED_NAME = re.compile(
    "|".join(f"(?P<{group}>{_RESERVED_NAMES[name]})" for group, name in _TYPE_OF_GROUP.items())
)


def select_genes(features: pd.DataFrame) -> Array:
    """Return which features are genes, and name the others in one warning."""
    types = non_gene_types(features)
    is_gene = types == ""
    if is_gene.all():
        return is_gene
    if not is_gene.any() and np.any(_stated_types(features) != ""):
        raise InputError(f"no feature is a gene. The feature types are {sorted(set(types))}.")
    tally = pd.Series(types[~is_gene]).value_counts()
    counted = ", ".join(f"{count:,} {name}" for name, count in tally.items())
    example = as_text(features.index[~is_gene][:1])[0]
    warn(
        f"Kept the {is_gene.sum():,} genes and left out the other features: {counted}, "
        f"such as {example!r}."
    )
    return is_gene


def non_gene_types(features: pd.DataFrame) -> Array:
    """Return the type of each feature that is no gene, and "" for each gene.

    If no type is stated and every name is reserved, all but the summary rows count as genes.
    """
    stated = _stated_types(features)
    types = np.where(stated != "", stated, _types_by_name(features))
    if np.all(types != "") and np.all(stated == ""):
        # A matrix of nothing but antibodies or peaks was given on purpose.
        types[types != _SUMMARY_ROW] = ""
    return types


def is_other_assay(name: str) -> bool:
    """Tell whether a name, or a part of it between dots, is a type of feature that is no gene."""
    name = name.lower()
    return not _OTHER_TYPES.isdisjoint([name.replace(".", " "), *name.split(".")])


def _stated_types(features: pd.DataFrame) -> Array:
    """Return the type of each feature that a column of the file says is no gene, or else ""."""
    for column in _TYPE_COLUMNS:
        if column not in features:
            continue
        types = pd.Series(as_text(features[column]), dtype=object)
        lower_case = types.str.lower()
        # A column of biotypes may call a few genes mRNA, and the others are genes too.
        if not lower_case.isin(_GENE_ASSAYS | _OTHER_TYPES).any():
            continue
        is_gene = lower_case.isin(_GENE_TYPES)
        if not is_gene.any():  # the genes go by other words, such as their biotypes
            is_gene = ~lower_case.isin(_OTHER_TYPES)
        return types.mask(is_gene, "").to_numpy()
    return np.full(len(features), "", dtype=object)


def _types_by_name(features: pd.DataFrame) -> Array:
    """Return the type of each feature that has a reserved name, or else ""."""
    names = as_text(features.index)
    types = np.full(len(names), "", dtype=object)
    for place, name in enumerate(names):
        match = _RESERVED_NAME.fullmatch(name)
        if match:
            types[place] = _TYPE_OF_GROUP[str(match.lastgroup)]
    # The earliest HTSeq used this plain word, and only its other summary rows give it away.
    if np.any(types == _SUMMARY_ROW):
        types[np.array(names) == "ambiguous"] = _SUMMARY_ROW
    # 10x's Flex assay may keep a retired probe's symbol, and mark only its id.
    if "gene_ids" in features:
        is_retired = [name.startswith("DEPRECATED_") for name in as_text(features["gene_ids"])]
        types[is_retired] = _RETIRED_PROBE
    return types
