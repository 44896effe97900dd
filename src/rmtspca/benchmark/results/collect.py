"""Gathering the records of a run's jobs into the rows of its tables."""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from rmtspca.benchmark.freshness.packages import installed, release
from rmtspca.benchmark.planning.metrics import Metric
from rmtspca.benchmark.planning.plan import NO_LABELS, Plan, Unit
from rmtspca.benchmark.planning.registry import (
    BASELINE,
    HALF,
    UNSELECTED,
    UNSELECTED_BASELINE,
    Method,
)
from rmtspca.benchmark.records import FORMAT, Record
from rmtspca.benchmark.results.layout import UNIT
from rmtspca.benchmark.units import LACKING, STUDY_TRACKS
from rmtspca.common.errors import InputError

Row = dict[str, Any]
Rows = dict[str, list[Row]]  # by table


def design_tables(plan: Plan, records: list[Record]) -> Rows:
    rows = _measured(records)
    if not rows["subsamples"]:
        reasons = dict.fromkeys(record.reason for record in records if record.reason)
        raise InputError(
            f"No dataset got as far as a subsample, so there is nothing to report. {' '.join(reasons)}"
        )
    config = {key: value for key, value in plan.config.items() if key != "datasets"} | {
        "format": FORMAT
    }
    settings = dict(_flattened(config)) | {"datasets": plan.config["datasets"]}
    rows["settings"] = [
        {"key": key, "value": json.dumps(value, ensure_ascii=False)}
        for key, value in settings.items()
    ]
    for name, entry in plan.datasets.items():
        title, simulated = entry.get("title", name), "simulate" in entry
        described = {
            "title": f"{title} (simulated)"
            if simulated and "simulated" not in title.lower()
            else title,
            "simulated": simulated,
            "labelled": plan.is_labelled(name),
            "cells": plan.cells(name),
            "qc": json.dumps(
                {key: value for key, value in entry.get("qc", {}).items() if key != "mito_genes"}
            ),
        }
        rows["datasets"].append(entry | described | {"dataset": name})
        for role in (*plan.config["gene_sets"], UNSELECTED, HALF, *STUDY_TRACKS, LACKING):
            if genes := plan.genes(name, role):
                rows["gene_sets"].append({"dataset": name, "role": role, "genes": genes})
    rows["methods"] = [row for method in plan.methods.values() for row in _method_rows(method)]
    rows["metrics"] = [row for metric in plan.metrics.values() for row in _metric_rows(metric)]
    return rows


def spectrum_tables(plan: Plan, records: list[Record]) -> Rows:
    gaps = [record.keys | _outcome(record) for record in records if record.status != "ok"]
    return _measured(records) | {"spectrum_gaps": gaps}


def noise_reduction_tables(plan: Plan, records: list[Record]) -> Rows:
    rows = _compared(plan, _measured(records))
    for record in records:
        if "noise_reduction" not in record.tables:
            reason = record.reason or record.details["left_out"].get("noise_reduction", "")
            gap = record.keys | {
                "status": "failed" if record.status == "failed" else "skipped",
                "reason": reason,
            }
            rows["noise_reduction_gaps"] += [
                gap | {"method": row} for row in plan.methods[record.keys["method"]].rows
            ]
    return rows


def scores_tables(plan: Plan, records: list[Record]) -> Rows:
    rows, outcomes = _compared(plan, _measured(records)), {}
    for record in records:
        if record.step == "score":
            left_out = [record.reason, *record.details.get("left_out", {}).values()]
            is_unlabelled = (
                not plan.is_labelled(record.keys["dataset"]) and not Unit.of(record.keys).track
            )
            left_out += [NO_LABELS] * (record.status == "ok" and is_unlabelled)
            reason = " ".join(dict.fromkeys(left_out))
            outcomes[Unit.of(record.keys), record.keys["method"]] = _outcome(record) | {
                "reason": reason
            }
        else:
            keys = {"method": record.keys.get("env")} | record.keys
            rows["steps"].append(keys | _outcome(record) | {"step": record.step})
    outcomes |= {
        key: {"status": "skipped", "reason": reason} for key, reason in plan.not_run().items()
    }
    for (unit, name), outcome in outcomes.items():
        rows["runs"] += [
            unit._asdict() | outcome | {"method": row} for row in plan.methods[name].rows
        ]
    cuts = {row: method.cut_down for method in plan.methods.values() for row in method.rows}
    for name in (name for name, metric in plan.metrics.items() if metric.track):
        rows[name] = [row | {"cut_down": cuts[row["method"]]} for row in rows[name]]
    rows["reference_sizes"] = [
        row for row in rows["stages"] if row["stage"].startswith("reference")
    ]
    core = {"commit": release()["commit"], "rmtspca": release()["version"]} | installed()
    rows["versions"] += [
        {"environment": "core", "package": name, "version": found} for name, found in core.items()
    ]
    return rows


def _measured(records: list[Record]) -> Rows:
    rows: Rows = defaultdict(list)
    for record in records:
        for table, found in record.tables.items():
            rows[table] += [record.keys | row for row in found]
    return rows


def _compared(plan: Plan, rows: Rows) -> Rows:
    """Each metric's first value against the track's baseline on the same replicate. A positive gain is the better."""
    for name, metric in (
        (name, metric) for name, metric in plan.metrics.items() if metric.against_pca
    ):
        keys, value = [*UNIT, *metric.by], metric.values[0]
        baseline = {
            tuple(row[key] for key in keys): row[value] for row in rows[name] if _is_baseline(row)
        }
        for row in rows[name]:
            if (of_pca := baseline.get(tuple(row[key] for key in keys))) is not None and row[
                value
            ] is not None:
                lead = row[value] - of_pca if metric.better == "higher" else of_pca - row[value]
                row |= {
                    "difference": row[value] - of_pca,
                    "gain": lead / abs(of_pca) if of_pca else None,
                }
    return rows


def _is_baseline(row: Row) -> bool:
    return row["method"] == (UNSELECTED_BASELINE if Unit.of(row).is_unselected else BASELINE)


def _flattened(config: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in config.items():
        yield from (
            _flattened(value, f"{prefix}{key}.")
            if isinstance(value, Mapping)
            else [(prefix + key, value)]
        )


def _method_rows(method: Method) -> Iterator[Row]:
    for position, (row, label) in enumerate(method.rows.items()):
        yield (
            {
                "method": row,
                "label": label,
                "family": method.family,
                "job": method.name,
                "input": method.input,
            }
            | {
                "environment": method.env or "core",
                "paper": method.paper,
                "embedding": method.embedding,
            }
            | {"curves": " ".join(method.curves) * (position == 0), "full_set": method.full_set}
            | {
                "tuned": "trials" in method.settings,
                "colour": method.colour,
                "bar": method.bar and position == 0,
            }
            | {
                "scaling": method.scaling,
                "gene_sets": " ".join(method.gene_sets),
                "built_in": method.is_built_in,
            }
            | {"cut_down": method.cut_down}
        )


def _metric_rows(metric: Metric) -> Iterator[Row]:
    for name, entry in metric.leaderboard.items():
        column = entry.get("column", metric.values[0])
        usual = {"name": name, "metric": metric.name, "column": column, "where": {}, "label": name}
        usual |= {"description": metric.description.partition("\n\n")[0]}
        usual |= {
            "better": "higher" if column == "gain" else metric.better,
            "percent": False,
            "plot": True,
        }
        usual |= {"linear_within": None, "summary": "mean", "ranked": False}
        role = HALF if "held_out_counts" in metric.needs else ""
        yield usual | entry | {"where": json.dumps(entry.get("where", {})), "role": role}


def _outcome(record: Record) -> Row:
    fields = ("status", "reason", "seconds", "cpu_seconds", "peak_memory_mb", "log")
    return (
        {key: getattr(record, key) for key in fields}
        | record.provenance
        | {"notes": " ".join(record.notes)}
    )
