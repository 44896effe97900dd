"""The scores of label transfer, on a few cells whose scores can be counted by hand."""

from types import SimpleNamespace

import numpy as np
import pytest

from support.scored import by_metric, measured

# Three cells of the reference, then a query with a type X that no other batch has.
LABELS = np.array(list("ABC" + "AAABCCX"))
GUESSES = np.array(list("---" + "AABBCAA"))
NOVELTY = np.array([0, 0, 0, 1, 2, 3, 5, 3, 9, 0.0])
CELLS = np.arange(LABELS.size).astype(str)


def scores_of(kind, reference_types):
    case = {
        "kind": kind,
        "query": "second",
        "cells": list(CELLS[3:]),
        "reference": dict(zip(CELLS, reference_types, strict=False)),
    }
    rows = measured(
        "transfer",
        "transfer",
        cases=[case],
        labels=LABELS,
        subsample=SimpleNamespace(cells=CELLS),
        arrays={"guesses": [GUESSES], "novelty": [NOVELTY]},
    )
    return by_metric(rows)


def test_a_cell_whose_type_the_reference_lacks_is_not_asked():
    # No type has five cells, so only the largest counts in the balanced accuracy.
    assert scores_of("whole", "ABC") == pytest.approx(
        {"accuracy": 4 / 6, "balanced_accuracy": 2 / 3}
    )


@pytest.mark.parametrize("kind", ["sorted", "panel"])
def test_an_uneven_query_has_a_score_of_its_own(kind):
    assert scores_of(kind, "ABC") == pytest.approx({f"{kind}_accuracy": 4 / 6})


def test_the_auc_sets_the_withheld_type_against_the_known_ones():
    # The two cells of C have 3 and 9, against 1, 2, 3 and 5. A tie counts half.
    assert scores_of("lacking", "AB") == pytest.approx({"novel_type_auc": (2.5 + 4) / 8})
