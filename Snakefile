# Regenerates the figures of Chardès (2025), arXiv 2509.15429. Without a config it runs the demo.

from snakemake.utils import min_version

min_version("9.27")


include: "rules/common.smk"
include: "rules/data.smk"
include: "rules/methods.smk"
include: "rules/scores.smk"
include: "rules/results.smk"


rule all:
    """Every table and figure, and the report."""
    default_target: True
    input:
        rules.report.output,
        rules.report.input,
        # Named here so that a step whose folder was removed is run again.
        plan.all_folders(),


rule fetch:
    """Only what needs the network: the downloads and the environments."""
    input:
        plan.fetch_folders(),
