"""The search over a neural network's settings: seeded, pruned, and resumable after a kill.

Trials are pruned by successive halving (Li et al. 2020, arXiv 1810.05934), as in the paper. With a
*reduction* r, a trial is judged after 1, r, r², … epochs, and goes on only if it is among the best
one in r of those that came so far.
"""

import pickle
from collections.abc import Callable
from math import isfinite
from typing import Any, NamedTuple

import optuna
from optuna.trial import TrialState

from rmtspca.benchmark.methods.job import Job
from rmtspca.benchmark.methods.tuning_budget import MOST_UNPRUNED_TRIALS, RANDOM_TRIALS
from rmtspca.common.atomic import atomic_path
from rmtspca.common.errors import warn

Settings = dict[str, Any]
OnEpoch = Callable[[int, float], None]  # takes the epoch's number, from 0, and its validation loss
DIVERGENCES = (ValueError, FloatingPointError)  # these rule out a trial's settings, not the method


class Trained(NamedTuple):
    """A trained model."""

    validation_loss: float
    read_result: Callable[[], Any]


def best_result(
    job: Job,
    defaults: Settings,
    suggest: Callable[[optuna.Trial], Settings],
    train: Callable[[Settings, OnEpoch | None], Trained],
    reduction: int,
    final_fit_repeats_trial: bool,
) -> Any:
    """Try the job's number of `trials`, and return the result of the least validation loss.

    `train` trains one model from the job's seed. A trial calls its second argument after each
    epoch, and the final fit gets None there. Where the final fit would only repeat the best trial,
    that trial's result is taken.
    """
    study = _resumed_study(job, reduction)
    best_results: dict[int, Any] = {}  # that of the best trial so far, by its number

    def objective(trial: optuna.Trial) -> float:
        def on_epoch(epoch: int, loss: float) -> None:
            trial.report(loss, step=epoch + 1)
            if not isfinite(loss) or trial.should_prune():
                raise optuna.TrialPruned

        settings = suggest(trial)
        trial.set_user_attr("settings", settings)
        trained = train(settings, on_epoch)
        earlier = study.get_trials(states=[TrialState.COMPLETE])
        is_best = all(trained.validation_loss < other.value for other in earlier)
        if is_best and final_fit_repeats_trial:
            result = trained.read_result()
            best_results.clear()
            best_results[trial.number] = result
        return trained.validation_loss

    while len(study.trials) < job.settings["trials"]:
        # A model and its copies of the counts are in reference cycles, so they need collecting.
        study.optimize(objective, n_trials=1, catch=DIVERGENCES, gc_after_trial=True)
        with atomic_path(job.state / "study.pickle") as draft:
            draft.write_bytes(pickle.dumps(study))

    best = _best_trial(job, study)
    chosen = best.user_attrs["settings"] if best else defaults
    job.facts |= {f"setting_{name}": str(value) for name, value in chosen.items()}
    if best and best.number in best_results:
        return best_results[best.number]
    return train(chosen, None).read_result()


def _resumed_study(job: Job, reduction: int) -> optuna.Study:
    """Return the study that a killed attempt left, or else a new one.

    It is saved whole, sampler included, so a resumed search tries what an unbroken one would.
    """
    checkpoint = job.state / "study.pickle"
    if checkpoint.exists():
        study = pickle.loads(checkpoint.read_bytes())
        print(f"Resuming the search after {len(study.trials)} trial(s).", flush=True)
        return study
    pruner: optuna.pruners.BasePruner = optuna.pruners.NopPruner()
    if job.settings["trials"] > MOST_UNPRUNED_TRIALS:
        pruner = optuna.pruners.SuccessiveHalvingPruner(min_resource=1, reduction_factor=reduction)
    sampler = optuna.samplers.TPESampler(n_startup_trials=RANDOM_TRIALS, seed=job.seed)
    return optuna.create_study(sampler=sampler, pruner=pruner)


def _best_trial(job: Job, study: optuna.Study) -> optuna.trial.FrozenTrial | None:
    """Return the best trial, if any finished, and note in the job's facts how the search went."""
    states = [trial.state for trial in study.trials]
    job.facts["trials"] = len(states)
    job.facts["search_epochs"] = sum(len(trial.intermediate_values) for trial in study.trials)
    job.facts["pruned_trials"] = states.count(TrialState.PRUNED)
    job.facts["diverged_trials"] = states.count(TrialState.FAIL)
    if TrialState.COMPLETE in states:
        job.facts["validation_loss"] = study.best_value
        return study.best_trial
    if states:
        warn(f"None of the {len(states)} trial(s) finished, so the package's defaults are used.")
    return None
