"""A linear SVM on the logs of all shared genes, the best classifier in Abdelaal et al. 2019.

Its novelty is minus its margin: a cell of a new type lies on no type's side.
"""

import numpy as np
import pandas as pd
from scanpy_steps import shared_logs
from sklearn.svm import LinearSVC

from rmtspca.benchmark.methods.job import current_job

with current_job() as job:
    answers = []
    for query, reference in job.cases():
        query, reference = shared_logs(query, reference)
        svm = LinearSVC(C=job.settings["C"], random_state=job.seed)
        svm.fit(reference.X, reference.obs["label"])
        decisions = svm.decision_function(query.X)
        has_two_types = decisions.ndim == 1  # then one signed distance stands for both
        margins = np.abs(decisions) if has_two_types else decisions.max(axis=1)
        answers.append((pd.Series(svm.predict(query.X), query.obs_names), -margins))
    job.save_labels(answers)
