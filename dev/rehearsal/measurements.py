"""What the rehearsal's jobs took, and what that comes to for the whole preset."""

from pathlib import Path

import pandas as pd

from rehearsal.stand_ins import ROOT
from rmtspca.benchmark.planning.config import read_yaml
from rmtspca.benchmark.planning.plan import Plan
from rmtspca.benchmark.records import Record

WORK = "results/rehearsal/work"
KIND = ["step", "method", "genes"]  # jobs of one kind differ only in dataset and replicate
COLUMNS = [*KIND, "dataset", "status", "cpu_seconds", "peak_memory_mb", "requested_mb"]


def measured_jobs(folder: Path) -> pd.DataFrame:
    """Return a row for each job that has ended, with what it took and what it asked for."""
    work = folder / WORK
    files = sorted([*work.rglob("record.json"), *work.glob("_records/*.json")])
    rows = []
    for file in files:
        record = Record.read(file)
        step = record.step or file.stem
        rows.append(record.keys | record.usage | {"step": step, "status": record.status})
    return pd.DataFrame(rows, columns=COLUMNS).fillna({"method": "", "genes": "", "dataset": ""})


def faulty(jobs: pd.DataFrame) -> pd.DataFrame:
    """Return the jobs that failed, or took more memory than they asked for."""
    return jobs[(jobs["status"] == "failed") | (jobs["peak_memory_mb"] > jobs["requested_mb"])]


def summary(jobs: pd.DataFrame, folder: Path) -> list[str]:
    """Return lines on each kind of job, on those at fault, and on the whole preset."""
    largest = jobs.groupby(KIND)[["cpu_seconds", "peak_memory_mb", "requested_mb"]].max()
    lines = ["The most that a job of each kind took, on simulated cells:", largest.to_string()]
    at_fault = faulty(jobs)
    if not at_fault.empty:
        lines += ["FAILED, OR OVER ITS MEMORY:", at_fault.to_string(index=False)]
    plan_file = folder / WORK / "plan.json"
    if plan_file.exists():
        seconds = seconds_of_planned(preset_jobs(plan_file), jobs)
        lines.append(
            f"With all the preset's replicates, that comes to {seconds.sum() / 3600:.1f} core "
            f"hours. It leaves out {seconds.isna().sum():,} of {seconds.size:,} jobs, whose kind "
            "was not measured."
        )
    return lines


def preset_jobs(plan_file: Path) -> pd.DataFrame:
    """Return a row for each job that the rehearsal would have with the paper's replicates."""
    plan = Plan.from_json(plan_file.read_text(encoding="utf-8"))
    plan.config["replicates"] = read_yaml(ROOT / "config/defaults.yaml")["replicates"]
    rows = [keys | {"step": step} for step, all_keys in plan.jobs.items() for keys in all_keys]
    rows += [keys | {"step": "method"} for keys in plan.jobs["score"]]
    return pd.DataFrame(rows, columns=KIND).fillna("")


def seconds_of_planned(planned: pd.DataFrame, jobs: pd.DataFrame) -> pd.Series:
    """Return for each planned job the mean CPU time of its kind, or NaN if none was measured.

    The first replicate draws the penalty curves and most others do not, so this errs upwards.
    """
    means = jobs[jobs["status"] == "ok"].groupby(KIND)["cpu_seconds"].mean()
    return planned.join(means, on=KIND)["cpu_seconds"]
