"""Choosing among the matrices of one file."""

from collections.abc import Callable, Mapping

import numpy as np

from rmtspca.common.errors import InputError, unknown_name, warn
from rmtspca.linalg.matrices import Matrix
from rmtspca.preprocessing.values import DESCRIPTIONS, kind_of_values

_USUAL = (
    "counts",
    "count",
    "raw_counts",
    "rawcounts",
    "raw.data",
    "umi",
    "umis",
    "umi_counts",
    "raw",
)
_NAC = ("mature", "nascent", "ambiguous")
_PARTS = ("spliced", "unspliced", "ambiguous", "spanning", "mature", "nascent")


def layers_to_add(samples: Mapping[str, Callable[[], Matrix]], wanted: str | None) -> list[str]:
    """The one matrix that holds the counts, or the parts into which kb-python's nac workflow splits them."""
    parts = [name for name in _NAC if name in samples]
    if wanted is not None or parts[:2] != list(_NAC[:2]):
        return [choose_layer(samples, wanted)]
    # Its X is their sum in some releases, and the mature counts in others.
    others = {name: sample for name, sample in samples.items() if name not in parts}
    if any(
        name.lower() in _USUAL[:-1] and _kind(sample) in ("counts", "fractional")
        for name, sample in others.items()
    ):
        return [choose_layer(samples, wanted)]
    warn(
        f"The layers {', '.join(parts)} were added up, as a cell's counts are all of them. Set `layer` to choose one."
    )
    return parts


def choose_layer(
    samples: Mapping[str, Callable[[], Matrix]],
    wanted: str | None,
    main: str = "X",
    option: str = "layer",
) -> str:
    """The matrix asked for, or else the one that holds the counts. Each sample is some of its cells."""
    if wanted is not None:
        if wanted not in samples:
            raise InputError(unknown_name(option, wanted, samples))
        return wanted
    if len(samples) == 1:
        return next(iter(samples))
    kinds = {name: kind for name, sample in samples.items() if (kind := _kind(sample))}
    if not kinds:
        raise InputError("the file holds no matrix that can be read.")
    counts = [name for name, kind in kinds.items() if kind in ("counts", "fractional")]
    whole = [name for name in counts if kinds[name] == "counts"]
    by_name = [
        name for usual in _USUAL for name in counts if name.lower().rpartition("/")[2] == usual
    ]
    if main in whole:
        total = samples[main]().sum()
        if others := [
            name for name in whole if name != main and not np.isclose(samples[name]().sum(), total)
        ]:
            warn(
                f"{main} was read, but the counts in {', '.join(others)} differ from it. Set `{option}` to choose."
            )
        return main
    named = [name for name in by_name if name != "raw" or name in whole or not whole]
    # The parts of a velocity analysis are whole numbers too, but only their sum is the counts.
    if main in counts and not named and all(name in _PARTS for name in whole):
        return main
    candidates = whole or counts
    if named:
        candidates = [
            name for name in named if name.rpartition("/")[2] == named[0].rpartition("/")[2]
        ]
    if len(candidates) > 1:
        raise InputError(
            f"several matrices hold counts: {', '.join(candidates)}. Set `{option}` to one of them."
        )
    candidates += [
        name
        for name in (main, "raw", "logcounts", "data", *kinds)
        if kinds.get(name, "scaled") != "scaled"
    ]
    layer = next(iter([*candidates, *kinds]))
    if layer != main and main in kinds:
        warn(
            f"{main} holds {DESCRIPTIONS[kinds[main]]}, so {layer!r} was read instead. Set `{option}` to choose."
        )
    elif layer != main:
        warn(f"Of the matrices {', '.join(samples)}, {layer!r} was read. Set `{option}` to choose.")
    return layer


def _kind(sample: Callable[[], Matrix]) -> str | None:
    try:
        values = sample()
        return kind_of_values(values) if values.size else None
    except MemoryError:
        raise
    except Exception:  # a matrix that is not needed may be damaged, or of a type that is not read
        return None
