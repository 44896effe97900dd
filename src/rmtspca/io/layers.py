"""Choosing the counts among the matrices of one file."""

from collections.abc import Callable, Mapping
from typing import TypeAlias

import numpy as np

from rmtspca.common.errors import InputError, unknown_name, warn
from rmtspca.linalg.matrices import Matrix
from rmtspca.preprocessing.values import DESCRIPTIONS, kind_of_values

# By the name of each matrix, a function that reads some of its cells.
Samplers: TypeAlias = Mapping[str, Callable[[], Matrix]]

_KINDS_OF_COUNTS = ("counts", "fractional")  # of values
# What people call their layer of counts, in lower case and in order of preference.
_NAMES_OF_COUNTS = (
    "counts",
    "count",
    "raw_counts",
    "rawcounts",
    "raw.data",
    "umi",
    "umis",
    "umi_counts",
)
# The parts into which kb-python's "nac" workflow splits the counts. The last may be absent.
_NAC_PARTS = ("mature", "nascent", "ambiguous")
# Those, and the parts into which velocyto splits them.
_VELOCITY_PARTS = {"spliced", "unspliced", "spanning", *_NAC_PARTS}


def layers_to_add(samplers: Samplers, wanted: str | None) -> list[str]:
    """Return the names of the matrices whose sum is the counts.

    That is the one that `choose_layer` gives, unless none is `wanted` and the file has only the
    parts into which kb-python split the counts.
    """
    is_split = "mature" in samplers and "nascent" in samplers
    if wanted is not None or not is_split or _has_layer_called_counts(samplers):
        return [choose_layer(samplers, wanted)]
    # X will not do: it is their sum in some releases, and the mature counts in others.
    parts = [name for name in _NAC_PARTS if name in samplers]
    warn(
        f"The layers {', '.join(parts)} were added up, as a cell's counts are all of them. "
        "Set `layer` to choose one."
    )
    return parts


def choose_layer(
    samplers: Samplers, wanted: str | None, main: str = "X", option: str = "layer"
) -> str:
    """Return the matrix that is `wanted`, or else the one that holds the counts.

    `main` is the matrix that the format puts first. Any other choice is said in a warning, which
    names the `option` with which the user can choose.
    """
    if wanted is not None:
        if wanted not in samplers:
            raise InputError(unknown_name(option, wanted, samplers))
        return wanted
    if len(samplers) == 1:
        return next(iter(samplers))
    kinds = _kinds_of_readable(samplers)
    if not kinds:
        raise InputError("the file holds no matrix that can be read.")
    advice = f"Set `{option}` to choose."

    if kinds.get(main) == "counts":
        differing = ", ".join(_differing_counts(samplers, kinds, main))
        if differing:
            warn(f"{main} was read, but the counts in {differing} differ from it. {advice}")
        return main

    candidates = _likeliest_counts(kinds, main)
    if len(candidates) > 1:
        raise InputError(
            f"several matrices hold counts: {', '.join(candidates)}. Set `{option}` to one of them."
        )
    chosen = candidates[0] if candidates else _best_without_counts(kinds, main)
    if main not in kinds:
        warn(f"Of the matrices {', '.join(samplers)}, {chosen!r} was read. {advice}")
    elif chosen != main:
        warn(f"{main} holds {DESCRIPTIONS[kinds[main]]}, so {chosen!r} was read instead. {advice}")
    return chosen


def _has_layer_called_counts(samplers: Samplers) -> bool:
    """Tell whether a matrix has both the name and the values of counts."""
    called_so = {name: samplers[name] for name in samplers if name.lower() in _NAMES_OF_COUNTS}
    return any(kind in _KINDS_OF_COUNTS for kind in _kinds_of_readable(called_so).values())


def _kinds_of_readable(samplers: Samplers) -> dict[str, str]:
    """Return the kind of values of each matrix that has any, and that can be read."""
    kinds = {}
    for name, read_sample in samplers.items():
        try:
            sample = read_sample()
            if sample.size:
                kinds[name] = kind_of_values(sample)
        except MemoryError:
            raise
        except Exception:  # a matrix that is not needed may be damaged, or of an unknown type
            continue
    return kinds


def _differing_counts(samplers: Samplers, kinds: dict[str, str], main: str) -> list[str]:
    """Return the other matrices of whole counts whose sample has another sum than `main`'s."""
    total = samplers[main]().sum()
    others = [name for name, kind in kinds.items() if kind == "counts" and name != main]
    return [name for name in others if not np.isclose(samplers[name]().sum(), total)]


def _likeliest_counts(kinds: dict[str, str], main: str) -> list[str]:
    """Return the matrices with the best claim to be the counts: by name, or else by values."""
    count_like = [name for name, kind in kinds.items() if kind in _KINDS_OF_COUNTS]
    whole = [name for name in count_like if kinds[name] == "counts"]
    for usual in (*_NAMES_OF_COUNTS, "raw"):
        called_so = [name for name in count_like if _last_part(name).lower() == usual]
        # scanpy's users keep all sorts in raw, so fractions there yield to whole counts elsewhere.
        called_so = [name for name in called_so if name != "raw" or name in whole or not whole]
        if called_so:
            return [name for name in called_so if _last_part(name) == _last_part(called_so[0])]
    # The parts of a velocity analysis are whole numbers too, but only their sum is the counts.
    if main in count_like and _VELOCITY_PARTS.issuperset(whole):
        return [main]
    return whole or count_like


def _best_without_counts(kinds: dict[str, str], main: str) -> str:
    """Return the matrix to read when none holds counts: one that is not scaled, if there is one."""
    # Where scanpy, Bioconductor and Seurat keep unscaled logarithms, and then any other.
    for name in (main, "raw", "logcounts", "data", *kinds):
        if name in kinds and kinds[name] != "scaled":
            return name
    return next(iter(kinds))


def _last_part(name: str) -> str:
    """Return "counts" for "obsm/counts"."""
    return name.rpartition("/")[2]
