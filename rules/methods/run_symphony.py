"""Symphony, through symphonypy. Its novelty is its Mahalanobis distance to the reference."""

import scanpy
import symphonypy
from scanpy_steps import add_pca, shared_variable_logs

from rmtspca.benchmark.methods.job import current_job

with current_job() as job:
    answers = []
    for query, reference in job.cases():
        query, reference = shared_variable_logs(job, query, reference)
        scanpy.pp.scale(reference, max_value=10)
        add_pca(job, reference)
        # Even for one batch: without Harmony, symphonypy 0.2.4 stores means where it needs sums.
        symphonypy.pp.harmony_integrate(reference, key="batch")
        symphonypy.tl.map_embedding(query, reference)
        symphonypy.tl.transfer_labels_kNN(query, reference, "label")
        symphonypy.tl.per_cell_confidence(query, reference)
        answers.append((query.obs["label"], query.obs["symphony_per_cell_dist"]))
    job.save_labels(answers)
