"""The CPU time that a job usually takes, scaled from measured jobs. docs/clusters.md has them."""

from rmtspca.benchmark.methods import tuning_budget
from rmtspca.benchmark.planning.plan import Keys, Plan
from rmtspca.benchmark.planning.resources import JobNeeds, Need
from rmtspca.benchmark.units import Unit

# Of the rehearsal's stand-ins, for a million entries of the dataset, zeros included.
DATA_SECONDS = {"download": 0.001, "counts": 0.02, "full_set": 0.004}

# At this size: the curves and networks from results/snapshot/pbmc, the rest from the rehearsal.
MEASURED_CELLS = 3000
MEASURED_GENES = 2000
FIT_SECONDS = {
    **dict.fromkeys(["bayes", "bayes_extra", "biwhitened_pca", "pca", "pca_50", "random"], 1),
    **dict.fromkeys(["dictionary", "dictionary_counts", "fista", "fista_gs", "gpower"], 2),
    "dyson": 2,
    "pearson": 2,
    "amanpg": 5,
    "magic": 5,
    "glmpca": 280,  # of real cells, which take it far more steps than the stand-ins
}
FULL_SVD_SECONDS = {"bipca": 80, "sclens": 12}  # these grow with the shorter side too
CURVE_SECONDS = {
    "amanpg": 16,
    "amanpg_0": 30,
    "amanpg_1": 30,
    "amanpg_100": 27,
    "amanpg_30000": 11,
    "dictionary_zscore": 17,
    "fista": 4,
    "fista_gs": 4,
}

# With 50 trials at that size. At 10,000 genes an epoch took five times as long.
MEASURED_TRIALS = 50
EPOCH_SECONDS = {"scvi": 0.57, "dca": 0.64}
SEARCH_EPOCHS = {"scvi": 670, "dca": 560}
FINAL_EPOCHS = {"scvi": 400, "dca": 100}  # DCA stops early, so its number is a guess

# Other jobs are judged by their request: a fixed allowance, and a part that grows with the data.
ROOM = 12  # that part is about this many times what the job usually takes
START_SECONDS = 3  # of any job


def usual_seconds(name: str, need: Need, keys: Keys, plan: Plan, needs: JobNeeds) -> float:
    """Return the usual CPU time of one job of the step or the method with this name."""
    if name in DATA_SECONDS:
        return START_SECONDS + DATA_SECONDS[name] * needs.size(keys).dataset

    shape = needs.shape(keys)
    growth = shape.cells * shape.genes / (MEASURED_CELLS * MEASURED_GENES)
    if name in EPOCH_SECONDS:
        seconds = EPOCH_SECONDS[name] * growth * _epochs(name, **plan.config["tuning"])
    elif name in FULL_SVD_SECONDS:
        seconds = FULL_SVD_SECONDS[name] * growth * min(shape.cells, shape.genes) / MEASURED_GENES
    elif name in CURVE_SECONDS and plan.has_grid(Unit.of(keys)):
        seconds = CURVE_SECONDS[name] * growth
    elif name in FIT_SECONDS:
        seconds = FIT_SECONDS[name] * growth
    else:
        seconds = 60 * (needs.needed(need, keys).minutes - needs.needed(need, {}).minutes) / ROOM
    return START_SECONDS + seconds


def _epochs(network: str, trials: int, epochs: int) -> float:
    """Return the epochs of a network's search and of its final fit."""
    unpruned = trials * tuning_budget.trial_epochs(epochs)
    # The few trials that go far take most of the epochs, and their number grows slowly.
    search = min(SEARCH_EPOCHS[network] * (trials / MEASURED_TRIALS) ** 0.5, unpruned)
    return search + min(epochs, FINAL_EPOCHS[network])
