"""report.html: one file, with everything inside it, that opens offline."""

import json
import re
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from rmtspca.benchmark.results.layout import ALL_DATASETS
from rmtspca.benchmark.results.tables import Tables
from rmtspca.common.pages import data_uri, write_page
from rmtspca.figures.headline import formatted_leaderboard, study_board

TEMPLATES = [
    Path(__file__).with_name("report.html.jinja"),
    Path(__file__).parents[1] / "common/page.html.jinja",
]
LARGEST_ATTACHMENT = 2e6  # bytes
CAPPED = {"bipca": "BiPCA", "glmpca": "GLM-PCA", "scvi": "scVI"}


def write_report(page: Path, tables: Tables, figures: list[dict[str, Any]]) -> None:
    datasets = tables["datasets"]
    titles = dict(zip(datasets["dataset"], datasets["title"], strict=True))
    outcomes = pd.concat([tables["runs"], tables["steps"].assign(method=tables["steps"]["step"])])
    causes = outcomes[outcomes["status"] == "failed"].groupby(
        ["reason", "log"], as_index=False, sort=False
    )
    remarks = outcomes[outcomes["status"] != "failed"].assign(
        remark=lambda rows: (rows["reason"] + " " + rows["notes"]).str.strip()
    )
    names = sorted({path.stem for path in tables.folder.glob("*.tsv") if path.stem[0] != "."})
    made = (
        outcomes[outcomes["code"] != ""]
        .groupby(["method", "version", "commit", "code"], as_index=False)
        .size()
    )
    claims = tables["claims"].assign(
        dataset=tables["claims"]["dataset"].map(titles | {ALL_DATASETS: "mean"})
    )
    write_page(
        page,
        TEMPLATES[0],
        name=tables.setting("name"),
        datasets=datasets.assign(dataset=datasets["title"])[["dataset", "technology", "credit"]],
        claims=claims[claims["verdict"] != "not run"],
        claims_not_run=claims[claims["verdict"] == "not run"]
        .groupby("statement", sort=False)["dataset"]
        .agg(_listed),
        leaderboards=_formatted(tables, "leaderboard", "PCA", titles),
        unselected=_formatted(tables, "leaderboard_unselected", "scanpy", titles),
        studies=_study_boards(tables, titles),
        cut_down=tables["methods"]
        .query("cut_down != ''")
        .merge(tables["runs"][["method"]].drop_duplicates()),
        gene_caps={
            name: tables.setting(f"unselected.gene_caps.{key}") for key, name in CAPPED.items()
        },
        metrics=tables["metrics"]
        .groupby("metric", sort=False)
        .agg({"label": "first", "description": "first"}),
        figures=[
            entry
            | {
                "image": ""
                if entry["not_run"]
                else data_uri(page.parent / f"figures/{entry['name']}.png", "image/png")
            }
            for entry in sorted(figures, key=_place)
        ],
        summaries={
            "Subsamples": tables["subsamples"],
            "KS distances": _with_interval(tables["summary_spectrum"]),
            "Noise reduction at the chosen penalty": _with_interval(
                tables.select("summary_noise_reduction", point="chosen")
            ),
            "k-NN error, and mean gain over PCA": _with_interval(
                tables.select(
                    "summary_classification",
                    weights="distance",
                    neighbours=tables.nearest_neighbours(),
                )
            ),
            "The label-free check against the held-out noise reduction": tables[
                "summary_check_as_used"
            ],
            "The same, with the over-penalised fits that nobody would use": tables["summary_check"],
            "Its comparison with scanpy's recipe, against the labels": tables[
                "summary_check_against_scanpy"
            ],
        },
        qc_checks=tables["qc_checks"],
        attachments={
            file.name: data_uri(file, "text/tab-separated-values")
            if file.stat().st_size < LARGEST_ATTACHMENT
            else None
            for file in (tables.folder / f"{name}.tsv" for name in names)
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
        made=made.rename(columns={"method": "method or step", "size": "results"}),
        made_by=made[made["code"] != "unknown"][["version", "commit"]].drop_duplicates(),
        of_unknown_code=_listed(made.loc[made["code"] == "unknown", "method"]),
        versions=tables["versions"].groupby("environment"),
        config=yaml.safe_dump(
            {key: json.loads(value) for key, value in tables["settings"].to_numpy()},
            sort_keys=False,
            allow_unicode=True,
        ),
    )


def _formatted(
    tables: Tables, name: str, baseline: str, titles: dict[str, str]
) -> dict[str, pd.DataFrame]:
    return {
        titles.get(dataset, f"Mean over {', '.join(titles.values())}"): formatted_leaderboard(
            tables, board, baseline
        )
        for dataset, board in tables[name].groupby("dataset", sort=False)
        if dataset != ALL_DATASETS or len(titles) > 1
    }


def _study_boards(tables: Tables, titles: dict[str, str]) -> dict[str, dict[str, pd.DataFrame]]:
    summary, boards = tables["summary_studies"], {}
    for track, rows in summary.groupby("track", sort=False):
        shown = {name: title for name, title in titles.items() if name in set(rows["dataset"])}
        shown = (
            {ALL_DATASETS: f"Mean over {', '.join(shown.values())}"} if len(shown) > 1 else {}
        ) | shown
        boards[track] = {title: study_board(summary, track, name) for name, title in shown.items()}
    return boards


def _place(entry: dict[str, Any]) -> tuple[Any, ...]:
    """The opening figures in their order, and the supplement last and by number."""
    number = re.match(r"figS(\d+)", entry["name"])
    return entry["opening"], int(number[1]) if number else 0, entry["name"]


def _listed(names: pd.Series) -> str:
    return ", ".join(dict.fromkeys(names))


def _with_interval(summary: pd.DataFrame) -> pd.DataFrame:
    return summary.drop(columns="standard_error").rename(columns={"interval": "± (95%)"})
