"""CellTypist, trained on each reference. Its novelty is one minus its confidence score."""

import os

from scanpy_steps import shared_logs

from rmtspca.benchmark.methods.job import current_job

with current_job() as job:
    # Its import makes a folder for downloaded models, which would be in the user's home.
    os.environ["CELLTYPIST_FOLDER"] = str(job.state)
    import celltypist

    answers = []
    for query, reference in job.cases():
        query, reference = shared_logs(query, reference)
        model = celltypist.train(
            reference, "label", C=job.settings["C"], n_jobs=job.threads, random_state=job.seed
        )
        annotation = celltypist.annotate(query, model)
        confidence = annotation.probability_matrix.max(axis=1)
        answers.append((annotation.predicted_labels["predicted_labels"], 1 - confidence))
    job.save_labels(answers)
