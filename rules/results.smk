# Records become tables. Figures, claims and the report are made from the tables alone.
from rmtspca.benchmark.results import snapshot as snapshots
from rmtspca.benchmark.results.layout import table_files
from rmtspca.figures.catalogue import code_digest, figure_names, table_groups

FIGURES = figure_names(filter(plan.is_labelled, plan.datasets))
FIGURE_FILES = expand(f"{RESULTS}/figures/{{name}}.{{suffix}}", name=FIGURES, suffix=["png", "pdf"])
WRITE = '"$RMTSPCA_PYTHON" "$RMTSPCA_SCRIPTS/results.py" {params.what:q} 2>&1 | tee {log:q} >&2'


rule plan:
    """Record the config and the methods, so that changing either remakes the tables."""
    output:
        f"{WORK}/plan.json",
    log:
        f"{LOGS}/plan.log",
    localrule: True
    resources:
        **needs.small(),
    params:
        plan=lambda wildcards: plan.to_json(),
    shell:
        "printf %s {params.plan:q} > {output:q}"


for table_group in ("design", "spectrum", "noise_reduction", "scores"):

    rule:
        name:
            f"tables_{table_group}"
        input:
            rules.plan.output,
            plan.folders_behind(table_group),
        output:
            table_files(RESULTS, table_group),
        log:
            f"{LOGS}/tables_{table_group}.log",
        localrule: True
        resources:
            **needs.small(),
        params:
            what=["tables", RESULTS, table_group],
        shell:
            WRITE


rule summaries:
    """The claims, the leaderboard, and means over replicates."""
    input:
        table_files(RESULTS, "design", "spectrum", "noise_reduction", "scores"),
    output:
        table_files(RESULTS, "summaries"),
    log:
        f"{LOGS}/summaries.log",
    localrule: True
    resources:
        **needs.small(),
    params:
        what=["summaries", RESULTS],
    shell:
        WRITE


rule figure:
    input:
        lambda wildcards: table_files(RESULTS, *table_groups(wildcards.figure)),
    output:
        multiext(f"{RESULTS}/figures/{{figure}}", ".png", ".pdf"),
    log:
        f"{LOGS}/figures/{{figure}}.log",
    localrule: True
    resources:
        **needs.small(),
    params:
        what=lambda wildcards: ["figure", RESULTS, wildcards.figure],
        code=code_digest(),
    shell:
        WRITE


rule report:
    input:
        table_files(RESULTS),
        FIGURE_FILES,
    output:
        f"{RESULTS}/report.html",
    log:
        f"{LOGS}/report.log",
    localrule: True
    resources:
        **needs.small(),
    params:
        what=["report", RESULTS],
    shell:
        WRITE


rule snapshot:
    """Copy the summary tables and the main figures to results/snapshot/, which is committed."""
    input:
        [f"{RESULTS}/{name}" for name in snapshots.FILES],
    output:
        [f"results/snapshot/{config['name']}/{Path(name).name}" for name in snapshots.FILES],
    log:
        f"{LOGS}/snapshot.log",
    localrule: True
    resources:
        **needs.small(),
    params:
        what=["snapshot", RESULTS, f"results/snapshot/{config['name']}"],
    shell:
        WRITE
