"""What a config will cost, from its plan alone. Finished jobs are counted too, and cached files are not."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from rmtspca.benchmark.data.fetch import Source
from rmtspca.benchmark.planning.config import file_sources
from rmtspca.benchmark.planning.plan import Keys, Plan
from rmtspca.benchmark.planning.resources import JobNeeds, Need

# A request is a fixed allowance, and a part that grows with the data. That part is some twelve times the usual time.
ROOM, START_SECONDS = 12, 3
ENVIRONMENT_GB = {"torch": 6.5 if sys.platform == "linux" else 1.5, "dca": 2, "dca_gpu": 5}
PACKED_BYTES, TEXT_BYTES, STORED_BYTES = 0.1, 2, 0.4  # for each entry of a matrix, zeros included
BYTES_PER_FIT = 1e6


class _Job(NamedTuple):
    name: str
    cores: int
    usual_minutes: float
    megabytes: int
    minutes: int


def cost_lines(plan: Plan, needs: JobNeeds) -> list[str]:
    jobs = [_costed(step, keys, needs) for step, found in plan.jobs.items() for keys in found]
    jobs += [_costed(f"method_{name}", unit._asdict(), needs) for unit, name in plan.fits]
    longest, largest = (
        max(jobs, key=lambda job: job.minutes),
        max(jobs, key=lambda job: job.megabytes),
    )
    usual = sum(job.cores * job.usual_minutes for job in jobs) / 60
    requested = sum(job.cores * job.minutes for job in jobs) / 60
    downloads = list(_downloads(plan, needs))
    environments = sum(ENVIRONMENT_GB.get(keys["env"], 1) for keys in plan.jobs["environment"])
    sizes = [
        needs.size(keys) for step in ("counts", "full_set", "subsample") for keys in plan.jobs[step]
    ]
    work = STORED_BYTES * 1e6 * sum(
        size.subsample or size.dataset for size in sizes
    ) + BYTES_PER_FIT * len(plan.fits)
    lines = [
        f"Estimates for {plan.results}:",
        f"  downloads    {sum(downloads) / 1e9:.1f} GB, in {len(downloads)} file(s) that are not in the cache yet",
        f"  disk         {sum(downloads) / 1e9 + environments + work / 1e9:.1f} GB: those, {work / 1e9:.1f} for the "
        f"results, and up to {environments:.1f} for environments",
        f"  core hours   about {usual:,.{int(usual < 10)}f}, though the jobs' time limits add up to {requested:,.0f}",
        f"  longest job  asks for {longest.minutes:,} minutes: {longest.name}",
        f"  largest job  asks for {largest.megabytes:,} MB: {largest.name}",
        f"A retry asks for twice as much, up to {needs.most_minutes:,} minutes and {needs.most_mb:,} MB.",
    ]
    if any(method.rule not in needs.declared for method in plan.methods.values()):
        lines.append("A rule with resources of its own is counted as a quick method.")
    return lines + [
        f"{name} is skipped. {found.unavailable}"
        for name, found in plan.methods.items()
        if found.unavailable
    ]


def _costed(rule: str, keys: Keys, needs: JobNeeds) -> _Job:
    need = needs.declared.get(rule) or Need("score" if rule == "score" else "method", quick=True)
    usual = START_SECONDS / 60 + (needs.needed(need, keys)[1] - needs.needed(need, {})[1]) / ROOM
    return _Job(
        f"{rule} of {'/'.join(map(str, keys.values()))}",
        need.threads,
        usual,
        *needs.request(need, keys),
    )


def _downloads(plan: Plan, needs: JobNeeds) -> Iterator[float]:
    """The bytes of each file that is still to come. Where they are not known, the matrix's shape gives a guess."""
    for name, entry in plan.datasets.items():
        sources: dict[str, Any] = file_sources(entry)
        entries = 1e6 * needs.size({"dataset": name}).dataset / max(len(entry.get("parts", ())), 1)
        for role, source in (
            (role, Source(**found)) for role, found in sources.items() if "path" not in found
        ):
            if not Path(plan.config["cache"], "downloads", name, source.name).expanduser().exists():
                bytes_each = (
                    TEXT_BYTES if source.name.endswith((".txt", ".csv", ".tsv")) else PACKED_BYTES
                )
                yield source.size or (entries * bytes_each if role.startswith("counts") else 0)
