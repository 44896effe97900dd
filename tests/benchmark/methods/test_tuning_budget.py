"""The length of a search, against a plain model of successive halving."""

from collections import defaultdict

import numpy as np
import pytest

from rmtspca.benchmark.methods.tuning_budget import is_cut_short, usual_search_epochs


def halved_epochs(losses, grace_epochs):
    """Return the epochs of a search whose trials have these constant losses."""
    seen_after = defaultdict(list)
    total = 0
    for loss in losses:
        epochs = grace_epochs
        while epochs < 100:
            seen = seen_after[epochs]
            seen.append(loss)
            if sorted(seen).index(loss) >= max(len(seen) // 2, 1):
                break
            epochs *= 2
        total += min(epochs, 100)
    return total


@pytest.mark.parametrize("trials", [5, 16, 50])
@pytest.mark.parametrize("grace_epochs", [1, 4])
def test_the_usual_epochs_are_those_of_trials_in_random_order(trials, grace_epochs):
    searches = np.random.default_rng(0).random((1000, trials)).tolist()
    mean = np.mean([halved_epochs(losses, grace_epochs) for losses in searches])
    assert usual_search_epochs(trials, 800, grace_epochs) == pytest.approx(mean, rel=0.12)


def test_only_a_search_of_few_short_trials_is_never_cut_short():
    assert not is_cut_short(trials=2, epochs=100)
    assert not is_cut_short(trials=0, epochs=800)
    assert is_cut_short(trials=3, epochs=50)
    assert is_cut_short(trials=1, epochs=101)
