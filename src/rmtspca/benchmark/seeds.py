"""Seeds come from the experiment's axes, so adding a method or a dataset changes no other number."""

import hashlib
from typing import Any


def seed_for(*axes: object) -> int:
    return int.from_bytes(hashlib.sha256(repr(axes).encode()).digest()[:4], "big") >> 1


def seed_of(snakemake: Any, use: str) -> int:
    """For one use within a job, whose rule has the config's `seed` among its params."""
    axes = [(name, snakemake.wildcards.get(name)) for name in ("dataset", "replicate")]
    return seed_for(
        snakemake.params.seed,
        *(int(at) if name == "replicate" else at for name, at in axes if at),
        use,
    )
