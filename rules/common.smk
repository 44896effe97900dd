# The config, the methods and the plan, which every other file reads.
import atexit
import os
from functools import partial
from pathlib import Path

from rmtspca.benchmark.freshness.fingerprints import RETRY_VARIABLE, Fingerprints
from rmtspca.benchmark.freshness.migration import migrate
from rmtspca.benchmark.methods.environments import missing_python
from rmtspca.benchmark.planning import session
from rmtspca.benchmark.planning.config import resolve_config
from rmtspca.benchmark.planning.cost import cost_lines
from rmtspca.benchmark.planning.plain_rules import PlainRules
from rmtspca.benchmark.planning.plan import JobId, Plan
from rmtspca.benchmark.planning.registry import Registry
from rmtspca.benchmark.planning.resources import JobNeeds
from rmtspca.benchmark.planning.session import drop_default_rate_limit, plain_errors, unwatched
from rmtspca.benchmark.planning.settings import JobSettings
from rmtspca.benchmark.results.closing import Closing

ROOT = Path(str(workflow.current_basedir)).parent
IS_MODULE = ROOT != Path(workflow.basedir)
undated = partial(session.undated, ROOT / "rules")
session.prepare_jobs(ROOT)

with plain_errors():
    config = resolve_config(config, bool(config if IS_MODULE else workflow.overwrite_configfiles), ROOT)
    registry = Registry([Path.cwd(), ROOT])

RESULTS = f"results/{config['name']}"
WORK, LOGS, BENCHMARKS = f"{RESULTS}/work", f"{RESULTS}/logs", f"{RESULTS}/benchmarks"
UNIT = "{dataset}/{genes}/{replicate}"
DATASET, REPLICATE = f"{WORK}/{{dataset}}", f"{WORK}/{UNIT}"
# After the configured attempts comes one that only records the failure.
RETRIES = 0 if config["strict"] else config["attempts"]


wildcard_constraints:
    dataset=r"[A-Za-z0-9][\w.-]*",
    genes=r"seurat(?:_v3)?_\d+|all|all_half",
    replicate=r"\d+",
    method=r"\w+",
    env=r"\w+",


plain_rules = PlainRules(registry, REPLICATE, session.uses_conda(workflow))
replicate_input, method_output = plain_rules.replicate_input, plain_rules.method_output

with plain_errors():
    for method_file in registry.files():
        method = partial(registry.declare, method_file)

        include: method_file

        plain_rules.collect(method_file, rules)


with plain_errors():
    selected = registry.selected(config["methods"], config["skip_methods"], config["replicate_caps"])
    plan = Plan(config, selected, registry.metrics)
    for chosen in plan.methods.values():
        if chosen.env:
            chosen.unavailable = missing_python(chosen.env, registry.pins(chosen.env), config["cache"])


settings, needs = JobSettings(plan, registry), JobNeeds(plan)
retry_failed = bool(os.environ.get(RETRY_VARIABLE) or config["strict"])
fingerprints = Fingerprints(rules, ROOT / "scripts", WORK, retry_failed, workflow.is_main_process)
tracked = fingerprints.tracked
closing = Closing(plan, fingerprints, workflow)
