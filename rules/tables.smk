# The jobs' records become tables. benchmark/results/layout.py lists each group's tables.
from rmtspca.benchmark.results import layout

table_files = partial(layout.table_files, RESULTS)
TABLE_FILES = table_files(plan.columns)


DATA_RECORDS = records_in(DATASET, "download", "counts", "full_set")
# The first two groups need no method, and the third no baseline, so their figures come early.
RECORDS = {
    "design": DATA_RECORDS + records_in(REPLICATE, "subsample"),
    "spectrum": records_in(REPLICATE, "spectrum"),
    "noise_reduction": score_records(fit for fit in plan.fits if plan.needs_reference(*fit)),
    "scores": [
        *each("environment", f"{WORK}/_environments/{{env}}/record.json"),
        *DATA_RECORDS,
        *records_in(REPLICATE, "subsample", "reference", "spectrum"),
        *records_in(REPLICATE, "check", "cell_series", "umaps"),
        *score_records(plan.fits),
    ],
}
MEASURED_TABLES = [name for group in RECORDS for name in plan.tables_of(group)]
SOURCES = RECORDS | {"summaries": table_files(MEASURED_TABLES)}


rule plan:
    """Store the config, the methods and the metrics, so that a change remakes the tables."""
    input:
        stamp=stamp("plan"),
    output:
        plan=f"{WORK}/plan.json",
        record=f"{WORK}/_records/plan.json",
    log:
        f"{LOGS}/plan.log",
    localrule: True
    resources:
        **needs.small(),
    params:
        plan=lambda wildcards: plan.to_json(),
    script:
        "../scripts/plan.py"


for group, sources in SOURCES.items():

    rule:
        """Gather one group of tables from the records, or work out the summaries from tables."""
        name:
            f"tables_{group}"
        input:
            plan=f"{WORK}/plan.json",
            sources=sources,
            stamp=stamp(f"tables_{group}"),
        output:
            tables=table_files(plan.tables_of(group)),
            record=f"{WORK}/_records/tables_{group}.json",
        log:
            f"{LOGS}/tables_{group}.log",
        priority: 0 if group == "scores" else 1  # as its figures have
        localrule: True
        resources:
            **needs.small(),
        params:
            group=group,
        script:
            "../scripts/tables.py"
