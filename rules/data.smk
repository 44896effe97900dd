# From an address to a replicate.


rule download:
    """Fetch and check a dataset's files."""
    input:
        inputs.own_files,
    output:
        directory(f"{WORK}/{{dataset}}/download"),
    log:
        f"{LOGS}/{{dataset}}/download.log",
    retries: RETRIES
    localrule: True
    threads: 1
    resources:
        mem_mb=needs.mem_mb("download"),
        runtime=needs.runtime("download"),
        attempt=needs.attempt,
    params:
        settings=settings.of("download"),
    shell:
        STEP


rule counts:
    """Read them into one matrix, with the labels kept apart."""
    input:
        f"{WORK}/{{dataset}}/download",
    output:
        directory(f"{WORK}/{{dataset}}/counts"),
    log:
        f"{LOGS}/{{dataset}}/counts.log",
    retries: RETRIES
    threads: 1
    resources:
        mem_mb=needs.mem_mb("counts"),
        runtime=needs.runtime("counts"),
        attempt=needs.attempt,
    params:
        settings=settings.of("counts"),
    shell:
        STEP


rule full_set:
    """Apply QC, and draw the full set."""
    input:
        f"{WORK}/{{dataset}}/counts",
    output:
        directory(f"{WORK}/{{dataset}}/full_set"),
    log:
        f"{LOGS}/{{dataset}}/full_set.log",
    retries: RETRIES
    threads: 1
    resources:
        mem_mb=needs.mem_mb("full_set"),
        runtime=needs.runtime("full_set"),
        attempt=needs.attempt,
    params:
        settings=settings.of("full_set"),
    shell:
        STEP


rule subsample:
    """Draw a replicate, select its genes, and biwhiten it."""
    input:
        f"{WORK}/{{dataset}}/full_set",
    output:
        directory(f"{WORK}/{UNIT}/subsample"),
    log:
        f"{LOGS}/{UNIT}/subsample.log",
    retries: RETRIES
    threads: 1
    resources:
        mem_mb=needs.mem_mb("subsample"),
        runtime=needs.runtime("subsample"),
        attempt=needs.attempt,
    params:
        settings=settings.of("subsample"),
    shell:
        STEP
