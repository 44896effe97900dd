"""How long the trials of a search train. It needs no Optuna, so a run's plan can read it too."""

MOST_TRIAL_EPOCHS = 100  # `max_t` in the paper's tuner, the ModelTuner of scvi-tools 1.0.4
MOST_UNPRUNED_TRIALS = 2  # pruning would choose between two by their first epoch, to save little
SCVI_GRACE_EPOCHS = 1  # before a trial may be pruned: `grace_period` in that tuner
# DCA's validation loss rests on running means of its batch normalisation, which lag by some 300
# steps. An epoch of 3,000 cells has 85.
DCA_GRACE_EPOCHS = 4


def trial_epochs(epochs: int) -> int:
    """Return the most epochs of a trial, where the config gives a model at most `epochs`."""
    return min(epochs, MOST_TRIAL_EPOCHS)


def is_cut_short(trials: int, epochs: int) -> bool:
    """Return whether a search may end a trial before the package itself would."""
    return trials > MOST_UNPRUNED_TRIALS or (trials > 0 and epochs > MOST_TRIAL_EPOCHS)


def usual_search_epochs(trials: int, epochs: int, grace_epochs: int) -> float:
    """Return about how many epochs all the trials of a search take together.

    The formula is within 12% of the mean for 5 to 50 trials whose losses are in random order and
    never cross. Its first term stands for the few trials that go far, and its second for the rest.
    """
    unpruned = trials * trial_epochs(epochs)
    if trials <= MOST_UNPRUNED_TRIALS:
        return unpruned
    return min(trial_epochs(epochs) * trials**0.5 + 2.4 * grace_epochs * trials, unpruned)
