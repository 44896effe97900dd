# Regenerates the figures of Chardès (2025), arXiv 2509.15429. Without a config it runs the demo.

from snakemake.utils import min_version

min_version("9.27")


include: "rules/common.smk"
include: "rules/data.smk"
include: "rules/methods.smk"
include: "rules/scores.smk"
include: "rules/tables.smk"
include: "rules/figures.smk"


rule all:
    """Every table and figure, and the report."""
    default_target: True
    input:
        rules.report.output,
        TABLE_FILES,
        FIGURE_FILES,


rule fetch:
    """Only what needs the network: the downloads and the environments."""
    input:
        each("download", f"{DATASET}/download/record.json"),
        each("environment", f"{WORK}/_environments/{{env}}/packages.txt"),


rule replicates:
    """Only the subsamples. Once they are made, a dry run shows exactly which methods must run."""
    input:
        each("subsample", f"{REPLICATE}/subsample/cells.npz"),


rule cost:
    """Print the downloads, disk, core hours and largest job of this config, and do no work."""
    log:
        f"{LOGS}/_cost.log",
    localrule: True
    params:
        text=lambda wildcards: "\n".join(cost_lines(plan, needs)),
    shell:
        "echo {params.text:q} | tee {log:q}"


use rule cost as list_methods with:
    log:
        f"{LOGS}/_list_methods.log",
    params:
        text=lambda wildcards: method_listing(registry.methods),


error_logs = []
if session.is_main:
    with plain_errors():
        migrate(Path(PREFIX + RESULTS), plan, stamp, write=not session.is_dry)
    session.keep_within_memory()
if session.is_main and not session.is_dry:
    # `onsuccess` is not called when there was nothing to be done.
    atexit.register(
        print_closing, plan, Path(PREFIX + RESULTS), stamp.reasons, session.began, error_logs
    )


onstart:
    session.drop_default_rate_limit()
    # Figures 1 and 2 need no neural network, and would otherwise wait for all of them.
    session.put_first("figures_spectrum", "figures_noise_reduction")


onerror:
    error_logs.extend(log)
