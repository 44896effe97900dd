"""What the label-free check finds."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

if TYPE_CHECKING:
    from rmtspca.linalg.matrices import Array

ROUNDING = 1e-12  # BLAS may round equal columns differently, and always to the same side


@dataclass(frozen=True)
class _Gain:
    gain: float
    standard_error: float

    @classmethod
    def of_cells(cls, ours: "Array", theirs: "Array") -> Self:
        """Paired by cell, and as a share of the rival's mean."""
        gains = (ours - theirs) / abs(theirs.mean())
        gains[abs(gains) < ROUNDING] = 0
        return cls(float(gains.mean()), float(gains.std() / gains.size**0.5))

    @property
    def verdict(self) -> str:
        """`yes` or `no` if the gain is more than two standard errors from zero, else `unclear`."""
        if abs(self.gain) <= 2 * self.standard_error:
            return "unclear"
        return "yes" if self.gain > 0 else "no"

    def as_stored(self) -> dict[str, Any]:
        return {"gain": self.gain, "standard_error": self.standard_error, "verdict": self.verdict}

    def _worded(self, measure: str) -> str:
        return (
            f"{abs(self.gain):.2%} {'more' if self.gain >= 0 else 'less'} {measure} "
            f"(± {2 * self.standard_error:.2%}, two standard errors)."
        )


@dataclass(frozen=True)
class Lead(_Gain):
    """How much better neighbours agree in held-out counts than those of scanpy's recipe, as a share of those."""

    @property
    def verdict(self) -> str:
        """Always `unclear`: a yes or no agreed with the labels no more often than always saying yes would."""
        return "unclear"

    def __str__(self) -> str:
        found = self._worded("than after scanpy's recipe")
        return f"Against scanpy: in held-out counts, neighbours agree {found} This does not judge the cell types."


@dataclass(frozen=True)
class Benefit(_Gain):
    """The variance of unseen cells that the subspace holds beyond PCA's, as a share of PCA's.

    `against_scanpy` has a `gain` and a `standard_error` of its own, or is None without integer counts.
    """

    against_scanpy: Lead | None = None

    @classmethod
    def from_stored(cls, stored: dict[str, Any]) -> "Benefit":
        lead = stored.get("against_scanpy")
        return cls(
            stored["gain"],
            stored["standard_error"],
            lead and Lead(lead["gain"], lead["standard_error"]),
        )

    def as_stored(self) -> dict[str, Any]:
        lead = self.against_scanpy
        return super().as_stored() | ({"against_scanpy": lead.as_stored()} if lead else {})

    def __str__(self) -> str:
        found = self._worded("variance than PCA's")
        lines = [
            f"Did it help? {self.verdict}: in unseen cells, the components hold {found}",
            self.against_scanpy,
        ]
        return "\n".join(map(str, filter(None, lines)))
