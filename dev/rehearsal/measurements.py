"""What the rehearsal's jobs took, and what that comes to for the whole preset.

Jobs of one *kind* differ only in their dataset and replicate.
"""

from pathlib import Path

import pandas as pd

from rehearsal.stand_ins import NETWORKS, ROOT, TUNED_RUN, WHOLE_RUN
from rmtspca.benchmark.planning.config import read_yaml
from rmtspca.benchmark.planning.plan import Plan
from rmtspca.benchmark.records import Record

KIND = ["step", "method", "genes"]
COLUMNS = ["run", *KIND, "dataset", "status", "cpu_seconds", "peak_memory_mb", "requested_mb"]


def measured_jobs(folder: Path) -> pd.DataFrame:
    """Return a row for each job that has ended, with what it took and what it asked for."""
    rows = []
    for run in (WHOLE_RUN, TUNED_RUN):
        work = folder / "results" / run / "work"
        for file in sorted([*work.rglob("record.json"), *work.glob("_records/*.json")]):
            record = Record.read(file)
            outcome = {"run": run, "step": record.step or file.stem, "status": record.status}
            rows.append(record.keys | record.usage | outcome)
    return pd.DataFrame(rows, columns=COLUMNS).fillna({"method": "", "genes": "", "dataset": ""})


def faulty(jobs: pd.DataFrame) -> pd.DataFrame:
    """Return the jobs that failed, or took more memory than they asked for."""
    return jobs[(jobs["status"] == "failed") | (jobs["peak_memory_mb"] > jobs["requested_mb"])]


def preset_jobs(folder: Path) -> pd.DataFrame:
    """Return a row for each job that the rehearsal would have with the paper's replicates."""
    plan_file = folder / "results" / WHOLE_RUN / "work/plan.json"
    if not plan_file.exists():
        return pd.DataFrame(columns=KIND)
    plan = Plan.from_json(plan_file.read_text(encoding="utf-8"))
    plan.config["replicates"] = read_yaml(ROOT / "config/defaults.yaml")["replicates"]
    rows = [keys | {"step": step} for step, all_keys in plan.jobs.items() for keys in all_keys]
    rows += [keys | {"step": "method"} for keys in plan.jobs["score"]]
    return pd.DataFrame(rows, columns=KIND).fillna("")


def costs(jobs: pd.DataFrame, planned: pd.DataFrame) -> pd.DataFrame:
    """Return for each kind of job what it took, and the core hours of all the planned ones.

    `cpu_seconds` is the mean of one job, and is NaN if none succeeded. The first replicate draws
    the penalty curves and most others do not, so the hours err upwards.
    """
    jobs = jobs.assign(share_of_request=jobs["peak_memory_mb"] / jobs["requested_mb"])
    kinds = jobs.groupby(KIND).agg(
        jobs=("status", "size"),
        peak_memory_mb=("peak_memory_mb", "max"),
        share_of_request=("share_of_request", "max"),
    )
    kinds = kinds.join(planned.groupby(KIND).size().rename("preset_jobs"), how="outer")
    kinds["preset_jobs"] = kinds["preset_jobs"].fillna(kinds["jobs"])  # tables and figures

    succeeded = jobs[jobs["status"] == "ok"]
    kinds["cpu_seconds"] = succeeded.groupby(KIND)["cpu_seconds"].mean()
    kinds = kinds.reset_index()
    is_network = (kinds["step"] == "method") & kinds["method"].isin(NETWORKS)
    kinds.loc[is_network, "cpu_seconds"] = _seconds_with_tuning(kinds[is_network], succeeded)
    kinds["core_hours"] = kinds["preset_jobs"] * kinds["cpu_seconds"] / 3600
    return kinds


def _seconds_with_tuning(networks: pd.DataFrame, jobs: pd.DataFrame) -> pd.Series:
    """Return the time of each network's whole search, in proportion to its number of genes."""
    tuned = jobs[(jobs["run"] == TUNED_RUN) & (jobs["step"] == "method")].set_index("method")
    seconds_per_gene = tuned["cpu_seconds"] / _gene_counts(tuned)
    return networks["method"].map(seconds_per_gene) * _gene_counts(networks)


def _gene_counts(jobs: pd.DataFrame) -> pd.Series:
    """Return the number that ends the name of each job's gene set, as in seurat_2000."""
    return jobs["genes"].str.extract(r"(\d+)$", expand=False).astype(float)


def summary(jobs: pd.DataFrame, kinds: pd.DataFrame) -> list[str]:
    """Return lines on the costliest kinds of job, on the whole preset, and on the jobs at fault."""
    costliest = kinds.sort_values("core_hours", ascending=False).head(20)
    unmeasured = kinds.loc[kinds["cpu_seconds"].isna(), "preset_jobs"].sum()
    lines = [
        "The costliest kinds of job, on simulated cells:",
        costliest.round(2).to_string(index=False),
        f"With all the preset's replicates, that comes to {kinds['core_hours'].sum():.1f} core "
        f"hours. It leaves out {unmeasured:,.0f} of {kinds['preset_jobs'].sum():,.0f} jobs, whose "
        "kind was not measured.",
    ]
    at_fault = faulty(jobs)
    if not at_fault.empty:
        lines += ["FAILED, OR OVER ITS MEMORY:", at_fault.to_string(index=False)]
    return lines
