"""The scores of how well cell types separate."""

import numpy as np
import pytest
from sklearn.metrics import balanced_accuracy_score
from sklearn.model_selection import LeaveOneOut, cross_val_predict
from sklearn.neighbors import KNeighborsClassifier

from rmtspca.benchmark.outcomes import Skip
from rmtspca.benchmark.scores.cell_types import classification_rows, silhouette
from support.scored import POINTS, TYPES, measured


def test_small_cell_types_are_left_out():
    settings = {"bootstraps": 30, "neighbours": [10], "min_type_size": 30}
    with_small_type = np.where(np.arange(300) < 29, 9, TYPES)
    expected = classification_rows(POINTS[29:], TYPES[29:], settings, seed=0)
    assert classification_rows(POINTS, with_small_type, settings, seed=0) == expected


def test_the_silhouette_of_two_pairs_on_a_line():
    points = np.array([[0.0], [1], [4], [5]])
    expected = np.mean([1 - 1 / 4.5, 1 - 1 / 3.5])
    assert silhouette(points, np.array(list("aabb"))) == pytest.approx(expected)


@pytest.mark.filterwarnings("ignore:y_pred contains classes")
def test_the_balanced_error_is_scikit_learns_without_the_rarest_type():
    labels = TYPES.copy()
    labels[:9] = 4
    labels[9:12] = 5
    classifier = KNeighborsClassifier(10, weights="distance")
    votes = cross_val_predict(classifier, POINTS, labels, cv=LeaveOneOut())
    expected = 1 - balanced_accuracy_score(labels[labels != 5], votes[labels != 5])
    error = measured("classification_balanced", "balanced_error", embedding=POINTS, labels=labels)
    assert error == pytest.approx(expected)
    assert expected > np.mean(votes != labels)


@pytest.mark.parametrize(
    ("file", "function"),
    [
        ("clustering", "clustering"),
        ("classification_balanced", "balanced_error"),
        ("silhouette", "silhouette"),
    ],
)
def test_one_cell_type_is_skipped(file, function):
    with pytest.raises(Skip):
        measured(file, function, embedding=POINTS, labels=np.full(300, "a"))
