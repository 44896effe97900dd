"""Gathering the records of a run's jobs into the rows of its tables, one function to a group."""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from rmtspca.benchmark.freshness.packages import installed, release
from rmtspca.benchmark.planning.metrics import Metric
from rmtspca.benchmark.planning.plan import NO_LABELS, Plan
from rmtspca.benchmark.planning.registry import (
    BASELINE,
    HALF,
    UNSELECTED,
    UNSELECTED_BASELINE,
    Method,
)
from rmtspca.benchmark.records import FORMAT, Record
from rmtspca.benchmark.results.layout import UNIT
from rmtspca.benchmark.units import STUDY_ROLES, Unit
from rmtspca.common.errors import InputError

Row = dict[str, Any]
Rows = dict[str, list[Row]]  # by table


def design_tables(plan: Plan, records: list[Record]) -> Rows:
    """Return the tables that say what was run, on which cells."""
    rows = _measured(records)
    if not rows["subsamples"]:
        reasons = " ".join(dict.fromkeys(record.reason for record in records if record.reason))
        raise InputError(
            f"No dataset got as far as a subsample, so there is nothing to report. {reasons}"
        )
    rows["settings"] = _setting_rows(plan.config)
    for name in plan.datasets:
        rows["datasets"].append(_dataset_row(plan, name))
        for role in (*plan.config["gene_sets"], UNSELECTED, HALF, *STUDY_ROLES):
            genes = plan.genes(name, role)
            if genes:
                rows["gene_sets"].append({"dataset": name, "role": role, "genes": genes})
    for method in plan.methods.values():
        rows["methods"] += _method_rows(plan, method)
    for metric in plan.metrics.values():
        rows["metrics"] += _metric_rows(metric)
    return rows


def spectrum_tables(plan: Plan, records: list[Record]) -> Rows:
    """Return the tables of Figure 1, with a row for each replicate that is missing from them."""
    gaps = [record.keys | _outcome(record) for record in records if record.status != "ok"]
    return _measured(records) | {"spectrum_gaps": gaps}


def noise_reduction_tables(plan: Plan, records: list[Record]) -> Rows:
    """Return the tables of Figure 2, with a row for each fit that is missing from them."""
    rows = _measured(records)
    _compare_with_baselines(plan, rows)
    for record in records:
        if "noise_reduction" in record.tables:
            continue
        status = "failed" if record.status == "failed" else "skipped"
        reason = record.reason or record.details["left_out"].get("noise_reduction", "")
        for row in plan.methods[record.keys["method"]].rows:
            gap = record.keys | {"method": row, "status": status, "reason": reason}
            rows["noise_reduction_gaps"].append(gap)
    return rows


def scores_tables(plan: Plan, records: list[Record]) -> Rows:
    """Return the tables of all other metrics, and those of how each job went."""
    rows = _measured(records)
    _compare_with_baselines(plan, rows)
    rows["runs"] = _run_rows(plan, [record for record in records if record.step == "score"])
    for record in records:
        if record.step != "score":
            keys = {"method": record.keys.get("env")} | record.keys
            rows["steps"].append(keys | _outcome(record) | {"step": record.step})

    cut_down = {row: method.cut_down for method in plan.methods.values() for row in method.rows}
    for name, metric in plan.metrics.items():
        if metric.track:
            rows[name] = [row | {"cut_down": cut_down[row["method"]]} for row in rows[name]]
    rows["reference_sizes"] = [
        row for row in rows["stages"] if row["stage"].startswith("reference")
    ]
    core = {"commit": release()["commit"], "rmtspca": release()["version"]} | installed()
    for package, version in core.items():
        rows["versions"].append({"environment": "core", "package": package, "version": version})
    return rows


TABLES_OF_GROUP = {
    "design": design_tables,
    "spectrum": spectrum_tables,
    "noise_reduction": noise_reduction_tables,
    "scores": scores_tables,
}


def _measured(records: list[Record]) -> Rows:
    """Return the rows that the jobs measured, each with its job's keys."""
    rows: Rows = defaultdict(list)
    for record in records:
        for table, measured in record.tables.items():
            rows[table] += [record.keys | row for row in measured]
    return rows


def _compare_with_baselines(plan: Plan, rows: Rows) -> None:
    """Set each metric's first value against that of the track's baseline on the same replicate.

    This adds the `difference`, and the `gain`: the lead as a share of the baseline's value.
    """
    for name, metric in plan.metrics.items():
        if not metric.against_pca:
            continue
        column = metric.values[0]
        baselines = {_pairing(row, metric): row[column] for row in rows[name] if _is_baseline(row)}
        for row in rows[name]:
            baseline = baselines.get(_pairing(row, metric))
            if baseline is None or row[column] is None:
                continue
            row["difference"] = row[column] - baseline
            lead = row["difference"] if metric.better == "higher" else baseline - row[column]
            row["gain"] = lead / abs(baseline) if baseline else None


def _pairing(row: Row, metric: Metric) -> tuple[Any, ...]:
    """Return what two rows must share to be compared."""
    return tuple(row[key] for key in (*UNIT, *metric.by))


def _is_baseline(row: Row) -> bool:
    return row["method"] == (UNSELECTED_BASELINE if Unit.of(row).is_unselected else BASELINE)


def _run_rows(plan: Plan, scores: list[Record]) -> list[Row]:
    """Return how each fit went, or why it was left out, once for each of its rows."""
    outcomes = {}
    for record in scores:
        unit = Unit.of(record.keys)
        reasons = [record.reason, *record.details.get("left_out", {}).values()]
        if record.status == "ok" and not unit.track and not plan.is_labelled(unit.dataset):
            reasons.append(NO_LABELS)
        reason = " ".join(dict.fromkeys(reasons))
        outcomes[unit, record.keys["method"]] = _outcome(record) | {"reason": reason}
    for fit, reason in plan.not_run().items():
        outcomes[fit] = {"status": "skipped", "reason": reason}
    return [
        unit._asdict() | outcome | {"method": row}
        for (unit, name), outcome in outcomes.items()
        for row in plan.methods[name].rows
    ]


def _outcome(record: Record) -> Row:
    """Return the columns that say how a job went."""
    names = ("status", "reason", "seconds", "cpu_seconds", "peak_memory_mb", "log")
    columns = {name: getattr(record, name) for name in names}
    return columns | record.provenance | {"notes": " ".join(record.notes)}


def _setting_rows(config: dict[str, Any]) -> list[Row]:
    """Return each key of the config by its dotted name, with its value as JSON."""
    settings = dict(_flattened(config | {"format": FORMAT}))
    settings["datasets"] = settings.pop("datasets")  # the longest comes last
    return [
        {"key": key, "value": json.dumps(value, ensure_ascii=False)}
        for key, value in settings.items()
    ]


def _flattened(config: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in config.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _dataset_row(plan: Plan, name: str) -> Row:
    entry = plan.datasets[name]
    title = entry.get("title", name)
    is_simulated = "simulate" in entry or entry.get("technology") == "simulated"
    if is_simulated and "simulated" not in title.lower():
        title += " (simulated)"
    thresholds = {key: value for key, value in entry.get("qc", {}).items() if key != "mito_genes"}
    return entry | {
        "dataset": name,
        "title": title,
        "simulated": is_simulated,
        "labelled": plan.is_labelled(name),
        "cells": plan.cells(name),
        "qc": json.dumps(thresholds),
    }


def _method_rows(plan: Plan, method: Method) -> Iterator[Row]:
    """Yield a row of methods.tsv for each result of a method. The first has its curves and bar."""
    for position, (row, label) in enumerate(method.rows.items()):
        is_first = position == 0
        varied_row = list(plan.methods[method.sweep_of].rows)[position] if method.sweep_of else ""
        yield {
            "method": row,
            "label": label,
            "family": method.family,
            "job": method.name,
            "input": method.input,
            "environment": method.env or "core",
            "paper": method.paper,
            "embedding": method.embedding,
            "curves": " ".join(method.curves) if is_first else "",
            "full_set": method.full_set,
            "tuned": "trials" in method.settings,
            "colour": method.colour,
            "bar": method.bar and is_first,
            "scaling": method.scaling,
            "gene_sets": " ".join(method.gene_sets),
            "built_in": method.is_built_in,
            "cut_down": method.cut_down,
            "steps": " > ".join(method.steps_of(row)),
            "sweep_of": varied_row,
            "swept": json.dumps(method.swept, ensure_ascii=False) if method.swept else "",
        }


def _metric_rows(metric: Metric) -> Iterator[Row]:
    """Yield a row of metrics.tsv for each of a metric's columns in the leaderboard."""
    for name, entry in metric.leaderboard.items():
        column = entry.get("column", metric.values[0])
        defaults = {
            "name": name,
            "metric": metric.name,
            "column": column,
            "where": {},
            "label": name,
            "description": metric.description.partition("\n\n")[0],
            "better": "higher" if column == "gain" else metric.better,
            "percent": False,
            "plot": True,
            "linear_within": None,
            "summary": "mean",
            "ranked": False,
        }
        row = defaults | entry
        row["where"] = json.dumps(row["where"])
        row["role"] = HALF if "held_out_counts" in metric.needs else ""
        yield row
