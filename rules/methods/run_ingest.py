"""`scanpy.tl.ingest`, which votes among the nearest cells in the reference's PCA.

It has no score of novelty, so it gets the mean distance to those cells.
"""

import scanpy
from scanpy_steps import add_pca, shared_variable_logs
from sklearn.neighbors import NearestNeighbors

from rmtspca.benchmark.methods.job import current_job

NEIGHBOURS = 15  # scanpy's default

with current_job() as job:
    answers = []
    for query, reference in job.cases():
        query, reference = shared_variable_logs(job, query, reference)
        add_pca(job, reference)
        scanpy.pp.neighbors(reference, NEIGHBOURS)
        scanpy.tl.ingest(query, reference, obs="label", embedding_method="pca")
        search = NearestNeighbors(n_neighbors=NEIGHBOURS).fit(reference.obsm["X_pca"])
        distances, _ = search.kneighbors(query.obsm["X_pca"])
        answers.append((query.obs["label"], distances.mean(axis=1)))
    job.save_labels(answers)
