# One rule for each declaration in methods/, and the environments that they name.


rule environment:
    """Build an environment from its pinned file."""
    output:
        directory(f"{WORK}/_environments/{{env}}"),
    log:
        f"{LOGS}/_environments/{{env}}.log",
    priority: 1  # the slow methods wait for it
    retries: RETRIES
    localrule: True
    threads: 1
    resources:
        mem_mb=needs.mem_mb("environment"),
        runtime=needs.runtime("environment"),
        attempt=needs.attempt,
    params:
        settings=settings.of("environment"),
    shell:
        STEP


for declared in plan.methods.values():

    rule:
        name:
            f"method_{declared.name}"
        input:
            partial(inputs.method, declared.name),
        output:
            directory(f"{WORK}/{UNIT}/methods/{declared.name}"),
        log:
            f"{LOGS}/{UNIT}/methods/{declared.name}.log",
        priority: int(declared.slow)  # so that a run does not end on one long job
        retries: RETRIES
        group:
            "quick_methods" if declared.quick else None
        threads: declared.threads
        resources:
            **({"gpu": 1} if declared.gpu and config["gpu"] else {}),
            mem_mb=needs.mem_mb("method", declared),
            runtime=needs.runtime("method", declared),
            attempt=needs.attempt,
            turn=int(declared.quick),
        params:
            settings=settings.of("method", declared.name),
        shell:
            STEP
