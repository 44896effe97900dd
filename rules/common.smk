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
from rmtspca.benchmark.planning.plan import Plan, Unit
from rmtspca.benchmark.planning.registry import Registry
from rmtspca.benchmark.planning.resources import JobNeeds
from rmtspca.benchmark.planning.session import Session, plain_errors
from rmtspca.benchmark.results.closing import print_closing

session = Session(workflow)
ROOT = session.root
with plain_errors():
    config = resolve_config(config, bool(config) if session.is_module else session.has_configfile, ROOT)
    registry = Registry([Path.cwd(), ROOT])
plan = Plan(config, {}, registry.metrics)  # methods.smk adds the methods
needs = JobNeeds(plan)

RESULTS, UNIT = plan.results, "{dataset}/{genes}/{replicate}"
WORK, LOGS, BENCHMARKS = f"{RESULTS}/work", f"{RESULTS}/logs", f"{RESULTS}/benchmarks"
DATASET, REPLICATE = f"{WORK}/{{dataset}}", f"{WORK}/{UNIT}"
# After the configured attempts comes one that only records the failure.
RETRIES, RESUMED_RETRIES = (0, 0) if config["strict"] else (config["attempts"], config["attempts"] + RESUMES)

# `stamp(rule)` is an input that is new whenever that job's code, params or data have changed: docs/architecture.md.
retry_failed = bool(os.environ.get(RETRY_VARIABLE) or config["strict"])
stamp = Stamps(rules, RESULTS, retry_failed, session.is_forced if session.is_main else None)


wildcard_constraints:
    dataset=r"[A-Za-z0-9][\w.-]*",
    genes=r"seurat(?:_v3)?_\d+|all|all_half|integration|integration_lacking|transfer|denoising",
    replicate=r"\d+",
    env=r"\w+",


def each(step, *patterns):
    """These files, for every planned job of that step."""
    return [pattern.format(**keys) for keys in plan.jobs[step] for pattern in patterns]


def of_dataset(*keys):
    return {key: lambda wildcards, key=key: plan.datasets[wildcards.dataset].get(key) or {} for key in keys}


def penalty_grid(wildcards):
    """The multiples of γ* at which this replicate's curves are drawn."""
    grid = config["penalty_grid"]
    return np.geomspace(grid["low"], grid["high"], grid["points"]).tolist() * plan.has_grid(Unit.of(wildcards))
