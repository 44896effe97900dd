# The config, the plan and the helpers, which every other file uses.
import atexit
import os
from functools import partial
from pathlib import Path

import numpy as np

from rmtspca.benchmark.freshness.migration import migrate
from rmtspca.benchmark.freshness.stamps import RETRY_VARIABLE, Stamps
from rmtspca.benchmark.outcomes import RESUMES
from rmtspca.benchmark.planning.config import file_sources, resolve_config
from rmtspca.benchmark.planning.cost import cost_lines
from rmtspca.benchmark.planning.plan import Plan
from rmtspca.benchmark.planning.registry import Registry
from rmtspca.benchmark.planning.resources import JobNeeds
from rmtspca.benchmark.planning.selection import method_listing, selected_methods
from rmtspca.benchmark.planning.session import Session, plain_errors
from rmtspca.benchmark.results.closing import print_closing
from rmtspca.benchmark.units import Unit

session = Session(workflow)
ROOT = session.root
has_a_config = bool(config) if session.is_module else session.has_configfile
with plain_errors():
    config = resolve_config(config, has_a_config, ROOT)
    registry = Registry([Path.cwd(), ROOT])
plan = Plan(config, {}, registry.metrics)  # methods.smk adds the methods
needs = JobNeeds(plan)

RESULTS = plan.results
WORK = f"{RESULTS}/work"
LOGS = f"{RESULTS}/logs"
UNIT = "{dataset}/{genes}/{replicate}"
DATASET = f"{WORK}/{{dataset}}"
REPLICATE = f"{WORK}/{UNIT}"

# After the configured attempts comes one that only records the failure.
RETRIES = 0 if config["strict"] else config["attempts"]
RESUMED_RETRIES = 0 if config["strict"] else config["attempts"] + RESUMES

# `stamp("rule")` is an input that is new whenever that job's code, params, packages or data are.
stamp = Stamps(
    rules,
    RESULTS,
    retry=bool(os.environ.get(RETRY_VARIABLE) or config["strict"]),
    is_forced=session.is_forced if session.is_main else None,
)


wildcard_constraints:
    dataset=r"[A-Za-z0-9][\w.-]*",
    genes=r"\w+",
    replicate=r"\d+",
    env=r"\w+",


def each(step, *patterns):
    """Return these files for every planned job of a step."""
    return [pattern.format(**keys) for keys in plan.jobs[step] for pattern in patterns]


def of_dataset(key):
    """Return a param that holds this key of the job's dataset."""
    return lambda wildcards: plan.datasets[wildcards.dataset].get(key) or {}


def penalty_grid(wildcards):
    """Return the multiples of γ* at which a job draws its curve, if it draws one."""
    method = plan.methods.get(wildcards.get("method"))
    if (method and not method.curves) or not plan.has_grid(Unit.of(wildcards)):
        return []
    grid = config["penalty_grid"]
    return np.geomspace(grid["low"], grid["high"], grid["points"]).tolist()


def fewer_epochs(usual):
    """Return how `studies.epochs` cuts a network's training short, if it does."""
    epochs = config["studies"]["epochs"]
    return f"{epochs} epochs, not {usual}" if epochs and epochs < usual else ""


def solver_steps(solver):
    """Return the steps of a sparse solver of the paper."""
    return ["log-normalise", "biwhiten", f"{solver}, {config['penalty_scale']} γ*"]


def whole_counts(wildcards):
    """Return the cells with all their molecules, where a method was given only some of them."""
    if wildcards.genes == "all_half":
        return [f"{DATASET}/all/{{replicate}}/subsample/cells.npz".format(**wildcards)]
    if wildcards.genes == "denoising":
        return [f"{DATASET}/full_set/cells.npz".format(**wildcards)]
    return []


def eigenspaces(method, wildcards):
    """Return the reference eigenspaces, where a metric judges this method's loadings."""
    if plan.needs_reference(Unit.of(wildcards), method.name):
        return [f"{REPLICATE}/reference/eigenspaces.npz".format(**wildcards)]
    return []


def records_in(folder, *steps):
    """Return the record of every planned job of these steps."""
    return [file for step in steps for file in each(step, f"{folder}/{step}/record.json")]


def score_records(fits):
    """Return the record of the job that scores each fit."""
    pattern = f"{REPLICATE}/scores/{{method}}/record.json"
    return [pattern.format(**unit._asdict(), method=name) for unit, name in fits]
