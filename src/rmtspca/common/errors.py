"""The package's own warning and error, and the wording that their messages share."""

import difflib
import warnings
from collections.abc import Iterable


class RMTWarning(UserWarning):
    """The result is usable, but something about the data or the fit deserves a look."""


class InputError(ValueError):
    """A file, matrix or setting cannot be used. The message names the cause and needs no traceback."""


def warn(message: str) -> None:
    warnings.warn(message, RMTWarning, stacklevel=3)


def unknown_name(kind: str, name: object, valid: Iterable[str]) -> str:
    """Say that `name` is no known `kind`, and name the nearest valid one."""
    name, choices = str(name) if isinstance(name, str) else name, sorted(map(str, valid))
    lowered = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(name).lower(), lowered, n=1, cutoff=0)
    if not nearest:
        return f"Unknown {kind} {name!r}: there is none."
    listed = ", ".join(choices[:30]) + (", …" if len(choices) > 30 else "")
    return f"Unknown {kind} {name!r}. Did you mean {lowered[nearest[0]]!r}? Valid: {listed}."
