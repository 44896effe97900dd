"""The axes that several figures share."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from rmtspca.benchmark.results.tables import Tables
from rmtspca.figures import style

LEAST_PERCENT = 2  # that an axis reaches on each side of zero
PERCENT_MARGIN = 1.6  # the factor by which it reaches beyond its data
LEAST_SECONDS = 0.02  # a logarithmic axis shows anything quicker at this time
MOST_DECADES_WITH_THREES = 2.5  # a longer logarithmic axis has ticks at the powers of ten alone


def round_ticks(axes: Axes, most: int = 5) -> None:
    """Put at most `most` steps between the x axis's ticks, each 1, 2 or 5 times a power of ten."""
    axes.xaxis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10], min_n_ticks=3))


def zero_line(axes: Axes) -> None:
    """Draw the dashed line at which a method is level with the baseline."""
    axes.axvline(0, color=style.GREY, ls="--", lw=1)


def percent_axis(
    axes: Axes,
    label: str,
    linear_within: float = 1,
    linear_decades: float = 0.7,
    wide_ticks: tuple[int, ...] = (),
) -> None:
    """Make the x axis linear near zero and logarithmic beyond, around what has been drawn.

    It is linear up to ± `linear_within`, and each half of that is about as long as `linear_decades`
    powers of ten. If the axis reaches further, any `wide_ticks` replace the usual ticks.
    """
    # The limits are infinite if nothing has been drawn.
    least, greatest = np.nan_to_num(axes.dataLim.intervalx, posinf=0, neginf=0)
    low = min(PERCENT_MARGIN * least, -LEAST_PERCENT)
    high = max(PERCENT_MARGIN * greatest, LEAST_PERCENT)
    axes.set_xscale("symlog", linthresh=linear_within, linscale=linear_decades)
    axes.set(xlim=(low, high), xlabel=label)
    if max(-low, high) <= linear_within:
        round_ticks(axes)  # the scale's own ticks would be the unrounded limits
    elif wide_ticks:
        axes.set_xticks([tick for tick in wide_ticks if low <= tick <= high])
    axes.xaxis.set_major_formatter(lambda value, _: f"{value:g}".replace("-", "−"))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.tick_params(axis="x", labelsize=8)
    zero_line(axes)


def log_axis(axes: Axes, label: str, steps: tuple[int, ...] = (1, 3)) -> None:
    """Make the x axis logarithmic around what has been drawn, with ticks as plain numbers.

    It spans at least a factor of four, so that a small difference does not look large. A short
    axis has ticks at `steps` times the powers of ten.
    """
    least, greatest = axes.dataLim.intervalx
    if not 0 < least <= greatest:  # nothing has been drawn
        least = greatest = 1
    axes.set(xlim=(least / 2, greatest * 2), xscale="log", xlabel=label)
    n_decades = np.ptp(np.log10(axes.get_xlim()))
    if n_decades > MOST_DECADES_WITH_THREES:
        steps = (1,)
    axes.xaxis.set_major_locator(LogLocator(subs=steps, numticks=6))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_locator(NullLocator())


def row_axis(axes: Axes, labels: list[str]) -> None:
    """Label the y axis with one row for each text, from the top down."""
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.5, -0.5)


def method_axis(axes: Axes, tables: Tables, methods: list[str]) -> None:
    """Label the y axis with one row for each method, from the top down."""
    row_axis(axes, [style.method_label(tables, method, width=48) for method in methods])


def dataset_axis(axes: Axes, tables: Tables, datasets: list[str]) -> None:
    """Label the x axis with the datasets. More than two stand upright, to keep them apart."""
    places = range(len(datasets))
    if len(datasets) <= 2:
        width = 32 // len(datasets)
        axes.set_xticks(
            places, [style.title_with_technology(tables, name, width) for name in datasets]
        )
    else:
        width, most_lines = (16, 3) if len(datasets) < 6 else (24, 2)
        titles = [style.dataset_title(tables, name, width, most_lines) for name in datasets]
        axes.set_xticks(places, titles, rotation=90, size=8, linespacing=1)
    axes.set_xlim(-0.6, len(datasets) - 0.4)
