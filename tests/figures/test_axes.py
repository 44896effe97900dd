import pytest
from matplotlib.figure import Figure

from rmtspca.figures.axes import percent_axis


@pytest.mark.parametrize("percents", [(0, 0), (1, 15), (-20, 12), (20, 70), (-250, 15)])
def test_the_noise_reduction_axis_shows_its_scale(percents):
    axes = Figure().subplots()
    axes.plot(percents, (0, 1))
    percent_axis(axes, "noise reduction", 100, 2, wide_ticks=(-1000, -100, -50, 0, 50, 100))
    low, high = axes.get_xlim()
    shown = [tick for tick in axes.get_xticks() if low <= tick <= high]
    assert 0 in shown
    assert 2 <= len(shown) <= 7


def test_a_range_within_the_linear_part_has_round_ticks():
    axes = Figure().subplots()
    axes.plot((-1.37, 4.31), (0, 1))
    percent_axis(axes, "gain", linear_within=10)
    low, high = axes.get_xlim()
    assert [tick for tick in axes.get_xticks() if low <= tick <= high] == [-2, 0, 2, 4, 6]
