"""What a subsample is called."""

from typing import Any, NamedTuple

ALL_GENES, HALF_COUNTS = "all", "all_half"  # in the column `genes`, for the track without gene selection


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
        return None if self.is_unselected else int(self.genes.rpartition("_")[2])

    @property
    def is_unselected(self) -> bool:
        return self.genes in (ALL_GENES, HALF_COUNTS)

    @property
    def whole(self) -> "Unit":
        """The replicate of which this one holds half the counts."""
        return self._replace(genes=ALL_GENES)
