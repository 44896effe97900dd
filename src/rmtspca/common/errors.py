"""The package's own warning and error, and the wording that their messages share."""

import difflib
import warnings
from collections.abc import Iterable

MAX_NAMES_LISTED = 30  # in one message


class RMTWarning(UserWarning):
    """The result is usable, but something about the data or the fit deserves a look."""


class InputError(ValueError):
    """A file, matrix or setting cannot be used. The message names the cause."""


def warn(message: str) -> None:
    """Issue an `RMTWarning`, attributed to the caller of the function that warns."""
    warnings.warn(message, RMTWarning, stacklevel=3)


def unknown_name(kind: str, name: object, valid: Iterable[str]) -> str:
    """Return a message that `name` is no known `kind`, with the nearest valid name."""
    shown = repr(str(name) if isinstance(name, str) else name)  # NumPy's strings have a long repr
    choices = sorted(map(str, valid))
    if not choices:
        return f"Unknown {kind} {shown}: there is none."
    by_lower_case = {choice.lower(): choice for choice in choices}
    (nearest,) = difflib.get_close_matches(str(name).lower(), by_lower_case, n=1, cutoff=0)
    listed = ", ".join(choices[:MAX_NAMES_LISTED])
    if len(choices) > MAX_NAMES_LISTED:
        listed += ", …"
    return f"Unknown {kind} {shown}. Did you mean {by_lower_case[nearest]!r}? Valid: {listed}."
