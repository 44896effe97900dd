"""Regenerates the figures of Chardès (2025), arXiv 2509.15429. Without a config it runs the demo."""

from snakemake.utils import min_version

min_version("9.27")


include: "rules/common.smk"
include: "rules/data.smk"
include: "rules/methods.smk"
include: "rules/scores.smk"


rule all:
    default_target: True
    input:
        [f for f in plan.all_folders() if not f.endswith(("check", "cell_series"))],
