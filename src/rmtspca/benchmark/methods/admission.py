"""What a method takes from a replicate, and when a replicate is no use to it."""

from rmtspca.benchmark.outcomes import Skip
from rmtspca.benchmark.records import Record


def unfit_because(name: str, subsample: Record, integer_counts: bool, full_set: bool) -> str:
    if subsample.details["rank"] == 0:
        return "The subsample has no outlier, so there is no component to compare."
    if integer_counts and not subsample.details["whole_counts"]:
        return f"{name} needs whole-number counts, and these are fractional."
    if full_set and subsample.details["all_cells"]:
        return "The subsample is the whole dataset, so there is no larger set to fit on."
    return ""


def admit(name: str, subsample: Record, integer_counts: bool = False, full_set: bool = False) -> None:
    if reason := unfit_because(name, subsample, integer_counts, full_set):
        raise Skip(reason)


def depend_on_what_is_used(
    record: Record, earlier: dict[str, Record], full_set: bool = False, biwhitening: bool = False
) -> None:
    """The counts and the rank, and no more, so that a change to anything else trains no model again."""
    used = ["status", "cells.npz", "rank"]
    used += ["decomposition.npz"] if biwhitening else []
    used += ["filtered_genes.npy", "filters", "all_cells"] if full_set else []
    record.made_from.clear()
    record.depend_on(earlier["subsample"], *used)
    if full_set:
        record.depend_on(earlier["full_set"], "status", "cells.npz")
