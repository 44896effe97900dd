# The jobs' records become tables. benchmark/results/layout.py lists the tables of each group, with their columns.
from rmtspca.benchmark.results import layout

table_files = partial(layout.table_files, RESULTS)
TABLE_FILES = table_files(plan.columns)

OF_DATA = [file for step in ("download", "counts", "full_set") for file in each(step, f"{DATASET}/{step}/record.json")]
OF_UNITS = {
    step: each(step, f"{REPLICATE}/{step}/record.json")
    for step in ("subsample", "reference", "spectrum", "check", "cell_series", "umaps")
}
OF_SCORES = dict(zip(plan.fits, each("score", f"{REPLICATE}/scores/{{method}}/record.json")))
# The first two groups need no method, and the third no baseline, so their figures come early.
RECORDS = {
    "design": OF_DATA + OF_UNITS["subsample"],
    "spectrum": OF_UNITS["spectrum"],
    "noise_reduction": [file for fit, file in OF_SCORES.items() if plan.needs_reference(*fit)],
    "scores": sum(OF_UNITS.values(), each("environment", f"{WORK}/_environments/{{env}}/record.json") + OF_DATA)
    + list(OF_SCORES.values()),
}
SOURCES = RECORDS | {"summaries": table_files(name for group in RECORDS for name in plan.tables_of(group))}


rule plan:
    """Store the config, the methods and the metrics, so that changing any of them remakes the tables."""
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
        priority: int(group != "scores")  # as its figures have
        localrule: True
        resources:
            **needs.small(),
        params:
            group=group,
        script:
            "../scripts/tables.py"
