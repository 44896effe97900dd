# The track of label transfer. `cases.json` names each query, and has the labels of its reference alone.
for name, way, own in (
    ("transfer_labels", "rmtspca", dict(label="rmtspca.transfer_labels", colour="red")),
    ("transfer_ingest", "ingest", dict(label="scanpy's ingest", colour="black")),
    ("transfer_symphony", "symphony", dict(label="Symphony", colour="blue")),
):

    rule:
        name:
            f"method_{name}"
        input:
            cells=replicate_input("cells.npz"),
            cases=replicate_input("cases.json"),
            environment=environment_input("rivals") if way == "symphony" else [],
            stamp=stamp(f"method_{name}"),
        output:
            result=method_output(name, "labels.tsv"),
            record=method_output(name, "record.json"),
        log:
            method_log(name),
        retries: RETRIES
        resources:
            **needs.of(f"method_{name}", runtime=60),
        params:
            **own,
            settings={"way": way},
            gene_sets=["transfer"],
            input="counts",
            paper=False,
        script:
            guarded("run_transfer.py")
