"""The search over a neural network's settings: seeded, pruned, and resumable after a kill."""

import pickle
from collections.abc import Callable
from math import isfinite
from typing import Any, TypeVar

import optuna

from rmtspca.benchmark.methods.job import Job
from rmtspca.common.atomic import atomic_path
from rmtspca.common.errors import warn

Settings = dict[str, Any]
OnEpoch = Callable[[int, float], None]
Result = TypeVar("Result")


def best_result(
    job: Job,
    defaults: Settings,
    suggest: Callable[[optuna.Trial], Settings],
    train: Callable[[Settings, OnEpoch | None], tuple[float, Callable[[], Result]]],
    keep_trial: bool = True,
) -> Result:
    """Try `job.settings["trials"]` models, and return the result of the one with the least validation loss.

    `train` trains one model from the job's seed, and calls its second argument with each epoch's number and loss.
    It returns the loss, and a function that reads the result off the model. The final fit gets None as its
    second argument. It is left out if it would repeat the best trial, which `keep_trial` says.
    """
    trials, epochs = job.settings["trials"], job.settings["epochs"]
    # The whole study is saved, sampler included, so a resumed search tries what an unbroken one would.
    checkpoint = job.state / "study.pickle"
    if checkpoint.exists():
        study = pickle.loads(checkpoint.read_bytes())
        print(f"Resuming the search after {len(study.trials)} trial(s).", flush=True)
    else:
        pruner = optuna.pruners.MedianPruner(
            n_startup_trials=2, n_warmup_steps=max(1, epochs // 10)
        )
        study = optuna.create_study(
            sampler=optuna.samplers.TPESampler(seed=job.seed), pruner=pruner
        )

    best_so_far: dict[int, Result] = {}  # by trial number

    def objective(trial: optuna.Trial) -> float:
        def on_epoch(epoch: int, loss: float) -> None:
            trial.report(loss, epoch)
            if not isfinite(loss) or trial.should_prune():
                raise optuna.TrialPruned

        settings = suggest(trial)
        trial.set_user_attr("settings", settings)
        loss, result = train(settings, on_epoch)
        if keep_trial and all(
            loss < earlier.value for earlier in study.trials if earlier.state.name == "COMPLETE"
        ):
            found = result()
            best_so_far.clear()
            best_so_far[trial.number] = found
        return loss

    while len(study.trials) < trials:
        # A diverging model raises ValueError. That rules out its settings, not the method.
        study.optimize(objective, n_trials=1, catch=(ValueError, FloatingPointError))
        with atomic_path(checkpoint) as draft:
            draft.write_bytes(pickle.dumps(study))

    states = [trial.state.name for trial in study.trials]
    job.facts |= {
        "trials": trials,
        "pruned_trials": states.count("PRUNED"),
        "diverged_trials": states.count("FAIL"),
    }
    if "COMPLETE" in states:
        chosen = study.best_trial.user_attrs["settings"]
        job.facts["validation_loss"] = study.best_value
    else:
        chosen = defaults
        if trials:
            warn(
                f"None of the {trials} trial(s) finished, so the package's default settings are used."
            )
    job.facts |= {f"setting_{name}": str(value) for name, value in chosen.items()}
    if "COMPLETE" in states and study.best_trial.number in best_so_far:
        return best_so_far[study.best_trial.number]
    return train(chosen, None)[1]()
