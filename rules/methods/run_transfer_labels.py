"""`rmtspca.embed` on each reference, then `rmtspca.transfer_labels`, as a user calls them."""

from rmtspca import embed, transfer_labels
from rmtspca.benchmark.methods.job import current_job

with current_job() as job:
    answers = []
    for query, reference in job.cases():
        embed(reference, batch_key="batch")
        transfer_labels(query, reference, "label")
        novelty = query.obs["label_novelty"]
        # A cell that it leaves unlabelled counts as wrong, and as new as any.
        answers.append((query.obs["label"], novelty.fillna(novelty.max())))
    job.save_labels(answers)
