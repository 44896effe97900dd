# The jobs' records become tables. benchmark/results/layout.py lists the tables of each group, with their columns.
from rmtspca.benchmark.results import layout
from rmtspca.benchmark.results.layout import PUBLISHED_FILE

table_files = partial(layout.table_files, RESULTS)
MEASURED = [name for group in ("design", "spectrum", "noise_reduction", "scores") for name in plan.tables_of(group)]
TABLE_FILES = table_files(plan.columns)


rule plan:
    """Store the config, the methods and the metrics, so that changing any of them remakes the tables."""
    input:
        unpack(tracked("plan")),
    output:
        plan=f"{WORK}/plan.json",
        record=f"{WORK}/_records/plan.json",
    log:
        f"{LOGS}/plan.log",
    localrule: True
    resources:
        **needs.small(),
    params:
        settings=lambda wildcards: plan.to_json(),
    script:
        undated("../scripts/plan.py")


rule tables_design:
    """What was run, and the cells and genes at each stage."""
    input:
        unpack(tracked("tables_design", after=[JobId("plan"), *plan.data_jobs()])),
        plan=f"{WORK}/plan.json",
    output:
        tables=table_files(plan.tables_of("design")),
        record=f"{WORK}/_records/tables_design.json",
    log:
        f"{LOGS}/tables_design.log",
    priority: 1  # as its figures have
    localrule: True
    resources:
        **needs.small(),
    script:
        undated("../scripts/tables_design.py")


rule tables_spectrum:
    """The spectra. They need no method."""
    input:
        unpack(tracked("tables_spectrum", after=[JobId("plan"), *plan.spectrum_jobs()])),
        plan=f"{WORK}/plan.json",
    output:
        tables=table_files(plan.tables_of("spectrum")),
        record=f"{WORK}/_records/tables_spectrum.json",
    log:
        f"{LOGS}/tables_spectrum.log",
    priority: 1
    localrule: True
    resources:
        **needs.small(),
    script:
        undated("../scripts/tables_spectrum.py")


rule tables_noise_reduction:
    """The metrics of loadings. They need no baseline."""
    input:
        unpack(tracked("tables_noise_reduction", after=[JobId("plan"), *plan.noise_reduction_jobs()])),
        plan=f"{WORK}/plan.json",
    output:
        tables=table_files(plan.tables_of("noise_reduction")),
        record=f"{WORK}/_records/tables_noise_reduction.json",
    log:
        f"{LOGS}/tables_noise_reduction.log",
    priority: 1
    localrule: True
    resources:
        **needs.small(),
    script:
        undated("../scripts/tables_noise_reduction.py")


rule tables_scores:
    """The metrics of embeddings, and the outcome of every job."""
    input:
        unpack(tracked("tables_scores", after=[JobId("plan"), *plan.all_jobs()])),
        plan=f"{WORK}/plan.json",
    output:
        tables=table_files(plan.tables_of("scores")),
        record=f"{WORK}/_records/tables_scores.json",
    log:
        f"{LOGS}/tables_scores.log",
    localrule: True
    resources:
        **needs.small(),
    script:
        undated("../scripts/tables_scores.py")


rule summaries:
    """The claims, the leaderboard, and means over replicates."""
    input:
        unpack(tracked("summaries", after=plan.rules_behind(MEASURED), also=[PUBLISHED_FILE])),
        tables=table_files(MEASURED),
    output:
        tables=table_files(plan.tables_of("summaries")),
        record=f"{WORK}/_records/summaries.json",
    log:
        f"{LOGS}/summaries.log",
    localrule: True
    resources:
        **needs.small(),
    script:
        undated("../scripts/summaries.py")
