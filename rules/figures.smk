# Figures and the report are made from the tables alone. The rules are figures_spectrum, figures_noise_reduction
# and figures_scores, and one more for each file in figures/, named after it.
from rmtspca.benchmark.freshness.stamps import STATE, dated_file
from rmtspca.benchmark.results.snapshot import copy_into_snapshot, snapshot_files
from rmtspca.figures.catalogue import find_batches

with plain_errors():
    BATCHES = find_batches(registry.roots, plan)
FIGURES = [entry for batch in BATCHES for entry in batch.entries]
FIGURE_FILES = [
    f"{RESULTS}/figures/{entry.name}.{suffix}" for entry in FIGURES for suffix in ("png", "pdf")
]
SNAPSHOT = snapshot_files(plan.columns, FIGURES, config["tracks"])

for batch in BATCHES:

    rule:
        """Draw the figures of one stage, from rmtspca/figures/, or those of one file in rules/figures/."""
        name:
            batch.rule
        input:
            tables=table_files(batch.tables),
            stamp=stamp(batch.rule),
        output:
            png=[
                report(
                    f"{RESULTS}/figures/{entry.name}.png",
                    caption=dated_file(
                        STATE.absolute() / f"captions/{entry.name}.rst", entry.as_rst()
                    ),
                    category=entry.category,
                    labels={"figure": entry.heading},
                )
                for entry in batch.entries
            ],
            pdf=[f"{RESULTS}/figures/{entry.name}.pdf" for entry in batch.entries],
            record=f"{WORK}/_records/{batch.rule}.json",
        log:
            f"{LOGS}/{batch.rule}.log",
        priority: 1  # so that a run does not end with every figure still to draw
        localrule: True
        resources:
            **needs.small(),
        params:
            figures=lambda wildcards, found=batch.settings: found,
        script:
            "../scripts/figures.py"


rule report:
    """One page with the figures, the claims and the tables."""
    input:
        tables=TABLE_FILES,
        figures=FIGURE_FILES,
        captions=[f"{WORK}/_records/{batch.rule}.json" for batch in BATCHES],
        stamp=stamp("report"),
    output:
        page=f"{RESULTS}/report.html",
        record=f"{WORK}/_records/report.json",
    log:
        f"{LOGS}/report.log",
    localrule: True
    resources:
        **needs.small(),
    script:
        "../scripts/report.py"


rule snapshot:
    """Copy the scores of every replicate and the main figures to results/snapshot/, which is committed."""
    input:
        [f"{RESULTS}/{name}" for name in SNAPSHOT],
    output:
        [f"results/snapshot/{config['name']}/{name}" for name in SNAPSHOT.values()],
    log:
        f"{LOGS}/snapshot.log",
    localrule: True
    resources:
        **needs.small(),
    run:
        copy_into_snapshot(input, output)
