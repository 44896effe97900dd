"""What a config will cost, from its plan alone. Finished jobs count in its hours, not its disk."""

import shutil
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from rmtspca.benchmark.data.fetch import Source
from rmtspca.benchmark.planning.config import file_sources
from rmtspca.benchmark.planning.plan import Plan
from rmtspca.benchmark.planning.resources import JobNeeds, Need, Request
from rmtspca.benchmark.planning.usual_times import usual_seconds

ENVIRONMENT_GB = {"torch": 6.5 if sys.platform == "linux" else 1.5, "dca": 2, "dca_gpu": 5}
OTHER_ENVIRONMENT_GB = 1
# Bytes for each entry of a matrix, zeros included.
COMPRESSED_BYTES = 0.1
TEXT_BYTES = 2
STORED_BYTES = 0.4  # in the run's folder
BYTES_PER_FIT = 1e6


class _Job(NamedTuple):
    name: str
    usual_seconds: float
    request: Request


def cost_lines(plan: Plan, needs: JobNeeds) -> list[str]:
    """Return the lines that `rmtspca cost` prints."""
    jobs = list(_jobs(plan, needs))
    longest = max(jobs, key=lambda job: job.request.minutes)
    largest = max(jobs, key=lambda job: job.request.megabytes)
    usual_hours = sum(job.usual_seconds for job in jobs) / 3600
    limit_hours = sum(job.request.minutes for job in jobs) / 60
    hours = f"{usual_hours:.1f}" if usual_hours < 10 else f"{usual_hours:,.0f}"

    downloads = list(_bytes_to_download(plan, needs))
    download_gb = sum(downloads) / 1e9
    results_gb = _bytes_of_results(plan, needs) / 1e9
    cache = Path(plan.config["cache"]).expanduser()
    environments_gb = sum(
        ENVIRONMENT_GB.get(keys["env"], OTHER_ENVIRONMENT_GB)
        for keys in plan.jobs["environment"]
        if not any(cache.glob(f"envs/{keys['env']}-*/finished"))
    )
    disk_gb = download_gb + results_gb + environments_gb

    lines = [
        f"Estimates for {plan.results}:",
        f"  downloads    {download_gb:.1f} GB, in {len(downloads)} file(s) that are not in the "
        "cache yet",
        f"  disk         {disk_gb:.1f} GB: those, {results_gb:.1f} for the results, and up to "
        f"{environments_gb:.1f} for environments",
        f"  core hours   about {hours}, though the jobs' time limits add up to {limit_hours:,.0f}",
        f"  longest job  asks for {longest.request.minutes:,} minutes: {longest.name}",
        f"  largest job  asks for {largest.request.megabytes:,} MB: {largest.name}",
        f"A retry asks for twice as much, up to {needs.most_minutes:,} minutes and "
        f"{needs.most_mb:,} MB.",
    ]
    lines += disk_lines([(Path(plan.results), results_gb), (cache, download_gb + environments_gb)])
    if not all(method.is_built_in for method in plan.methods.values()):
        lines.append("A method of your own is counted as a quick one.")
    for name, method in plan.methods.items():
        if method.unavailable:
            lines.append(f"{name} is skipped. {method.unavailable}")
    return lines


def disk_lines(gigabytes_by_folder: list[tuple[Path, float]]) -> list[str]:
    """Return a line for each disk that these folders are on, which says if it has the room."""
    folders: dict[int, Path] = {}
    wanted: dict[int, float] = defaultdict(float)
    for folder, gigabytes in gigabytes_by_folder:
        path = folder.absolute()
        existing = next(parent for parent in (path, *path.parents) if parent.exists())
        device = existing.stat().st_dev
        folders.setdefault(device, existing)
        wanted[device] += gigabytes

    lines = []
    for device, folder in folders.items():
        free_gb = shutil.disk_usage(folder).free / 1e9
        line = f"The disk of {folder} has {free_gb:,.1f} GB free, and needs {wanted[device]:,.1f}."
        if wanted[device] > free_gb:  # `make paper` stops at these words
            line += " THE DISK MAY FILL UP. `cache` can move the downloads and environments."
        lines.append(line)
    return lines


def _jobs(plan: Plan, needs: JobNeeds) -> Iterator[_Job]:
    """Yield every job on a dataset or a replicate."""
    planned = [(step, step, keys) for step, all_keys in plan.jobs.items() for keys in all_keys]
    planned += [(name, plan.methods[name].rule, unit._asdict()) for unit, name in plan.fits]
    for name, rule, keys in planned:
        need = needs.declared.get(rule) or Need(rule if rule in plan.jobs else "method")
        yield _Job(
            name=f"{rule} of {'/'.join(map(str, keys.values()))}",
            usual_seconds=usual_seconds(name, need, keys, plan, needs),
            request=needs.request(need, keys),
        )


def _bytes_of_results(plan: Plan, needs: JobNeeds) -> float:
    """Return by how much the run's folder has still to grow."""
    steps = ("counts", "full_set", "subsample")
    sizes = [needs.size(keys) for step in steps for keys in plan.jobs[step]]
    entries = 1e6 * sum(size.subsample or size.dataset for size in sizes)
    in_the_end = STORED_BYTES * entries + BYTES_PER_FIT * len(plan.fits)
    so_far = sum(file.stat().st_size for file in Path(plan.results).rglob("*") if file.is_file())
    return max(in_the_end - so_far, 0)


def _bytes_to_download(plan: Plan, needs: JobNeeds) -> Iterator[float]:
    """Yield the size of each file that is still to come, or a guess from the matrix's shape."""
    for name, entry in plan.datasets.items():
        folder = Path(plan.config["cache"], "downloads", name).expanduser()
        n_parts = len(entry.get("parts", [entry]))
        entries_per_part = 1e6 * needs.size({"dataset": name}).dataset / n_parts
        for role, described in file_sources(entry).items():
            if "path" in described:
                continue
            source = Source(**described)
            if (folder / source.name).exists():
                continue
            is_text = source.name.endswith((".txt", ".csv", ".tsv"))
            guess = entries_per_part * (TEXT_BYTES if is_text else COMPRESSED_BYTES)
            yield source.size or (guess if role.startswith("counts") else 0)
