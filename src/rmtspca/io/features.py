"""Keeping the genes where a file also holds antibodies, peaks, spike-ins or a counter's summary rows."""

import re

import numpy as np
import pandas as pd

from rmtspca.common.errors import InputError, warn
from rmtspca.io.base import as_text
from rmtspca.io.names import CONTROL_PROBE
from rmtspca.linalg.matrices import Array

_TYPE_COLUMNS = (
    "feature_types",
    "feature_type",
    "feature_biotype",
    "modality",
    "Type",
    "FeatureType",
)
_GENE_TYPES = {"gene expression", "gex", "rna", "gene", "mrna"}
_OTHER_TYPES = {
    *("antibody capture", "adt", "atac", "peaks", "crispr guide capture", "multiplexing capture"),
    *("antigen capture", "spike-in", "protein", "hto", "custom"),
    *(
        "negative control probe",
        "negative control codeword",
        "unassigned codeword",
        "deprecated codeword",
    ),
    *("blank codeword", "genomic control", "protein expression"),
}
# Only the marks that a tool reserves count here. No gene has such a name.
_MARKS = {
    "summary row(s) of the counter": (
        r"X?__(no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique)"  # HTSeq; R puts an X in front
        r"|no_feature|too_low_aQual|not_aligned|alignment_not_unique"
        r"|N_(unmapped|multimapping|noFeature|ambiguous)"  # STAR
        r"|Unassigned_[A-Za-z_]+"  # featureCounts
        r"|X?_(ambiguous(_readpair_position)?|empty|lowaqual|notaligned)"  # DEXSeq
    ),
    "antibody or hashtag feature(s)": (
        r".*[|._-]pAbO|.*[|._-]stAbO|.*[ ._-]TotalSeq[ ._-]?[A-D]?(\.\d+)?|.* \(Ab\)"
        r"|(?i:ADT|CITE|AbSeq)[_.:-].+|.+[_.-](?i:ADT|PROT|AbSeq)|(HTO|Hashtag|hashtag|CMO)[_.-]?(\d+|[A-Z])"
    ),
    "spike-in(s)": r"g?ERCC[_.-]\d{5}(\W.*)?|g?SIRV\d+",
    "control probe(s)": CONTROL_PROBE.pattern,
    "retired probe(s)": r"DEPRECATED[_-].+",
    "peak(s)": r"chr\w+[:_-]\d+[_-]\d+",
}
_MARKED = re.compile(
    "|".join(f"(?P<kind{place}>{pattern})" for place, pattern in enumerate(_MARKS.values()))
)


def gene_mask(features: pd.DataFrame) -> Array:
    """Which features are genes. The others are named in one warning."""
    names, kinds = as_text(features.index), list(_MARKS)
    found = [_MARKED.fullmatch(name) for name in names]
    marked = np.array(
        [kinds[int(str(match.lastgroup)[4:])] if match else "" for match in found], dtype=object
    )
    if np.any(
        marked == kinds[0]
    ):  # the earliest HTSeq, whose other summary rows vouch for this plain word
        marked[np.array(names) == "ambiguous"] = kinds[0]
    if "gene_ids" in features:  # Flex may keep a retired probe's symbol, and mark only its id
        marked[[name.startswith("DEPRECATED_") for name in as_text(features["gene_ids"])]] = (
            "retired probe(s)"
        )
    stated = _stated_types(features)
    reasons = np.where(stated != "", stated, marked)
    if len(names) and not (reasons == "").any():
        if (stated != "").any():
            raise InputError(f"no feature is a gene. The feature types are {sorted(set(reasons))}.")
        reasons[marked != kinds[0]] = (
            ""  # a matrix of antibodies or peaks alone was given on purpose
        )
    if (left_out := reasons != "").any():
        counted = ", ".join(
            f"{count:,} {kind}"
            for kind, count in pd.Series(reasons[left_out]).value_counts().items()
        )
        example = names[int(left_out.argmax())]
        warn(
            f"Kept the {np.sum(~left_out):,} genes and left out the other features: {counted}, such as {example!r}."
        )
    return ~left_out


def is_other_assay(name: str) -> bool:
    """Whether a name, or a part of it between dots, is a type of feature that is not a gene."""
    return bool({name.lower().replace(".", " "), *name.lower().split(".")} & _OTHER_TYPES)


def _stated_types(features: pd.DataFrame) -> Array:
    """The type of each feature that the file says is no gene, and "" for the rest."""
    for column in (name for name in _TYPE_COLUMNS if name in features):
        types = pd.Series(as_text(features[column]), dtype=object)
        is_gene, is_other = (
            types.str.lower().isin(_GENE_TYPES),
            types.str.lower().isin(_OTHER_TYPES),
        )
        # A column of biotypes may call a few genes mRNA or protein_coding, and the others are genes too.
        is_of_assays = is_other.any() or types.str.lower().isin(["gene expression", "gex"]).any()
        if is_of_assays:
            return types.where(~is_gene if is_gene.any() else is_other, "").to_numpy()
    return np.full(len(features), "", dtype=object)
