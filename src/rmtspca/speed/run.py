"""Time ours beside its peers, and write speed.tsv, scaling.tsv and speed.png."""

import argparse
import os
import platform
from pathlib import Path

import anndata
import matplotlib
import pandas as pd

from rmtspca.common.atomic import atomic_path, write_text
from rmtspca.figures import style
from rmtspca.speed import cases


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="an h5ad whose X is log-normalised; by default simulated cells")
    parser.add_argument("--output", type=Path, default=Path("results/bench"))
    arguments = parser.parse_args()
    X = anndata.read_h5ad(arguments.data).X if arguments.data else cases.simulated(3000, 8800, 2000)
    source = arguments.data.name if arguments.data else "simulated"
    rows = [_announced(found, source) for found in cases.on_given_data(X)]
    growth = cases.scaling()
    rows.append(_announced(cases.scaling_row(growth), "simulated"))
    wide = cases.simulated(3000, 16500, 10000, depth=2000)
    speed = pd.DataFrame([*rows, _announced(cases.against_scanpy(wide, 6), "simulated")])
    speed["machine"] = f"{platform.machine()}, {os.cpu_count()} cores"
    for name, table in (("speed", speed), ("scaling", pd.DataFrame(growth))):
        write_text(arguments.output / f"{name}.tsv", table.to_csv(sep="\t", index=False, float_format="%.4g"))
    with matplotlib.rc_context(style.STYLE):
        _plot(speed, pd.DataFrame(growth), arguments.output / "speed.png")


def _announced(row: cases.Row, data: str) -> cases.Row:
    verdict = "met" if row["met"] else "MISSED"
    print(
        "{work}: {seconds:.3g} s, {ratio:.3g} × {peer} (target {target_ratio:g}, {0}) {agreement}".format(
            verdict, **row
        ),
        flush=True,
    )
    return row | {"data": data}


def _plot(speed: pd.DataFrame, growth: pd.DataFrame, path: Path) -> None:
    figure = style.new_figure(12, 3.8)
    ratios, seconds, memory = figure.subplots(1, 3, width_ratios=[1.3, 1, 1])
    names = speed["work"] + "\nagainst " + speed["peer"]
    ratios.plot(speed["ratio"], names, "o", color=style.BLUE, label="measured")
    ratios.plot(
        speed["target_ratio"],
        names,
        "|",
        color=style.RED,
        markersize=14,
        markeredgewidth=2,
        label="target: at most",
    )
    ratios.set(xscale="log", xlabel="our time / the peer's", ylim=(len(names) - 0.5, -0.5))
    ratios.grid(axis="y", color="#EEEEEE")
    ratios.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
    seconds.loglog(growth["cells"], growth["seconds"], "o-", color=style.BLUE)
    seconds.set(xlabel="simulated cells, 2,000 genes", ylabel="seconds for a fit")
    seconds.yaxis.set_major_formatter("{x:g}")
    memory.semilogx(growth["cells"], growth["peak_memory_mb"], "o-", color=style.BLUE, label="peak of the process")
    memory.semilogx(growth["cells"], growth["input_mb"], "s--", color=style.GREY, label="input")
    memory.set(xlabel="simulated cells, 2,000 genes", ylabel="memory, MB")
    memory.legend()
    with atomic_path(path) as draft:
        figure.savefig(draft, dpi=130)
