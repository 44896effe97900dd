"""What a subsample is called."""

from typing import Any, NamedTuple

ALL_GENES, HALF_COUNTS = (
    "all",
    "all_half",
)  # in the column `genes`, for the track without gene selection
STUDY_TRACKS = (
    "integration",
    "transfer",
    "denoising",
)  # each has its own name in the column `genes`
BATCHED_TRACKS, LACKING = (
    STUDY_TRACKS[:2],
    "integration_lacking",
)  # in the last, one batch lacks a type
STUDY_ROLES = (*STUDY_TRACKS, LACKING)


class Unit(NamedTuple):
    """One subsample: the keys of every table."""

    dataset: str
    genes: str
    replicate: int

    @classmethod
    def of(cls, wildcards: Any) -> "Unit":
        return cls(wildcards["dataset"], wildcards["genes"], int(wildcards["replicate"]))

    @property
    def flavor(self) -> str:
        return self.genes.rpartition("_")[0]

    @property
    def n_genes(self) -> int | None:
        return None if self.is_unselected or self.track else int(self.genes.rpartition("_")[2])

    @property
    def is_unselected(self) -> bool:
        return self.genes in (ALL_GENES, HALF_COUNTS)

    @property
    def track(self) -> str:
        """That of a whole study, if it is in one."""
        return self.genes.removesuffix("_lacking") if self.genes in (*STUDY_TRACKS, LACKING) else ""

    @property
    def whole(self) -> "Unit":
        """The replicate of which this one holds half the counts."""
        return self._replace(genes=ALL_GENES)
