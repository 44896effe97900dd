"""An R object as a tree of nodes, and the plain values in it."""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

import numpy as np

from rmtspca.linalg.matrices import Array

NA_INTEGER = -(2**31)  # R's missing integer or logical


class RType(IntEnum):
    """R's codes for the types of object, from its Rinternals.h and serialize.c."""

    NULL = 0
    SYMBOL = 1
    PAIRS = 2
    CLOSURE = 3
    ENVIRONMENT = 4
    PROMISE = 5
    CALL = 6
    SPECIAL = 7
    BUILT_IN = 8
    CHARACTERS = 9  # one string
    LOGICAL = 10
    INTEGER = 13
    REAL = 14
    COMPLEX = 15
    STRINGS = 16
    DOTS = 17
    LIST = 19
    EXPRESSIONS = 20
    BYTECODE = 21
    POINTER = 22
    WEAK_REFERENCE = 23
    RAW = 24
    S4 = 25
    # The rest occur only in files.
    SHORT_FORM = 238  # R's ALTREP
    CODE_PAIRS_WITH_ATTRIBUTES = 239
    CODE_CALL_WITH_ATTRIBUTES = 240
    BASE_ENVIRONMENT = 241
    EMPTY_ENVIRONMENT = 242
    CODE_REFERENCE = 243
    CODE_DEFINITION = 244
    PERSISTENT_NAME = 247
    PACKAGE = 248
    NAMESPACE = 249
    BASE_NAMESPACE = 250
    MISSING_ARGUMENT = 251
    UNBOUND_VALUE = 252
    GLOBAL_ENVIRONMENT = 253
    NIL = 254
    REFERENCE = 255


NUMBER_TYPES = (RType.INTEGER, RType.REAL, RType.LOGICAL)
_DESCRIPTION_OF_TYPE: dict[int, str] = {
    RType.LIST: "list",
    RType.STRINGS: "character",
    RType.REAL: "numeric",
    RType.INTEGER: "integer",
    RType.PAIRS: "workspace",
}


@dataclass(eq=False)
class Node:
    """One R object. The slots of an S4 object are its attributes."""

    kind: int  # an RType
    # An array, a list of text or of nodes, or for pairs and environments a dictionary of nodes.
    value: Any = None
    attributes: dict[str, "Node"] = field(default_factory=dict, repr=False)


NOTHING = Node(RType.NULL)


def slot(node: Node, *path: str) -> Node:
    """Return the attribute at the end of a path of names, or NOTHING if there is none."""
    for name in path:
        node = node.attributes.get(name, NOTHING)
    return node


def has_slots(node: Node, *names: str) -> bool:
    """Tell whether a node has all of these attributes."""
    return all(name in node.attributes for name in names)


def first_slot(node: Node, *names: str) -> Node:
    """Return the first of these attributes that a node has, or NOTHING."""
    return next((node.attributes[name] for name in names if name in node.attributes), NOTHING)


def texts(node: Node) -> list[str]:
    """Return a character vector, with "NA" for what is missing. Any other node gives none."""
    if node.kind != RType.STRINGS:
        return []
    return ["NA" if text is None else text for text in node.value]


def integers(node: Node) -> Array:
    """Return a numeric vector as integers. Any other node gives none."""
    if node.kind == RType.REAL:
        limits = np.iinfo(np.int32)  # those of R's integers
        return np.nan_to_num(np.clip(node.value, limits.min, limits.max)).astype(np.int64)
    return node.value if node.kind == RType.INTEGER else np.zeros(0, np.int32)


def elements(node: Node) -> dict[str, Node]:
    """Return what a list, a workspace, an environment or Bioconductor's SimpleList holds, by name.

    An element without a name goes by its position, from 1.
    """
    for wrapped in ("listData", ".xData"):  # of a SimpleList, and of a reference class
        if wrapped in node.attributes:
            node = node.attributes[wrapped]
            break
    if node.kind in (RType.PAIRS, RType.ENVIRONMENT):
        return {str(name): element for name, element in (node.value or {}).items()}
    if node.kind != RType.LIST:
        return {}
    names = texts(slot(node, "names"))
    if len(names) != len(node.value):
        names = [""] * len(node.value)
    return {names[place] or str(place + 1): element for place, element in enumerate(node.value)}


def describe(node: Node) -> str:
    """Return a phrase for a message, such as "an R object of class list"."""
    classes = ", ".join(texts(slot(node, "class")))
    return f"an R object of class {classes or _DESCRIPTION_OF_TYPE.get(node.kind, 'other')}"
