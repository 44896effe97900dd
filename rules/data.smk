# From an address to a replicate. Beside its other outputs, each job writes a record of how it went.
from rmtspca.benchmark.planning.plain_rules import WRITTEN_FOR_RULES


rule download:
    """Fetch a dataset's files into the cache, and check them. The record has their paths and digests."""
    input:
        stamp=stamp("download"),
    output:
        record=f"{DATASET}/download/record.json",
    log:
        f"{LOGS}/{{dataset}}/download.log",
    retries: RETRIES
    localrule: True
    resources:
        **needs.of("download"),
    params:
        sources=lambda wildcards: file_sources(plan.datasets[wildcards.dataset]),
    script:
        "../scripts/download.py"


PREFIX = str(rules.download.output.record).rpartition(WORK)[0]  # what a `module` statement puts before every path


rule counts:
    """Read those files into one matrix, with the labels kept apart."""
    input:
        files=f"{DATASET}/download/record.json",
        stamp=stamp("counts"),
    output:
        counts=f"{DATASET}/counts/counts.h5ad",
        labels=f"{DATASET}/counts/labels.json",
        record=f"{DATASET}/counts/record.json",
    log:
        f"{LOGS}/{{dataset}}/counts.log",
    retries: RETRIES
    resources:
        **needs.of("counts"),
    params:
        **of_dataset("reader", "labels", "batch", "parts", "simulate", "expected"),
        labelled=lambda wildcards: plan.is_labelled(wildcards.dataset),
    script:
        "../scripts/counts.py"


rule full_set:
    """Drop poor cells and rare genes, and draw the full set, as in Figure S2."""
    input:
        counts=f"{DATASET}/counts/counts.h5ad",
        labels=f"{DATASET}/counts/labels.json",
        stamp=stamp("full_set"),
    output:
        cells=f"{DATASET}/full_set/cells.npz",
        record=f"{DATASET}/full_set/record.json",
    log:
        f"{LOGS}/{{dataset}}/full_set.log",
    retries: RETRIES
    resources:
        **needs.of("full_set"),
    params:
        **of_dataset("qc", "expected"),
        cells=config["full_set_cells"],
        min_cell_percent=config["filters"]["min_cell_percent"],
        seed=config["seed"],
    script:
        "../scripts/full_set.py"


rule subsample:
    """Draw a replicate, select its genes, and biwhiten it."""
    input:
        full_set=f"{DATASET}/full_set/cells.npz",
        labels=f"{DATASET}/counts/labels.json",
        stamp=stamp("subsample"),
    output:
        cells=f"{REPLICATE}/subsample/cells.npz",
        filtered_genes=f"{REPLICATE}/subsample/filtered_genes.npy",
        decomposition=f"{REPLICATE}/subsample/decomposition.npz",
        settings=f"{REPLICATE}/subsample/settings.json",
        cases=f"{REPLICATE}/subsample/cases.json",
        record=f"{REPLICATE}/subsample/record.json",
    log:
        f"{LOGS}/{UNIT}/subsample.log",
    retries: RETRIES
    resources:
        **needs.of("subsample"),
    params:
        cells=lambda wildcards: plan.cells(wildcards.dataset, Unit.of(wildcards).track),
        denoised_genes=lambda wildcards: wildcards.genes == "denoising" and config["studies"]["denoised_genes"],
        filters=config["filters"],
        outlier_margin=config["outlier_margin"],
        seed=config["seed"],
    script:
        "../scripts/subsample.py"


checkpoint replicate_files:
    """The replicate in the formats of other programs. A checkpoint, as a user's rule must not run if it failed."""
    input:
        cells=f"{REPLICATE}/subsample/cells.npz",
        decomposition=f"{REPLICATE}/subsample/decomposition.npz",
        settings=f"{REPLICATE}/subsample/settings.json",
        stamp=stamp("replicate_files"),
    output:
        files=[f"{REPLICATE}/replicate_files/{name}" for name in WRITTEN_FOR_RULES],
        record=f"{REPLICATE}/replicate_files/record.json",
    log:
        f"{LOGS}/{UNIT}/replicate_files.log",
    retries: RETRIES
    resources:
        **needs.of("replicate_files"),
    script:
        "../scripts/replicate_files.py"


checkpoint full_set_files:
    """The same for the full set on the replicate's genes. These are large, so each has a job of its own."""
    input:
        full_set=f"{DATASET}/full_set/cells.npz",
        cells=f"{REPLICATE}/subsample/cells.npz",
        filters=f"{REPLICATE}/subsample/record.json",
        stamp=stamp("full_set_files"),
    output:
        files=[f"{REPLICATE}/full_{{file}}/full_{{file}}"],
        record=f"{REPLICATE}/full_{{file}}/record.json",
    log:
        f"{LOGS}/{UNIT}/full_{{file}}.log",
    retries: RETRIES
    resources:
        **needs.of("reference"),
    script:
        "../scripts/replicate_files.py"
