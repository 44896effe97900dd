# The track of label transfer, which a rule enters by its output. `cases.json` names each query, and
# has the labels of its reference alone.


use rule method as method_transfer_labels with:
    input:
        cells=replicate_input("cells.npz"),
        cases=replicate_input("cases.json"),
        stamp=stamp("method_transfer_labels"),
    output:
        labels=method_output("transfer_labels", "labels.tsv"),
    resources:
        **needs.of("method_transfer_labels", runtime=60),
    params:
        script="run_transfer_labels.py",
        label="rmtspca.transfer_labels",
        colour="red",
        input="counts",
        paper=False,


use rule method as method_transfer_ingest with:
    input:
        cells=replicate_input("cells.npz"),
        cases=replicate_input("cases.json"),
        stamp=stamp("method_transfer_ingest"),
    output:
        labels=method_output("transfer_ingest", "labels.tsv"),
    resources:
        **needs.of("method_transfer_ingest", runtime=60),
    params:
        script="run_ingest.py",
        settings={"genes": 2000, "components": 50},
        label="scanpy's ingest",
        colour="black",
        input="counts",
        paper=False,


use rule method as method_transfer_symphony with:
    input:
        cells=replicate_input("cells.npz"),
        cases=replicate_input("cases.json"),
        environment=environment_input("rivals"),
        stamp=stamp("method_transfer_symphony"),
    output:
        labels=method_output("transfer_symphony", "labels.tsv"),
    resources:
        **needs.of("method_transfer_symphony", runtime=60),
    params:
        script="run_symphony.py",
        settings={"genes": 2000, "components": 20},
        label="Symphony",
        colour="blue",
        input="counts",
        paper=False,


use rule method as method_transfer_celltypist with:
    input:
        cells=replicate_input("cells.npz"),
        cases=replicate_input("cases.json"),
        environment=environment_input("rivals"),
        stamp=stamp("method_transfer_celltypist"),
    output:
        labels=method_output("transfer_celltypist", "labels.tsv"),
    resources:
        **needs.of("method_transfer_celltypist", runtime=60),
    params:
        script="run_celltypist.py",
        settings={"C": 1},
        label="CellTypist",
        colour="green",
        input="counts",
        paper=False,


use rule method as method_transfer_svm with:
    input:
        cells=replicate_input("cells.npz"),
        cases=replicate_input("cases.json"),
        stamp=stamp("method_transfer_svm"),
    output:
        labels=method_output("transfer_svm", "labels.tsv"),
    resources:
        **needs.of("method_transfer_svm", runtime=60),
    params:
        script="run_svm.py",
        settings={"C": 1},
        label="Linear SVM on logs",
        colour="orange",
        input="counts",
        paper=False,
