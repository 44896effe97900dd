# The config, the methods and the plan, which every other file reads.
import atexit
from functools import partial
from pathlib import Path

from rmtspca.benchmark.planning.config import resolve_config
from rmtspca.benchmark.planning.inputs import StepInputs
from rmtspca.benchmark.planning.plan import Plan
from rmtspca.benchmark.planning.registry import Registry
from rmtspca.benchmark.planning.resources import JobNeeds
from rmtspca.benchmark.planning.retries import mark_retries
from rmtspca.benchmark.planning.session import drop_default_rate_limit, export_runtime, plain_errors
from rmtspca.benchmark.planning.settings import StepSettings
from rmtspca.benchmark.results.failures import print_failures

ROOT = Path(workflow.basedir)
registry = Registry([Path.cwd(), ROOT])

with plain_errors():
    resolved = resolve_config(config, bool(workflow.overwrite_configfiles), ROOT)
    config.clear()
    config.update(resolved)
    for method_file in registry.files():
        method = partial(registry.declare, method_file)

        include: method_file

    plan = Plan(config, registry.selected(config["methods"], config["skip_methods"]))
    export_runtime(plan, ROOT)
    if workflow.is_main_process:
        mark_retries(plan)
        atexit.register(print_failures, plan)


settings, inputs, needs = StepSettings(plan, registry), StepInputs(plan), JobNeeds(plan)
RESULTS, WORK, LOGS = plan.results, plan.folder(), f"{plan.results}/logs"
UNIT = "{dataset}/{genes}/{replicate}"
# After the configured attempts comes one that only records the failure.
RETRIES = 0 if config["strict"] else config["attempts"]
# Paths come from the environment, so that moving the checkout reruns nothing.
STEP = (
    '"$RMTSPCA_PYTHON" "$RMTSPCA_SCRIPTS/step.py" --settings {params.settings:q} --inputs {input:q} '
    "--output {output:q} --log {log:q} --attempt {resources.attempt} --threads {threads}"
)


onstart:
    drop_default_rate_limit(workflow)


wildcard_constraints:
    dataset=r"[A-Za-z0-9][\w.-]*",
    genes=r"seurat(?:_v3)?_\d+",
    replicate=r"\d+",
    method=r"\w+",
    env=r"\w+",
