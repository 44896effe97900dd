"""report.html: one file, with everything inside it, that opens offline."""

import json
from pathlib import Path

import pandas as pd
import yaml

from rmtspca.benchmark.results.layout import COLUMNS
from rmtspca.benchmark.results.summaries import ALL_DATASETS
from rmtspca.benchmark.results.tables import Tables
from rmtspca.common.pages import data_uri, write_page
from rmtspca.figures.catalogue import caption, figure_names

LARGEST_ATTACHMENT = 2e6  # bytes


def write_report(results: Path) -> None:
    tables = Tables(results / "tables")
    datasets = tables["datasets"]
    titles = dict(zip(datasets["dataset"], datasets["title"], strict=True))
    outcomes = pd.concat([tables["runs"], tables["steps"].assign(method=tables["steps"]["step"])])
    causes = outcomes[outcomes["status"] == "failed"].groupby(["reason", "log"], as_index=False, sort=False)
    remarks = outcomes[outcomes["status"] != "failed"].assign(
        remark=lambda rows: (rows["reason"] + " " + rows["notes"]).str.strip()
    )
    files = [tables.folder / f"{name}.tsv" for name in COLUMNS if "/" not in name]
    write_page(
        results / "report.html",
        Path(__file__).with_name("report.html.jinja"),
        name=tables.setting("name"),
        datasets=datasets.assign(dataset=datasets["title"])[["dataset", "technology", "credit"]],
        claims=tables["claims"].assign(dataset=tables["claims"]["dataset"].map(titles)),
        leaderboards={
            titles.get(dataset, f"Mean over {', '.join(titles.values())}"): formatted_leaderboard(board)
            for dataset, board in tables["leaderboard"].groupby("dataset", sort=False)
            if dataset != ALL_DATASETS or len(titles) > 1
        },
        figures=[
            (name, *caption(name), data_uri(results / f"figures/{name}.png", "image/png"))
            for name in figure_names(datasets.loc[datasets["labelled"], "dataset"])
        ],
        summaries={
            "Subsamples": tables["subsamples"],
            "KS distances": tables["summary_spectrum"],
            "Noise reduction at the chosen penalty": tables.select("summary_noise_reduction", point="chosen"),
            "k-NN error, and mean gain over PCA": tables.select(
                "summary_classification", weights="distance", neighbours=tables.nearest_neighbours()
            ),
            "The label-free check against the held-out noise reduction": tables["summary_check"],
        },
        qc_checks=tables["qc_checks"],
        attachments={
            file.name: data_uri(file, "text/tab-separated-values") if file.stat().st_size < LARGEST_ATTACHMENT else None
            for file in files
        },
        failures=causes.agg(dataset=("dataset", "first"), affected=("method", _listed)),
        remarks=remarks[remarks["remark"] != ""]
        .groupby(["dataset", "status", "remark"], as_index=False)
        .agg(affected=("method", _listed)),
        times=outcomes.dropna(subset="seconds")
        .groupby("method", as_index=False)
        .agg(
            jobs=("seconds", "count"),
            median_seconds=("seconds", "median"),
            longest_seconds=("seconds", "max"),
            peak_memory_mb=("peak_memory_mb", "max"),
        ),
        versions=tables["versions"].groupby("environment"),
        config=yaml.safe_dump(
            {key: json.loads(value) for key, value in tables["settings"].to_numpy()},
            sort_keys=False,
            allow_unicode=True,
        ),
    )


def _listed(names: pd.Series) -> str:
    return ", ".join(dict.fromkeys(names))


def formatted_leaderboard(board: pd.DataFrame) -> pd.DataFrame:
    def with_error(name: str, factor: float = 100, digits: int = 1) -> list[str]:
        return [
            ""
            if pd.isna(mean)
            else f"{factor * mean:+z.{digits}f}" + ("" if pd.isna(error) else f" ± {factor * error:.{digits}f}")
            for mean, error in zip(board[name], board[f"{name}_se"], strict=True)
        ]

    columns = {
        "method": board["label"].tolist(),
        "noise reduction, %": with_error("noise_reduction"),
        "held out, %": with_error("held_out"),
        "k-NN gain, %": with_error("knn_gain"),
        "silhouette − PCA's": with_error("silhouette_difference", 1, 3),
        "CPU s": [f"{seconds:.0f}" for seconds in board["cpu_seconds"]],
        "MB": [f"{megabytes:.0f}" for megabytes in board["peak_memory_mb"]],
        "fits": board["replicates"].tolist(),
    }
    return pd.DataFrame(columns)
