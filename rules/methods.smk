# From a replicate to each method's checked result, <row>.npz. The methods themselves are in methods/.
# Inputs are `ancient` here because their dates say nothing: `tracked` compares their content.
from rmtspca.benchmark.methods.code import code_of_method
from rmtspca.benchmark.planning.plain_rules import written_by_plain_rule


rule environment:
    """Build an environment from its pinned file in envs/, in the cache. The record has its path."""
    input:
        unpack(tracked("environment", fetches=True)),
    output:
        record=f"{WORK}/_environments/{{env}}/record.json",
    log:
        f"{LOGS}/_environments/{{env}}.log",
    benchmark:
        f"{BENCHMARKS}/_environments/{{env}}.tsv"
    priority: 1  # the slow methods wait for it
    retries: RETRIES
    localrule: True
    resources:
        **needs.of("environment"),
    params:
        settings=settings.environment,
    script:
        undated("../scripts/environment.py")


checkpoint replicate_files:
    """What `replicate_input` offers. A checkpoint, as a plain rule must not run on a replicate that failed."""
    input:
        unpack(tracked("replicate_files", after=["subsample"], costly=True)),
        cells=ancient(f"{REPLICATE}/subsample/cells.npz"),
    output:
        counts_h5ad=f"{REPLICATE}/replicate_files/counts.h5ad",
        counts_mtx=f"{REPLICATE}/replicate_files/counts.mtx",
        log_normalised_h5ad=f"{REPLICATE}/replicate_files/log_normalised.h5ad",
        log_normalised_mtx=f"{REPLICATE}/replicate_files/log_normalised.mtx",
        cells=f"{REPLICATE}/replicate_files/cells.txt",
        genes=f"{REPLICATE}/replicate_files/genes.txt",
        size_factors=f"{REPLICATE}/replicate_files/size_factors.txt",
        settings=f"{REPLICATE}/replicate_files/settings.json",
        record=f"{REPLICATE}/replicate_files/record.json",
    log:
        f"{LOGS}/{UNIT}/replicate_files.log",
    benchmark:
        f"{BENCHMARKS}/{UNIT}/replicate_files.tsv"
    retries: RETRIES
    resources:
        **needs.of("replicate_files"),
    params:
        settings=settings.replicate_files,
    script:
        undated("../scripts/replicate_files.py")


checkpoint full_set_files:
    """The full set on a replicate's genes, for a plain rule."""
    input:
        unpack(tracked("full_set_files", after=["subsample", "full_set"], costly=True)),
        full_set=ancient(f"{DATASET}/full_set/cells.npz"),
        cells=ancient(f"{REPLICATE}/subsample/cells.npz"),
        filtered_genes=ancient(f"{REPLICATE}/subsample/filtered_genes.npy"),
    output:
        counts_h5ad=f"{REPLICATE}/full_set_files/full_counts.h5ad",
        record=f"{REPLICATE}/full_set_files/record.json",
    log:
        f"{LOGS}/{UNIT}/full_set_files.log",
    benchmark:
        f"{BENCHMARKS}/{UNIT}/full_set_files.tsv"
    retries: RETRIES
    resources:
        **needs.of("reference"),
    params:
        settings=settings.replicate_files,
    script:
        undated("../scripts/full_set_files.py")


for declared in plan.methods.values():
    folder, after = f"{REPLICATE}/methods/{declared.name}", partial(plan.before_method, declared.name)
    if declared.is_plain:

        rule:
            """Check a plain rule's output against the contract."""
            name:
                declared.rule
            input:
                unpack(tracked(declared.rule, after, script="accept.py")),
                written=partial(written_by_plain_rule, declared, folder, plan, fingerprints),
                cells=f"{REPLICATE}/subsample/cells.npz",
            output:
                rows=[f"{folder}/{row}.npz" for row in declared.rows],
                record=f"{folder}/record.json",
            log:
                f"{LOGS}/{UNIT}/accept/{declared.name}.log",
            retries: RETRIES
            localrule: True
            resources:
                **needs.of("score"),
            params:
                settings=partial(settings.accept, declared.name),
            script:
                undated("../scripts/accept.py")

    else:

        rule:
            """Run the command or script of a `method(...)`, and check its output against the contract."""
            name:
                declared.rule
            input:
                unpack(tracked(declared.rule, after, code=partial(code_of_method, declared), costly=True)),
                cells=ancient(f"{REPLICATE}/subsample/cells.npz"),
            output:
                rows=[f"{folder}/{row}.npz" for row in declared.rows if declared.embedding],
                curve=[f"{folder}/_curve.npz"] * bool(declared.curves),
                scales=[f"{folder}/_scaling.npz"] * declared.scaling,
                record=f"{folder}/record.json",
            log:
                f"{LOGS}/{UNIT}/methods/{declared.name}.log",
            priority: int(declared.slow)  # so that a run does not end on one long job
            retries: RETRIES + needs.further_jobs(declared)
            group:
                "quick_methods" if declared.quick else None
            threads: declared.threads
            resources:
                **needs.of("method", declared),
                **({"gpu": 1} if declared.gpu and config["gpu"] else {}),
                turn=int(declared.quick),
            params:
                settings=partial(settings.method, declared.name),
                places=unwatched({"script": declared.script, "here": declared.folder}),
                further_jobs=unwatched(needs.further_jobs(declared)),
            script:
                undated("../scripts/method.py")
