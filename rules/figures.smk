# Figures and the report are made from the tables alone. The built-in figures have the rules
# figures_spectrum, figures_noise_reduction and figures_scores. Each file in figures/ has one more.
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
        """Draw the built-in figures of one stage, or those of one file in rules/figures/."""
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
            **needs.small(mem_mb=2000),
        params:
            # Through a function, or Snakemake would take braces in a caption for wildcards.
            figures=lambda wildcards, batch=batch: [entry.as_params() for entry in batch.entries],
        script:
            "../scripts/figures.py"


rule report:
    """Put the leaderboards, the figures and the tables on one page."""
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
    """Copy the scores and the main figures to results/snapshot/, which is committed."""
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
