"""Time ours beside its peers, and write speed.tsv and speed.png."""

import argparse
import os
import platform
import sys
from collections.abc import Iterator
from pathlib import Path

import anndata
import matplotlib
import numpy as np
import pandas as pd
from matplotlib.ticker import NullLocator

from rmtspca.benchmark.data.simulate import simulate_counts
from rmtspca.benchmark.freshness.packages import release
from rmtspca.common.atomic import atomic_path, write_text
from rmtspca.common.errors import InputError
from rmtspca.figures import style
from speed import against_peers, datasets, from_disk, in_memory, studies
from speed.timing import Row

PARTS = ("memory", "disk", "peers", "study", "large-study")
COLUMNS = (
    "part",
    "data",
    "cells",
    "genes",
    "rank",
    "work",
    "peer",
    "seconds",
    "peer_seconds",
    "ratio",
    "target_ratio",
    "met",
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--only",
        nargs="+",
        choices=PARTS,
        default=PARTS,
        help="the parts to run (all); the others keep their rows",
    )
    parser.add_argument(
        "--data", type=Path, help="an h5ad whose X is log-normalised, in place of the built-in sets"
    )
    parser.add_argument(
        "--against", metavar="PYTHON", help="of another install of rmtspca, to race on all genes"
    )
    parser.add_argument("--output", type=Path, default=Path("results/bench"))
    arguments, rows = parser.parse_args(), []
    for part, (data, found) in (
        (name, pair) for name in arguments.only for pair in _measured(name, arguments)
    ):
        verdict = (
            ""
            if found["target_ratio"] is None
            else f" (target {found['target_ratio']:.2g}, {'met' if found['met'] else 'MISSED'})"
        )
        print(
            "{0}, {work}: {seconds:.3g} s, {ratio:.3g} × {peer}{1} {agreement}".format(
                data, verdict, **found
            ),
            flush=True,
        )
        rows.append({"part": part, "data": data} | found)
    speed = pd.DataFrame(rows).reindex(columns=[*COLUMNS, "peak_memory_mb", "agreement"])
    speed = speed.assign(
        machine=f"{platform.machine()}, {os.cpu_count()} cores", commit=release()["commit"]
    )
    if (earlier := arguments.output / "speed.tsv").exists() and "part" in (
        kept := pd.read_table(earlier)
    ):
        speed = pd.concat([kept[~kept["part"].isin(arguments.only)], speed])
        speed = speed.sort_values("part", key=lambda parts: parts.map(PARTS.index), kind="stable")
    speed = speed.astype(dict.fromkeys(("cells", "genes", "rank", "peak_memory_mb"), "Int64"))
    write_text(
        arguments.output / "speed.tsv", speed.to_csv(sep="\t", index=False, float_format="%.4g")
    )
    with matplotlib.rc_context(style.STYLE):
        _plot(speed, arguments.output / "speed.png")


def _measured(part: str, arguments: argparse.Namespace) -> Iterator[tuple[str, Row]]:
    own = anndata.read_h5ad(arguments.data).X if arguments.data else None
    if part == "memory" and own is not None:
        yield from ((arguments.data.name, found) for found in in_memory.against_scanpy(own, {}))
    elif part == "memory":
        for name in datasets.REAL_SETS:
            yield from ((name, found) for found in _on_real_set(name, arguments.against))
        for found in in_memory.against_scanpy(
            datasets.of_rank_100(), {"Bayes + 8": 30, "FISTA": 30}
        ):
            yield "simulated, high rank", found
    if part == "disk":
        yield from (("simulated atlas", found) for found in from_disk.from_disk())
    for name in datasets.REAL_SETS if part == "study" else ():
        if (cells := _real_cells(name)) is not None:
            yield from ((name, found) for found in studies.against_the_usual(cells))
    if part == "large-study":
        yield from (("simulated study", found) for found in from_disk.study_from_disk())
    if part == "peers":
        X = datasets.prepared(simulate_counts(3000, 8800).X) if own is None else own
        for found in against_peers.on_given_data(X):
            yield (
                "simulated" if own is None else arguments.data.name,
                found | {"cells": X.shape[0], "genes": X.shape[1]},
            )


def _real_cells(name: str) -> anndata.AnnData | None:
    try:
        return datasets.real_cells(name)
    except InputError as error:
        print(f"{name} is left out. {error}", file=sys.stderr)
        return None


def _on_real_set(name: str, other_python: str | None) -> Iterator[Row]:
    if (cells := _real_cells(name)) is None:
        return
    counts = cells.X
    yield from in_memory.against_scanpy(
        X := datasets.prepared(counts), {"Bayes + 8": 5, "FISTA": 10}
    )
    few = datasets.prepared(counts[np.random.default_rng(0).permutation(counts.shape[0])[:5000]])
    yield from in_memory.against_scanpy(few, {"Bayes + 8": 5}, ["Bayes + 8"])
    if name == datasets.REAL_SETS[0]:
        yield in_memory.first_fit(X)
        if other_python:
            drawn = np.random.default_rng(0).permutation(counts.shape[0])[:3000]
            yield in_memory.against_release(datasets.prepared(counts[drawn], None), other_python)


def _plot(speed: pd.DataFrame, path: Path) -> None:
    figure = style.new_figure(9.5, 1.1 + 0.22 * len(speed))
    axes, places = figure.subplots(), np.arange(len(speed))
    axes.plot(speed["ratio"], places, "o", color=style.BLUE, label="measured")
    axes.plot(
        speed["target_ratio"],
        places,
        "|",
        color=style.RED,
        markersize=11,
        mew=2,
        label="target: at most",
    )
    names = [
        f"{row.data}, {row.cells:,} cells: {row.work} / {row.peer}" for row in speed.itertuples()
    ]
    axes.set_yticks(places, [style.plain(name) for name in names], size=8)
    axes.set(xscale="log", xlabel="our time / the peer's", ylim=(len(speed) - 0.5, -0.5))
    axes.xaxis.set(major_formatter="{x:g}", minor_locator=NullLocator())
    axes.axvline(1, color=style.GREY, ls="--", lw=1)
    axes.grid(axis="y", color="#EEEEEE")
    figure.legend(loc="outside upper right", ncols=2)
    with atomic_path(path) as draft:
        figure.savefig(draft, dpi=130)


if __name__ == "__main__":
    main()
