import pytest
from matplotlib.figure import Figure

from rmtspca.figures.leaderboard import noise_reduction_axis


@pytest.mark.parametrize("percents", [(0, 0), (1, 15), (-20, 12), (20, 70), (-250, 15)])
def test_the_noise_reduction_axis_shows_its_scale(percents):
    axes = Figure().subplots()
    axes.plot(percents, (0, 1))
    noise_reduction_axis(axes)
    low, high = axes.get_xlim()
    shown = [tick for tick in axes.get_xticks() if low <= tick <= high]
    assert 0 in shown
    assert 2 <= len(shown) <= 7
