# Measurements. The metrics themselves are in metrics/.
import re

from rmtspca.benchmark.planning.plain_rules import outputs_if_it_can_run


rule reference:
    """Find the outlier eigenspaces of the full and the held-out set."""
    input:
        full_set=f"{DATASET}/full_set/cells.npz",
        cells=f"{REPLICATE}/subsample/cells.npz",
        filters=f"{REPLICATE}/subsample/record.json",
        stamp=stamp("reference"),
    output:
        eigenspaces=f"{REPLICATE}/reference/eigenspaces.npz",
        record=f"{REPLICATE}/reference/record.json",
    log:
        f"{LOGS}/{UNIT}/reference.log",
    retries: RETRIES
    resources:
        **needs.of("reference"),
    params:
        outlier_margin=config["outlier_margin"],
    script:
        "../scripts/reference.py"


rule spectrum:
    """Compare four scalings with the Marchenko–Pastur law."""
    input:
        cells=f"{REPLICATE}/subsample/cells.npz",
        decomposition=f"{REPLICATE}/subsample/decomposition.npz",
        stamp=stamp("spectrum"),
    output:
        record=f"{REPLICATE}/spectrum/record.json",
    log:
        f"{LOGS}/{UNIT}/spectrum.log",
    retries: RETRIES
    resources:
        **needs.of("spectrum"),
    script:
        "../scripts/spectrum.py"


# Each method has a rule of its own here, as its rows are this rule's outputs.
for scored in plan.methods.values():
    score_rule = re.sub(r"\W", "_", f"score_{scored.name}")
    folder = f"{REPLICATE}/methods/{scored.name}"
    # Whether a rule with no guard can start depends on how these files came out.
    gates = [] if scored.is_guarded else ["cells.npz", "cells.txt", *scored.inputs]
    gate_files = [replicate_input(file) for file in gates]

    rule:
        """Check a method's output against the contract, store its rows, and apply the metrics."""
        name:
            score_rule
        input:
            cells=f"{REPLICATE}/subsample/cells.npz",
            decomposition=f"{REPLICATE}/subsample/decomposition.npz",
            cases=f"{REPLICATE}/subsample/cases.json",
            gates=gate_files,
            results=partial(outputs_if_it_can_run, scored, folder, gate_files, PREFIX),
            labels=f"{DATASET}/counts/labels.json",
            eigenspaces=partial(eigenspaces, scored),
            whole=whole_counts,
            stamp=stamp(score_rule),
        output:
            rows=[f"{folder}/{row}.npz" for row in scored.rows if scored.embedding],
            record=f"{REPLICATE}/scores/{scored.name}/record.json",
        log:
            f"{LOGS}/{UNIT}/scores/{scored.name}.log",
        retries: RETRIES
        group:
            "scores"
        resources:
            **needs.of(score_rule, step="spectrum" if scored.scaling else "score", quick=True),
        params:
            scoring=lambda wildcards, method=scored: plan.scoring(Unit.of(wildcards), method),
            seed=config["seed"],
        script:
            "../scripts/score.py"


rule umaps:
    """Lay out each embedding of one replicate in two dimensions, to be seen and never scored."""
    input:
        labels=f"{DATASET}/counts/labels.json",
        cells=f"{REPLICATE}/subsample/cells.npz",
        rows=lambda wildcards: [
            f"{REPLICATE}/methods/{row}.npz" for row in plan.pictured(Unit.of(wildcards))
        ],
        stamp=stamp("umaps"),
    output:
        record=f"{REPLICATE}/umaps/record.json",
    log:
        f"{LOGS}/{UNIT}/umaps.log",
    retries: RETRIES
    resources:
        **needs.of("umaps"),
    params:
        rows=lambda wildcards: plan.pictured(Unit.of(wildcards)),
        seed=config["seed"],
    script:
        "../scripts/umaps.py"


rule check:
    """Set the label-free check beside the held-out noise reduction."""
    input:
        cells=f"{REPLICATE}/subsample/cells.npz",
        decomposition=f"{REPLICATE}/subsample/decomposition.npz",
        eigenspaces=f"{REPLICATE}/reference/eigenspaces.npz",
        stamp=stamp("check"),
    output:
        record=f"{REPLICATE}/check/record.json",
    log:
        f"{LOGS}/{UNIT}/check.log",
    retries: RETRIES
    resources:
        **needs.of("check"),
    params:
        **plan.refits("check"),
        penalty_scales=[config["penalty_scale"], *config["check"]["over_penalised"]],
    script:
        "../scripts/check.py"


rule cell_series:
    """Classify the same cells after fits on more and more cells."""
    input:
        full_set=f"{DATASET}/full_set/cells.npz",
        cells=f"{REPLICATE}/subsample/cells.npz",
        filters=f"{REPLICATE}/subsample/record.json",
        labels=f"{DATASET}/counts/labels.json",
        stamp=stamp("cell_series"),
    output:
        record=f"{REPLICATE}/cell_series/record.json",
    log:
        f"{LOGS}/{UNIT}/cell_series.log",
    retries: RETRIES
    resources:
        **needs.of("cell_series"),
    params:
        **plan.refits("cell_series"),
        multiples=config["cell_series"]["multiples"],
        classifiers=config["classifiers"],
    script:
        "../scripts/cell_series.py"


rule spiked_models:
    """Simulate the mixtures of Figure S1. Without the paper's track, its tables stay empty."""
    input:
        stamp=stamp("spiked_models"),
    output:
        eigenvalues=f"{RESULTS}/tables/detail/spiked_eigenvalues.tsv",
        predictions=f"{RESULTS}/tables/detail/spiked_predictions.tsv",
        record=f"{WORK}/_records/spiked_models.json",
    log:
        f"{LOGS}/_spiked_models.log",
    resources:
        **needs.small(mem_mb=2000),
    params:
        **config["spiked_models"],
        wanted="paper" in config["tracks"],
        seed=config["seed"],
    script:
        "../scripts/spiked_models.py"
