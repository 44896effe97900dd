# Figures and the report are made from the tables alone. Each file of figures gets one rule, named after it.
from rmtspca.benchmark.results.snapshot import snapshot_files
from rmtspca.figures.catalogue import REPORT_TEMPLATES, find_families

with plain_errors():
    FAMILIES = find_families(registry.roots, plan)
FIGURES = [entry for family in FAMILIES for entry in family.entries]
FIGURE_FILES = [f"{RESULTS}/figures/{entry.name}.{suffix}" for entry in FIGURES for suffix in ("png", "pdf")]
SNAPSHOT = snapshot_files(plan.columns, FIGURES, config["tracks"])

for family in FAMILIES:

    rule:
        """Draw the figures that one file in rmtspca/figures/ or rules/figures/ declares."""
        name:
            family.rule
        input:
            unpack(tracked(family.rule, plan.rules_behind(family.tables), script="figures.py", also=[family.file])),
            tables=table_files(family.tables),
        output:
            png=[
                report(
                    f"{RESULTS}/figures/{entry.name}.png",
                    caption=session.undated_file(f"captions/{entry.name}.rst", entry.as_rst()),
                    category=entry.category,
                    labels={"figure": entry.heading},
                )
                for entry in family.entries
            ],
            pdf=[f"{RESULTS}/figures/{entry.name}.pdf" for entry in family.entries],
            record=f"{WORK}/_records/{family.rule}.json",
        log:
            f"{LOGS}/{family.rule}.log",
        localrule: True
        resources:
            **needs.small(),
        params:
            settings=family.settings,
            file=unwatched(family.file),
        script:
            undated("../scripts/figures.py")


rule report:
    """One page with the figures, the claims and the tables."""
    input:
        unpack(tracked("report", after=["summaries", *(family.rule for family in FAMILIES)], also=REPORT_TEMPLATES)),
        tables=TABLE_FILES,
        figures=FIGURE_FILES,
    output:
        page=f"{RESULTS}/report.html",
        record=f"{WORK}/_records/report.json",
    log:
        f"{LOGS}/report.log",
    localrule: True
    resources:
        **needs.small(),
    script:
        undated("../scripts/report.py")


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
    script:
        undated("../scripts/snapshot.py")
