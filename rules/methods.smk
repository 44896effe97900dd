# The rule that every method inherits, the methods in methods/, and their environments.
from rmtspca.benchmark.methods.environments import missing_python
from rmtspca.benchmark.methods.tuning_budget import trial_epochs
from rmtspca.benchmark.planning import plain_rules
from rmtspca.benchmark.planning.method_rules import MethodRules, bash, method_call_is_gone
from rmtspca.benchmark.planning.resources import cubic_minutes, linear_mb, linear_minutes

# What a method's rule calls. docs/adding-a-method.md lists the files that they offer. A replicate's
# files lie in {WORK}/{UNIT}, and a rule's `script` lies beside the rule's own file.
# `needs.of(rule, ...)` gives both mem_mb and runtime: a default for each that is not named.
method_rules = MethodRules(registry, config, session.uses_conda)
replicate_input = method_rules.replicate_input
environment_input = method_rules.environment_input
method_output = method_rules.method_output
# A call of method(...), as older releases declared a method, stops with a message on what to write.
method = method_call_is_gone

# Only a rule that does not inherit from `method` calls these.
method_log = method_rules.method_log
guarded = partial(plain_rules.guarded, method_rules)
code_of = partial(plain_rules.code_of, RESULTS)


rule method:
    """Run the `script` or the `command` in a method's params, under the guard.

    The guard stops it at its `runtime`, measures it, and writes a record.json beside its outputs.
    A failure becomes a row of the tables, and stops no other job. The wildcard `method` is the
    method's name, or that of one point of its sweep.
    """
    log:
        f"{LOGS}/{UNIT}/methods/{{method}}.log",
    retries: RETRIES
    resources:
        **needs.of("method"),
    params:
        # The rule's `settings`, after the config's `method_settings` and `sweeps`.
        chosen_settings=lambda wildcards: plan.methods[wildcards["method"]].settings,
        code_files=lambda wildcards: plan.methods[wildcards["method"]].code,
        # The multiples of the critical penalty at which a sparse solver draws its curve.
        grid=penalty_grid,
    script:
        f"{ROOT}/scripts/method.py"


# The same for a method that takes seconds. A cluster gets these twenty at a time.
use rule method as quick_method with:
    group:
        "quick_methods"
    resources:
        **needs.of("quick_method", quick=True),


# What several of the built-in rules share.
GENE_CAPS = config["unselected"]["gene_caps"]
STUDY_EPOCHS = config["studies"]["epochs"]
NETWORK_MB = linear_mb(least=2500, entries_per_mb=1e4)
# At 3,000 cells, scVI took 0.8 GB with 2,000 genes and 1.8 with 10,000. DCA asks for its own.
TUNED_MB = NETWORK_MB if config["gpu"] else linear_mb(least=1300, entries_per_mb=1.5e4)
# The limit on time allows for a search in which no trial is pruned, and for the final fit.
SEARCH_EPOCHS = config["tuning"]["trials"] * trial_epochs(config["tuning"]["epochs"])
TUNED_EPOCHS = SEARCH_EPOCHS + config["tuning"]["epochs"]
TUNED_MINUTES = linear_minutes(entries_per_minute=2e8 / TUNED_EPOCHS)
THEN_PCA = ["gene z-scores", "PCA, k components"]  # the last steps of many methods


with plain_errors():
    for method_file in registry.files():
        method_rules.begin(method_file)

        include: method_file

        method_rules.register(method_file, rules)


with plain_errors():
    plan.methods |= selected_methods(registry.methods, config)
for chosen in plan.methods.values():
    if chosen.env and not chosen.unavailable:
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
