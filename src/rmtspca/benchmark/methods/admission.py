"""When a replicate is of no use to a method."""

from rmtspca.benchmark.records import Record


def unfit_because(
    name: str, subsample: Record, integer_counts: bool, full_set: bool = False
) -> str:
    """Return why the method must skip this replicate, or "" if it can run.

    `integer_counts` and `full_set` say whether the method needs those.
    """
    if subsample.details["rank"] == 0:
        return "The subsample has no outlier, so there is no component to compare."
    if integer_counts and not subsample.details["whole_counts"]:
        return f"{name} needs whole-number counts, and these are fractional."
    if full_set and subsample.details["all_cells"]:
        return "The subsample is the whole dataset, so there is no larger set to fit on."
    return ""
