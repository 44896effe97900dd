"""When a replicate is no use to a method."""

from rmtspca.benchmark.records import Record


def unfit_because(
    name: str, subsample: Record, integer_counts: bool, full_set: bool = False
) -> str:
    if subsample.details["rank"] == 0:
        return "The subsample has no outlier, so there is no component to compare."
    if integer_counts and not subsample.details["whole_counts"]:
        return f"{name} needs whole-number counts, and these are fractional."
    if full_set and subsample.details["all_cells"]:
        return "The subsample is the whole dataset, so there is no larger set to fit on."
    return ""
