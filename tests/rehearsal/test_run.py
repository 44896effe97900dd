"""`make rehearse`, and what it concludes from the jobs' records."""

import pandas as pd

from rehearsal import measurements, run


def job(step, cpu_seconds, status="ok", peak_memory_mb=100):
    return {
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
    assert run.main([target, *options]) == 0
    jobs = pd.read_table(tmp_path / "scale_0.002/jobs.tsv").set_index("step")
    assert jobs["status"].to_dict() == {"counts": "ok", "download": "ok"}
    assert jobs.loc["counts", "cpu_seconds"] > 0
    assert 50 < jobs.loc["counts", "peak_memory_mb"] < jobs.loc["counts", "requested_mb"]


def test_a_job_is_at_fault_if_it_failed_or_took_more_memory_than_it_asked_for():
    jobs = [job("a", 1), job("b", 1, status="failed"), job("c", 1, peak_memory_mb=501)]
    assert measurements.faulty(pd.DataFrame(jobs))["step"].tolist() == ["b", "c"]


def test_a_planned_job_costs_the_mean_of_its_kind_or_is_left_out():
    jobs = pd.DataFrame([job("a", 10), job("a", 30), job("a", 0, "skipped"), job("b", 1, "failed")])
    planned = pd.DataFrame({"step": ["a", "a", "a", "b"], "method": "", "genes": ""})
    seconds = measurements.seconds_of_planned(planned, jobs)
    assert seconds.sum() == 60
    assert seconds.isna().sum() == 1
