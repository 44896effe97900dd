"""What a subsample is called, in a path and in the tables' column `genes`."""

from typing import Any, NamedTuple

# In the track without gene selection.
ALL_GENES = "all"
HALF_COUNTS = "all_half"

# In the tracks of a whole study, it is the track's name, and perhaps a variant after it.
STUDY_TRACKS = ("integration", "transfer", "denoising")
BATCHED_TRACKS = ("integration", "transfer")
STUDY_VARIANTS = (
    "integration_lacking",  # one batch lacks a type
    "integration_sorted",  # one batch holds a single type
    "transfer_sorted",  # the query holds a single type
    "transfer_panel",  # the query was measured on a few genes
)
STUDY_ROLES = (*STUDY_TRACKS, *STUDY_VARIANTS)


class Unit(NamedTuple):
    """One subsample: the keys of every table."""

    dataset: str
    genes: str
    replicate: int

    @classmethod
    def of(cls, wildcards: Any) -> "Unit":
        """Return the unit that a job's wildcards, or a table's row, belong to."""
        return cls(wildcards["dataset"], wildcards["genes"], int(wildcards["replicate"]))

    @property
    def flavor(self) -> str:
        """How genes are selected in the paper's track, such as "seurat" in seurat_2000."""
        return self.genes.rpartition("_")[0]

    @property
    def n_genes(self) -> int | None:
        """How many genes are selected, or None outside the paper's track."""
        if self.is_unselected or self.track:
            return None
        return int(self.genes.rpartition("_")[2])

    @property
    def is_unselected(self) -> bool:
        """Whether it is in the track without gene selection."""
        return self.genes in (ALL_GENES, HALF_COUNTS)

    @property
    def track(self) -> str:
        """Its track of a whole study, or "" if it is in none."""
        return self.genes.partition("_")[0] if self.genes in STUDY_ROLES else ""

    @property
    def variant(self) -> str:
        """How a study's replicate was made uneven, or "" if it was not."""
        return self.genes.partition("_")[2] if self.track else ""

    @property
    def whole(self) -> "Unit":
        """The replicate of which this one holds half the counts."""
        return self._replace(genes=ALL_GENES)
