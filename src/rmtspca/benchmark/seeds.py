"""Seeds come from the experiment's axes, so a new method or dataset changes no other number."""

import hashlib
from typing import Any


def seed_for(*axes: object) -> int:
    """Return a seed of 31 bits, which every library accepts, from a hash of these values."""
    digest = hashlib.sha256(repr(axes).encode()).digest()
    return int.from_bytes(digest[:4], "big") >> 1


def seed_of(snakemake: Any, use: str) -> int:
    """Return the seed for one use within a job, whose rule has the config's `seed` as a param."""
    axes = [snakemake.params.seed]
    if dataset := snakemake.wildcards.get("dataset"):
        axes.append(dataset)
    if replicate := snakemake.wildcards.get("replicate"):
        axes.append(int(replicate))
    return seed_for(*axes, use)
