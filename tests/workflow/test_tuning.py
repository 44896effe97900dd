"""The search, on made-up losses. It runs in the torch environment, which has Optuna."""

import json
import subprocess

import pytest

from support.runs import ROOT, environment, prepare, run

pytestmark = pytest.mark.slow

# A model's loss is its setting x, plus a term that falls with the epochs.
SEARCH = """
import json, os, pathlib, sys, types
from rmtspca.benchmark.methods.tuning import Trained, best_result
from rmtspca.benchmark.methods.tuning_budget import trial_epochs

asked = json.loads(sys.argv[1])
job = types.SimpleNamespace(settings=asked, state=pathlib.Path(asked["state"]), seed=1, facts={})
tried = []
epochs = []

def train(settings, on_epoch):
    if len(tried) == asked["killed_after"]:
        os.kill(os.getpid(), 9)
    tried.append(settings["x"])
    if on_epoch:
        epochs.append(0)
        for epoch in range(trial_epochs(asked["epochs"])):
            epochs[-1] += 1
            on_epoch(epoch, settings["x"] + 1 / (epoch + 1))
    return Trained(settings["x"], lambda: settings["x"])

def suggest(trial):
    return {"x": trial.suggest_float("x", 0, 1)}

best = best_result(job, {}, suggest, train, asked["reduction"], final_fit_repeats_trial=True)
print(json.dumps({"tried": tried, "epochs": epochs, "best": best, "facts": job.facts}))
"""


@pytest.fixture(scope="module")
def search(tmp_path_factory):
    folder = prepare(tmp_path_factory.mktemp("search"), methods=["scvi"])
    record = "results/tiny/work/_environments/torch/record.json"
    run(folder, record)
    python = json.loads((folder / record).read_text())["details"]["python"]

    def searched(state, trials, epochs=800, reduction=2, killed_after=None):
        asked = {"trials": trials, "epochs": epochs, "reduction": reduction}
        asked |= {"killed_after": killed_after, "state": str(state)}
        done = subprocess.run(
            [python, "-c", SEARCH, json.dumps(asked)],
            env=environment(PYTHONPATH=str(ROOT / "src")),
            capture_output=True,
            text=True,
        )
        return json.loads(done.stdout.splitlines()[-1]) if done.returncode == 0 else done.returncode

    return searched


@pytest.mark.parametrize(
    ("reduction", "ends"), [(2, {1, 2, 4, 8, 16, 32, 64, 100}), (4, {1, 4, 16, 64, 100})]
)
def test_trials_end_at_powers_of_the_reduction_and_the_best_goes_on(
    search, tmp_path, reduction, ends
):
    found = search(tmp_path, trials=50, reduction=reduction)
    assert set(found["epochs"]) <= ends
    assert min(found["epochs"]) == 1
    assert found["best"] == min(found["tried"])
    assert found["epochs"][found["tried"].index(found["best"])] == 100
    assert found["facts"]["search_epochs"] == sum(found["epochs"])


def test_two_trials_are_not_pruned(search, tmp_path):
    found = search(tmp_path, trials=2, epochs=50)
    assert found["tried"][1] > found["tried"][0]  # so that halving would end the second
    assert found["epochs"] == [50, 50]


def test_a_search_resumes_where_it_was_killed(search, tmp_path):
    unbroken = search(tmp_path / "unbroken", trials=5)
    best = unbroken["best"]
    assert search(tmp_path / "broken", trials=5, killed_after=2) == -9

    resumed = search(tmp_path / "broken", trials=5)
    trained_again = [best] if best in unbroken["tried"][:2] else []  # the kill lost that model
    assert resumed["tried"] == unbroken["tried"][2:] + trained_again
    assert resumed["epochs"] == unbroken["epochs"][2:]
    assert resumed["best"] == best
    assert search(tmp_path / "broken", trials=5)["tried"] == [best]
