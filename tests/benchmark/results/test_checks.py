"""Counting how often the label-free check is right."""

import pandas as pd

from rmtspca.benchmark.results.checks import check_agreement


def test_the_checks_agreement_is_counted():
    cases = pd.DataFrame({"dataset": "a", "verdict": ["yes", "yes", "no", "no", "unclear"]})
    has_helped = pd.Series([True, False, False, False, True])
    assert check_agreement(cases, has_helped).to_dict("records") == [
        {"dataset": "a", "cases": 5, "unclear": 1, "decided": 4, "agreed": 3, "yes_would_agree": 1}
    ]
