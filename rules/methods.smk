# The rules in methods/, the environments that some of them run in, and a rule for each call of `method(...)`.
from rmtspca.benchmark.methods.environments import missing_python
from rmtspca.benchmark.planning.plain_rules import PlainRules
from rmtspca.benchmark.planning.resources import capped_minutes, cubic_minutes, linear_mb

helpers = PlainRules(registry, RESULTS, session.uses_conda)
replicate_input, environment_input, code_of = helpers.replicate_input, helpers.environment_input, helpers.code_of
method_output, method_log, guarded = helpers.method_output, helpers.method_log, helpers.guarded

GENE_CAPS, EPOCHS = config["unselected"]["gene_caps"], (config["tuning"]["trials"] + 1) * config["tuning"]["epochs"]
network = lambda runtime: dict(mem_mb=linear_mb(2500, 1e4), runtime=runtime, gpu=config["gpu"])
TUNED_NETWORK = network(lambda cells, genes: 10 + EPOCHS * cells * genes / 2e8) | {"resumable": True}
STUDY_EPOCHS = config["studies"]["epochs"]
fewer_epochs = lambda usual: f"{STUDY_EPOCHS} epochs, not {usual}" * bool(STUDY_EPOCHS and STUDY_EPOCHS < usual)

with plain_errors():
    for method_file in registry.files():
        method = partial(registry.declare, method_file)

        include: method_file

        helpers.collect(method_file, rules)


with plain_errors():
    plan.methods |= registry.selected(config)
for chosen in (found for found in plan.methods.values() if found.env):
    chosen.unavailable = missing_python(chosen.env, registry.pins(chosen.env), config["cache"])


rule environment:
    """Build an environment from its pinned file in envs/, in the cache. The record has its path."""
    input:
        stamp=stamp("environment"),
    output:
        packages=f"{WORK}/_environments/{{env}}/packages.txt",
        record=f"{WORK}/_environments/{{env}}/record.json",
    log:
        f"{LOGS}/_environments/{{env}}.log",
    priority: 1  # the slow methods wait for it
    retries: RETRIES
    localrule: True
    resources:
        **needs.of("environment"),
    params:
        pins=lambda wildcards: registry.pins(wildcards.env).read_text(encoding="utf-8-sig"),
    script:
        "../scripts/environment.py"


for declared in (found for found in plan.methods.values() if found.command):
    asked, folder = registry.to_make[declared.name], f"{REPLICATE}/methods/{declared.name}"
    given, asked["gpu"] = asked.pop("inputs"), asked["gpu"] and config["gpu"]
    declared.rule += "_" * rules.has(declared.rule)  # where it has the name of a built-in method
    told = ("command", "script", "declared_in", "input", "rows", "settings", "integer_counts")

    rule:
        name:
            declared.rule
        input:
            **{placeholder: replicate_input(file) for placeholder, file in given.items()},
            environment=environment_input(declared.env) if declared.env else [],
            stamp=stamp(declared.rule),
        output:
            [update(f"{folder}/{file}") for file in declared.outputs],
            record=update(f"{folder}/record.json"),
        log:
            method_log(declared.name),
        priority: int(declared.slow)
        retries: RESUMED_RETRIES if asked["resumable"] else RETRIES
        group:
            "quick_methods" if asked["quick"] else None
        threads: asked["threads"]
        resources:
            **needs.of(f"method_{declared.name}", full_set=declared.full_set, **asked),
        params:
            # As functions, or Snakemake would take the command's placeholders for wildcards.
            **{key: lambda wildcards, value=getattr(declared, key): value for key in told},
            grid=penalty_grid if declared.curves else [],
            gpu=asked["gpu"],
            resumable=asked["resumable"],
        script:
            "../scripts/method.py"
