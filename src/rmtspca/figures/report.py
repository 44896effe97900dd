"""report.html: one file, with everything inside it, that opens offline.

Each function that `write_report` calls gives the template the values of one section. `jobs` are
the rows of runs.tsv and steps.tsv together, with a data step's name in place of a method's.
"""

import json
import re
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from rmtspca.benchmark.results.layout import ALL_DATASETS
from rmtspca.benchmark.results.tables import Tables
from rmtspca.benchmark.results.tracks import TRACKS
from rmtspca.common.pages import data_uri, write_page
from rmtspca.figures import notes
from rmtspca.figures.boards import Board, as_text

TEMPLATE = Path(__file__).with_name("report.html.jinja")
TEMPLATES = [TEMPLATE, Path(__file__).parents[1] / "common/page.html.jinja"]
LARGEST_ATTACHMENT = 2e6  # bytes; a larger table would make the page slow to open
# The labels of the methods that may get fewer genes, by their key in `unselected.gene_caps`.
CAPPED_METHODS = {"bipca": "BiPCA", "glmpca": "GLM-PCA", "scvi": "scVI"}


def write_report(page: Path, tables: Tables, figures: list[dict[str, Any]]) -> None:
    """Write the report. `figures` are the catalogue's entries, with what `render` said of each."""
    steps = tables["steps"].assign(method=tables["steps"]["step"])
    jobs = pd.concat([tables["runs"], steps])
    write_page(
        page,
        TEMPLATE,
        title=tables.setting("title") or f"Benchmark: {tables.setting('name')}",
        compare_with_paper=tables.setting("compare_with_paper"),
        **_leaderboards(tables),
        **_figures(figures, page.parent / "figures"),
        **_claims(tables),
        **_tables(tables),
        **_failures(jobs),
        **_times_and_versions(tables, jobs),
    )


def _titles(tables: Tables) -> pd.Series:
    """Return each dataset's title, followed by its name where another has the same."""
    titles = tables["datasets"].set_index("dataset")["title"]
    return titles.mask(titles.duplicated(keep=False), titles + " (" + titles.index + ")")


def _leaderboards(tables: Tables) -> dict[str, Any]:
    """Return the leaderboards as text, by track and dataset title, and what explains them."""
    titles = _titles(tables)
    leaderboards: dict[Any, dict[str, pd.DataFrame]] = {}
    for track in TRACKS.values():
        board = Board(tables, track)
        shown = {titles[dataset]: dataset for dataset in board.datasets}
        if len(shown) > 1:
            shown = {f"Mean over {', '.join(shown)}": ALL_DATASETS} | shown
        if shown:
            leaderboards[track] = {
                title: as_text(board.rows.xs(dataset), board.scores)
                for title, dataset in shown.items()
            }
    jobs_run = set(tables["methods"].merge(tables["runs"], on="method")["job"])
    return {
        "leaderboards": leaderboards,
        "cuts": notes.cuts(tables, tables["runs"]["method"]),
        "gene_caps": {
            label: tables.setting(f"unselected.gene_caps.{key}")
            for key, label in CAPPED_METHODS.items()
            if any(job.startswith(key) for job in jobs_run)
        },
        "descriptions": tables["metrics"].groupby("metric", sort=False)["description"].first(),
    }


def _figures(figures: list[dict[str, Any]], folder: Path) -> dict[str, Any]:
    """Return the figures that were drawn, in their order and with their pictures, and the rest."""
    in_order = sorted(figures, key=_place)
    return {
        "figures": [
            entry | {"image": data_uri(folder / f"{entry['name']}.png", "image/png")}
            for entry in in_order
            if not entry["not_run"]
        ],
        "figures_not_run": [entry for entry in in_order if entry["not_run"]],
    }


def _place(entry: dict[str, Any]) -> tuple[int, int, str]:
    """Sort figures by their `opening`, then by their number in the supplement, then by name."""
    in_supplement = re.match(r"figS(\d+)", entry["name"])
    number = int(in_supplement[1]) if in_supplement else 0
    return entry["opening"], number, entry["name"]


def _claims(tables: Tables) -> dict[str, Any]:
    """Return the verdicts, and for each claim the datasets on which it was not run."""
    titles = dict(_titles(tables)) | {ALL_DATASETS: "mean"}
    claims = tables["claims"].assign(dataset=tables["claims"]["dataset"].map(titles))
    was_run = claims["verdict"] != "not run"
    return {
        "claims": claims[was_run],
        "claims_not_run": claims[~was_run].groupby("statement", sort=False)["dataset"].agg(_listed),
    }


def _tables(tables: Tables) -> dict[str, Any]:
    """Return the datasets, the summaries that have rows, and the tables as attachments."""
    k = tables.scored_neighbours_near()
    summaries = {
        "Subsamples": tables["subsamples"],
        "KS distances": _with_interval(tables["summary_spectrum"]),
        "Noise reduction at the chosen penalty": _with_interval(
            tables.select("summary_noise_reduction", point="chosen")
        ),
        "k-NN error, and mean gain over the baseline": _with_interval(
            tables.select("summary_classification", weights="distance", neighbours=k)
        ),
        "The label-free check against the held-out noise reduction": tables[
            "summary_check_as_used"
        ],
        "The same, with over-penalised fits": tables["summary_check"],
        "Its comparison with scanpy, against the labels": tables["summary_check_against_scanpy"],
    }
    files = sorted(tables.folder.glob("[!.]*.tsv"))  # without hidden files
    if not tables.setting("compare_with_paper"):
        files.remove(tables.folder / "claims.tsv")
    datasets = tables["datasets"].assign(dataset=tables["datasets"]["title"])
    return {
        "datasets": datasets[["dataset", "technology", "credit"]],
        "qc_checks": tables["qc_checks"],
        "summaries": {title: table for title, table in summaries.items() if not table.empty},
        "attachments": {file.name: _link_to(file) for file in files},
    }


def _with_interval(summary: pd.DataFrame) -> pd.DataFrame:
    """Return a summary with its interval under a plain heading, and no standard error."""
    return summary.drop(columns="standard_error").rename(columns={"interval": "± (95%)"})


def _link_to(file: Path) -> str | None:
    """Return a link that holds a table, or None if that is too large."""
    if file.stat().st_size > LARGEST_ATTACHMENT:
        return None
    return data_uri(file, "text/tab-separated-values")


def _failures(jobs: pd.DataFrame) -> dict[str, Any]:
    """Return each cause of failure, and each reason or warning of the other jobs, once."""
    has_failed = jobs["status"] == "failed"
    causes = jobs[has_failed].groupby(["reason", "log"], as_index=False, sort=False)
    others = jobs[~has_failed]
    others = others.assign(remark=(others["reason"] + " " + others["notes"]).str.strip())
    remarks = others[others["remark"] != ""].groupby(
        ["dataset", "status", "remark"], as_index=False
    )
    return {
        "failures": causes.agg(dataset=("dataset", "first"), affected=("method", _listed)),
        "remarks": remarks.agg(affected=("method", _listed)),
    }


def _times_and_versions(tables: Tables, jobs: pd.DataFrame) -> dict[str, Any]:
    """Return what each kind of job took, and the code, packages and config behind the results."""
    timed = jobs.dropna(subset="seconds").groupby("method", as_index=False)
    origins = jobs[jobs["code"] != ""].groupby(["method", "version", "commit", "code"])
    origins = origins.size().reset_index(name="results")
    is_unknown = origins["code"] == "unknown"
    config = {row.key: json.loads(row.value) for row in tables["settings"].itertuples()}
    return {
        "times": timed.agg(
            jobs=("seconds", "count"),
            median_seconds=("seconds", "median"),
            longest_seconds=("seconds", "max"),
            peak_memory_mb=("peak_memory_mb", "max"),
        ),
        "origins": origins.rename(columns={"method": "method or step"}),
        "releases": origins.loc[~is_unknown, ["version", "commit"]].drop_duplicates(),
        "of_unknown_code": _listed(origins.loc[is_unknown, "method"]),
        "versions": tables["versions"].groupby("environment"),
        "config": yaml.safe_dump(config, sort_keys=False, allow_unicode=True),
    }


def _listed(names: pd.Series) -> str:
    """Join names with commas, each once."""
    return ", ".join(dict.fromkeys(names))
