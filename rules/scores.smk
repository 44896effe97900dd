# Measurements. Only these steps read labels.


rule reference:
    """Find the outlier eigenspaces of the full and the held-out set."""
    input:
        f"{WORK}/{{dataset}}/full_set",
        f"{WORK}/{UNIT}/subsample",
    output:
        directory(f"{WORK}/{UNIT}/reference"),
    log:
        f"{LOGS}/{UNIT}/reference.log",
    retries: RETRIES
    threads: 1
    resources:
        mem_mb=needs.mem_mb("reference"),
        runtime=needs.runtime("reference"),
        attempt=needs.attempt,
    params:
        settings=settings.of("reference"),
    shell:
        STEP


rule spectrum:
    """Compare four scalings with the Marchenko–Pastur law."""
    input:
        f"{WORK}/{UNIT}/subsample",
    output:
        directory(f"{WORK}/{UNIT}/spectrum"),
    log:
        f"{LOGS}/{UNIT}/spectrum.log",
    retries: RETRIES
    threads: 1
    resources:
        mem_mb=needs.mem_mb("spectrum"),
        runtime=needs.runtime("spectrum"),
        attempt=needs.attempt,
    params:
        settings=settings.of("spectrum"),
    shell:
        STEP


rule score:
    """Score one method on one replicate."""
    input:
        inputs.score,
    output:
        directory(f"{WORK}/{UNIT}/scores/{{method}}"),
    log:
        f"{LOGS}/{UNIT}/scores/{{method}}.log",
    retries: RETRIES
    group:
        "scores"
    threads: 1
    resources:
        mem_mb=needs.mem_mb("score"),
        runtime=needs.runtime("score"),
        attempt=needs.attempt,
        turn=1,
    params:
        settings=settings.of("score"),
    shell:
        STEP


rule check:
    """Set the label-free check beside the held-out noise reduction."""
    input:
        f"{WORK}/{UNIT}/subsample",
        f"{WORK}/{UNIT}/reference",
    output:
        directory(f"{WORK}/{UNIT}/check"),
    log:
        f"{LOGS}/{UNIT}/check.log",
    retries: RETRIES
    threads: 1
    resources:
        mem_mb=needs.mem_mb("check"),
        runtime=needs.runtime("check"),
        attempt=needs.attempt,
    params:
        settings=settings.of("check"),
    shell:
        STEP


rule cell_series:
    """Classify the same cells after fits on more and more cells."""
    input:
        f"{WORK}/{{dataset}}/counts",
        f"{WORK}/{{dataset}}/full_set",
        f"{WORK}/{UNIT}/subsample",
    output:
        directory(f"{WORK}/{UNIT}/cell_series"),
    log:
        f"{LOGS}/{UNIT}/cell_series.log",
    retries: RETRIES
    threads: 1
    resources:
        mem_mb=needs.mem_mb("cell_series"),
        runtime=needs.runtime("cell_series"),
        attempt=needs.attempt,
    params:
        settings=settings.of("cell_series"),
    shell:
        STEP


rule spiked_models:
    """Simulate the mixtures of Figure S1."""
    output:
        directory(f"{WORK}/_spiked_models"),
    log:
        f"{LOGS}/_spiked_models.log",
    retries: RETRIES
    threads: 1
    resources:
        mem_mb=needs.mem_mb("spiked_models"),
        runtime=needs.runtime("spiked_models"),
        attempt=needs.attempt,
    params:
        settings=settings.of("spiked_models"),
    shell:
        STEP
