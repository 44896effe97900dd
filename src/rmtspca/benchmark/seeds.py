"""Seeds come from the experiment's axes, so adding a method or a dataset changes no other number."""

import hashlib


def seed_for(*axes: object) -> int:
    return int.from_bytes(hashlib.sha256(repr(axes).encode()).digest()[:4], "big") >> 1
