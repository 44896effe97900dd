"""Gathering the records of a run's steps into tables."""

import json
from collections import defaultdict
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path
from platform import python_version
from typing import Any

import pandas as pd

from rmtspca.benchmark.planning.plan import Plan, Unit
from rmtspca.benchmark.planning.registry import BASELINE
from rmtspca.benchmark.records import FORMAT, Record
from rmtspca.benchmark.results.layout import GROUPS, UNIT
from rmtspca.benchmark.results.tables import write_table
from rmtspca.common.errors import InputError

Rows = dict[str, Any]  # by table: a list of rows, or a frame
NO_LABELS = "The dataset has no labels, so classification and silhouette are skipped."


def write_group(plan: Plan, group: str) -> None:
    rows: Rows = defaultdict(list)
    {"design": _design, "spectrum": _spectrum, "noise_reduction": _noise_reduction, "scores": _scores}[group](
        plan, rows
    )
    for name in GROUPS[group]:
        write_table(Path(plan.results, "tables"), name, rows[name.removeprefix("detail/")])


def _take(rows: Rows, keys: dict[str, Any], record: Record) -> Record:
    for table, found in record.tables.items():
        rows[table] += [keys | row for row in found]
    return record


def _steps(plan: Plan, *kinds: str) -> Iterator[tuple[dict[str, Any], Record]]:
    for keys, folder in plan.shared_steps():
        if not kinds or ("dataset" in keys and Path(folder).name in kinds):
            yield keys, Record.read(folder)


def _design(plan: Plan, rows: Rows) -> None:
    records = [_take(rows, keys, record) for keys, record in _steps(plan, "counts", "full_set", "subsample")]
    if not rows["subsamples"]:
        reasons = dict.fromkeys(record.reason for record in records if record.reason)
        raise InputError(f"No dataset got as far as a subsample, so there is nothing to report. {' '.join(reasons)}")
    config = {key: value for key, value in plan.config.items() if key != "datasets"} | {"format": FORMAT}
    settings = pd.json_normalize(config).astype(object).iloc[0].to_dict() | {"datasets": plan.config["datasets"]}
    rows["settings"] = [{"key": key, "value": json.dumps(value, ensure_ascii=False)} for key, value in settings.items()]
    for name, entry in plan.datasets.items():
        title, simulated = entry.get("title", name), "simulate" in entry
        described = {
            "title": f"{title} (simulated)" if simulated and "simulated" not in title.lower() else title,
            "simulated": simulated,
            "labelled": plan.is_labelled(name),
            "cells": plan.cells(name),
            "qc": json.dumps({key: value for key, value in entry.get("qc", {}).items() if key != "mito_genes"}),
        }
        rows["datasets"].append(entry | described | {"dataset": name})
        for role in plan.config["gene_sets"]:
            if genes := plan.genes(name, role):
                rows["gene_sets"].append({"dataset": name, "role": role, "genes": genes})
    for method in plan.methods.values():
        shared = {key: getattr(method, key) for key in ("family", "input", "paper", "embedding", "full_set")}
        shared |= {
            "job": method.name,
            "environment": method.env or "core",
            "tuned": "trials" in method.settings,
        }
        for position, (row, label) in enumerate(method.rows.items()):
            curves = " ".join(method.curves) if position == 0 else ""
            rows["methods"].append(shared | {"method": row, "label": label, "curves": curves})


def _spectrum(plan: Plan, rows: Rows) -> None:
    for keys, record in _steps(plan, "spectrum"):
        if _take(rows, keys, record).status != "ok":
            rows["spectrum_gaps"].append(keys | _outcome(record))


def _noise_reduction(plan: Plan, rows: Rows) -> None:
    for (unit, name), fit in plan.fits.items():
        if fit.noise_reduction:
            record = _take(rows, unit._asdict(), Record.read(plan.folder(*unit, "scores", name)))
            if "noise_reduction" not in record.tables:
                reason = record.reason or record.details["left_out"].get("noise_reduction", "")
                gap = {"status": "failed" if record.status == "failed" else "skipped", "reason": reason}
                rows["noise_reduction_gaps"] += [
                    unit._asdict() | gap | {"method": row} for row in plan.methods[name].rows
                ]


def _scores(plan: Plan, rows: Rows) -> None:
    for keys, record in _steps(plan):
        rows["steps"].append(keys | _outcome(_take(rows, keys, record)) | {"step": record.step})
    for unit, name in plan.fits:
        _fit(plan, rows, unit, name)
    for unit, name in plan.unscored():
        rows["runs"] += [
            unit._asdict() | {"method": row, "status": "skipped", "reason": NO_LABELS}
            for row in plan.methods[name].rows
        ]
    rows["reference_sizes"] = [row for row in rows["stages"] if row["stage"].startswith("reference")]
    installed = sorted({(found.name.lower(), found.version) for found in metadata.distributions()})
    rows["versions"] += [
        {"environment": "core", "package": package, "version": version}
        for package, version in [("python", python_version()), *installed]
    ]
    if rows["classification"]:
        table = _beside_baseline(rows["classification"], "error", ["weights", "neighbours"])
        rows["classification"] = table.assign(gain=1 - table["error"] / table["baseline"].where(table["baseline"] > 0))
    if rows["silhouette"]:
        table = _beside_baseline(rows["silhouette"], "silhouette", [])
        difference = table["silhouette"] - table["baseline"]
        rows["silhouette"] = table.assign(
            difference=difference, gain=difference / table["baseline"].abs().where(table["baseline"] != 0)
        )


def _fit(plan: Plan, rows: Rows, unit: Unit, name: str) -> None:
    keys = unit._asdict() | {"method": name}
    fit, score = (_take(rows, keys, Record.read(plan.folder(*unit, kind, name))) for kind in ("methods", "scores"))
    outcome = _outcome(fit)
    if fit.status == "ok" and score.status != "ok":
        outcome |= {"status": score.status, "reason": score.reason, "log": score.log}
    elif fit.status == "ok":
        left_out = [
            *score.details["left_out"].values(),
            *([] if plan.is_labelled(unit.dataset) else [NO_LABELS]),
        ]
        outcome["reason"] = " ".join(left_out)
    rows["runs"] += [keys | outcome | {"method": row} for row in plan.methods[name].rows]


def _outcome(record: Record) -> dict[str, Any]:
    fields = {key: getattr(record, key) for key in ("status", "reason", "seconds", "peak_memory_mb", "log")}
    return fields | {"notes": " ".join(record.notes)}


def _beside_baseline(rows: list[dict[str, Any]], value: str, setting: list[str]) -> pd.DataFrame:
    """With PCA's value on the same replicate as the column `baseline`."""
    table, keys = pd.DataFrame(rows), [*UNIT, *setting]
    baseline = table.loc[table["method"] == BASELINE, [*keys, value]].rename(columns={value: "baseline"})
    return table.merge(baseline, on=keys, how="left")
