"""The results of the label-free check."""

from dataclasses import dataclass
from typing import Any, Self

from rmtspca.linalg.matrices import Array

# A smaller gain is rounding. BLAS may round equal columns differently, and always to the same side,
# which would make PCA significantly better or worse than itself.
LEAST_GAIN = 1e-12


@dataclass(frozen=True)
class _Gain:
    """How much higher one method scores than a rival, as a share of the rival's mean score.

    The `standard_error` is that of the mean `gain` over the cells, taken as independent.
    """

    gain: float
    standard_error: float

    @classmethod
    def of_cells(cls, ours: Array, theirs: Array) -> Self:
        """Compare the two methods' scores of the same cells, cell by cell."""
        gains = (ours - theirs) / abs(theirs.mean())
        gains[abs(gains) < LEAST_GAIN] = 0
        return cls(gain=float(gains.mean()), standard_error=float(gains.std() / gains.size**0.5))

    def as_stored(self) -> dict[str, Any]:
        """Return the fields as plain values, for `uns`."""
        return {"gain": self.gain, "standard_error": self.standard_error}

    def _in_words(self, comparison: str) -> str:
        """Return a phrase such as "1.20% more <comparison> (± 0.30%, two standard errors)."."""
        direction = "more" if self.gain >= 0 else "less"
        error_bar = f"(± {2 * self.standard_error:.2%}, two standard errors)"
        return f"{abs(self.gain):.2%} {direction} {comparison} {error_bar}."


@dataclass(frozen=True)
class Lead(_Gain):
    """How much better neighbours agree in held-out counts than those of scanpy's recipe.

    It has no verdict, because its sign does not tell which embedding has the better cell types.
    """

    def __str__(self) -> str:
        """Say what was found, in one line."""
        finding = self._in_words("than after scanpy's recipe")
        return (
            f"Against scanpy: in held-out counts, neighbours agree {finding} "
            "This does not judge the cell types."
        )


@dataclass(frozen=True)
class Benefit(_Gain):
    """How much more of the variance of unseen cells a subspace holds than PCA's does.

    Attributes
    ----------
    gain : float
        The difference, as a share of the variance that PCA's subspace holds.
    standard_error : float
        Of the gain, over cells.
    against_scanpy : Lead or None
        The comparison with scanpy's recipe, with a `gain` and a `standard_error` of its own. It is
        None without whole-number counts.
    """

    against_scanpy: Lead | None = None

    @property
    def verdict(self) -> str:
        """`yes` or `no` if the gain is more than two standard errors from zero, else `unclear`."""
        if abs(self.gain) <= 2 * self.standard_error:
            return "unclear"
        return "yes" if self.gain > 0 else "no"

    @classmethod
    def from_stored(cls, stored: dict[str, Any]) -> Self:
        """Read what `as_stored` wrote, in any format. A stored verdict is not needed."""
        lead = None
        if "against_scanpy" in stored:
            stored_lead = stored["against_scanpy"]
            lead = Lead(gain=stored_lead["gain"], standard_error=stored_lead["standard_error"])
        return cls(
            gain=stored["gain"], standard_error=stored["standard_error"], against_scanpy=lead
        )

    def as_stored(self) -> dict[str, Any]:
        """Return the fields and the verdict as plain values, for `uns`."""
        stored = super().as_stored() | {"verdict": self.verdict}
        if self.against_scanpy is not None:
            stored["against_scanpy"] = self.against_scanpy.as_stored()
        return stored

    def __str__(self) -> str:
        """Say what was found, in one line for each comparison."""
        finding = self._in_words("variance than PCA's")
        text = f"Did it help? {self.verdict}: in unseen cells, the components hold {finding}"
        if self.against_scanpy is not None:
            text += f"\n{self.against_scanpy}"
        return text
