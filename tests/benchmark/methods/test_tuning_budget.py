"""Which searches end a trial early."""

from rmtspca.benchmark.methods.tuning_budget import is_cut_short


def test_only_a_search_of_few_short_trials_is_never_cut_short():
    assert not is_cut_short(trials=2, epochs=100)
    assert not is_cut_short(trials=0, epochs=800)
    assert is_cut_short(trials=3, epochs=50)
    assert is_cut_short(trials=1, epochs=101)
