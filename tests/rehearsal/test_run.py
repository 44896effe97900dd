"""`make rehearse`, and what it concludes from the jobs' records."""

import pandas as pd
import pytest

from rehearsal import measurements, run


def job(step, cpu_seconds, status="ok", peak_memory_mb=100):
    return {
        "run": "rehearsal",
        "step": step,
        "method": "",
        "genes": "",
        "status": status,
        "cpu_seconds": cpu_seconds,
        "peak_memory_mb": peak_memory_mb,
        "requested_mb": 500,
    }


def test_a_small_rehearsal_goes_from_loopback_to_a_table_of_its_jobs(tmp_path):
    target = "results/rehearsal/work/Zheng2017/counts/counts.h5ad"
    options = ["--folder", str(tmp_path), "--scale=0.002", "--port=0", "--datasets", "Zheng2017"]
    assert run.main([target, "--skip-tuning", *options]) == 0
    jobs = pd.read_table(tmp_path / "scale_0.002/jobs.tsv").set_index("step")
    assert jobs["status"].to_dict() == {"counts": "ok", "download": "ok"}
    assert jobs.loc["counts", "cpu_seconds"] > 0
    assert 50 < jobs.loc["counts", "peak_memory_mb"] < jobs.loc["counts", "requested_mb"]


def test_a_job_is_at_fault_if_it_failed_or_took_more_memory_than_it_asked_for():
    jobs = [job("a", 1), job("b", 1, status="failed"), job("c", 1, peak_memory_mb=501)]
    assert measurements.faulty(pd.DataFrame(jobs))["step"].tolist() == ["b", "c"]


def test_a_planned_job_costs_the_mean_of_its_kind_or_is_left_out():
    jobs = pd.DataFrame([job("a", 10), job("a", 30), job("a", 0, "skipped"), job("b", 1, "failed")])
    planned = pd.DataFrame({"step": ["a", "a", "a", "b", "c"], "method": "", "genes": ""})
    kinds = measurements.costs(jobs, planned)
    assert kinds["core_hours"].sum() == pytest.approx(60 / 3600)
    assert "leaves out 2 of 5 jobs" in measurements.summary(jobs, kinds)[2]


def test_a_network_costs_its_whole_search_in_proportion_to_the_genes_and_never_the_short_one():
    main = {"method": "scvi", "genes": "seurat_2000"}
    wide = {"method": "scvi", "genes": "seurat_10000"}
    jobs = [
        job("method", 1) | main,
        job("method", 5) | wide,
        job("method", 1) | main | {"method": "dca"},
        job("method", 3600) | main | {"run": "rehearsal_tuned"},
    ]
    planned = pd.DataFrame([main, main, wide]).assign(step="method")
    hours = measurements.costs(pd.DataFrame(jobs), planned).set_index(["method", "genes"])
    assert hours.loc["scvi", "core_hours"].to_dict() == {"seurat_2000": 2, "seurat_10000": 5}
    assert hours.loc["dca", "core_hours"].isna().all()
