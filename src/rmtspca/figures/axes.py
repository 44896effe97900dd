"""The axes that the plots of methods share."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullLocator

from rmtspca.benchmark.results.tables import Tables
from rmtspca.figures import style


def percent_axis(
    axes: Axes,
    label: str,
    linear_within: float = 1,
    linear_decades: float = 0.7,
    wide_ticks: tuple[int, ...] = (),
) -> None:
    """A symmetric log axis. `wide_ticks` replace the powers of ten when it reaches beyond its linear part."""
    least, most = np.nan_to_num(axes.dataLim.intervalx, posinf=0, neginf=0)
    low, high = min(1.6 * least, -2), max(1.6 * most, 2)
    axes.set_xscale("symlog", linthresh=linear_within, linscale=linear_decades)
    axes.set(xlim=(low, high), xlabel=label)
    if max(-low, high) <= linear_within:  # the scale's own ticks would be the unrounded limits
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    elif wide_ticks:
        axes.set_xticks([tick for tick in wide_ticks if low <= tick <= high])
    axes.xaxis.set(
        major_formatter=lambda value, _: f"{value:g}".replace("-", "−"), minor_locator=NullLocator()
    )
    axes.tick_params(axis="x", labelsize=8)
    axes.axvline(0, color=style.GREY, ls="--", lw=1)
    axes.grid(axis="y", color="#EEEEEE")


def method_axis(axes: Axes, tables: Tables, methods: list[str]) -> None:
    axes.set_yticks(
        range(len(methods)), [style.method_label(tables, method, 48) for method in methods]
    )
    axes.set_ylim(len(methods) - 0.4, -0.6)
