"""How long the trials of a search train. It needs no Optuna, so a run's plan can read it too."""

MOST_TRIAL_EPOCHS = 100  # `max_t` in the paper's tuner, the ModelTuner of scvi-tools 1.0.4
MOST_UNPRUNED_TRIALS = 2  # pruning would choose between two by their first epoch, to save little
RANDOM_TRIALS = 20  # before the sampler learns from them: `n_initial_points` in that tuner
SCVI_REDUCTION = 2  # one trial in so many goes on: `reduction_factor` in that tuner
# DCA's trials improve steadily through a search, so two in three would stay in the better half.
DCA_REDUCTION = 4


def trial_epochs(epochs: int) -> int:
    """Return the most epochs of a trial, where the config gives a model at most `epochs`."""
    return min(epochs, MOST_TRIAL_EPOCHS)


def is_cut_short(trials: int, epochs: int) -> bool:
    """Return whether a search may end a trial before the package itself would."""
    return trials > MOST_UNPRUNED_TRIALS or (trials > 0 and epochs > MOST_TRIAL_EPOCHS)
