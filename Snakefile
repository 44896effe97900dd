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
        fingerprints.record_files(plan.dataset_jobs("download") + plan.environment_jobs()),


rule replicates:
    """Only the subsamples. Once they are made, a dry run shows exactly which methods must run."""
    input:
        fingerprints.record_files(plan.data_jobs()),


rule cost:
    """Print the downloads, disk, core hours and largest job of this config, and do none of its work."""
    log:
        f"{LOGS}/_cost.log",
    localrule: True
    params:
        lines=lambda wildcards: cost_lines(plan, needs),
    script:
        undated("../scripts/cost.py")


if workflow.is_main_process:
    with plain_errors():
        migrate(RESULTS, registry, fingerprints, write=not workflow.output_settings.dryrun)
        fingerprints.write_all(JobId("report"))
    atexit.register(closing.print_lines)


onstart:
    drop_default_rate_limit(workflow)


onerror:
    closing.note_error()
