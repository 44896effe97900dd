"""Which of the registered methods a config runs."""

from typing import Any

from rmtspca.benchmark.planning.config import has_batches, is_labelled
from rmtspca.benchmark.planning.declarations import require_known
from rmtspca.benchmark.planning.registry import BASELINE, UNSELECTED, UNSELECTED_BASELINE, Method
from rmtspca.benchmark.planning.sweeps import swept_methods, with_chosen_settings
from rmtspca.benchmark.units import BATCHED_TRACKS, STUDY_TRACKS
from rmtspca.common.errors import InputError


def selected_methods(known: dict[str, Method], config: dict[str, Any]) -> dict[str, Method]:
    """Return the wanted methods at their chosen settings, with their baselines and sweeps."""
    listed = config["methods"] if isinstance(config["methods"], list) else None
    unwanted = set(config["skip_methods"])
    if isinstance(config["methods"], dict):
        unwanted |= set(config["methods"]["all_but"])
    _check_names(known, config, listed or [], unwanted)

    for name in [*(listed or []), *config["sweeps"]]:
        if name not in unwanted:
            _require_a_track(known[name], config)
    wanted = {BASELINE, *(known if listed is None else listed)} - unwanted
    wanted |= _baselines_of([known[name] for name in wanted], known) - unwanted
    for name in config["sweeps"].keys() - wanted - unwanted:
        raise InputError(f"`sweeps` names {name!r}, so `methods` must list it too.")

    selected = {}
    for name, declared in known.items():
        if name in wanted:
            method = with_chosen_settings(declared, config)
            selected[name] = method
            for point in swept_methods(method, config):
                if point.name in known:
                    raise InputError(f"`sweeps.{name}` gives the name of the method {point.name}.")
                selected[point.name] = point
    return selected


def method_listing(known: dict[str, Method]) -> str:
    """Return a table of every method, with its tracks, its label and its settings."""
    rows = [("method", "tracks", "label", "settings")]
    for method in sorted(known.values(), key=lambda method: (method.tracks, method.name)):
        settings = ", ".join(f"{key}={value}" for key, value in method.settings.items())
        label = method.label or " / ".join(method.rows.values())
        rows.append((method.name, ", ".join(method.tracks), label, settings))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def _check_names(
    known: dict[str, Method], config: dict[str, Any], listed: list[str], unwanted: set[str]
) -> None:
    """Refuse a name that no method has, and anything that would take a gain's baseline away."""
    capped = config["replicate_caps"]
    named = [*listed, *unwanted, *capped, *config["method_settings"], *config["sweeps"]]
    require_known("method", named, known)
    for baseline in (BASELINE, UNSELECTED_BASELINE):
        if baseline in capped:
            raise InputError(
                f"`replicate_caps` cannot name {baseline!r}: gains are measured against it."
            )
    if BASELINE in unwanted:
        raise InputError(f"{BASELINE!r} cannot be left out: every gain is measured against it.")


def _require_a_track(method: Method, config: dict[str, Any]) -> None:
    """Refuse a method that was asked for by name, and that would get no job."""
    tracks = [track for track in method.tracks if track in config["tracks"]]
    if not tracks:
        raise InputError(
            f"The method {method.name!r} runs in the track {' or '.join(method.tracks)}, which "
            f"`tracks` does not list. Add it there, as in `tracks: "
            f"[{', '.join([*config['tracks'], method.tracks[0]])}]`, or leave the method out."
        )
    has_a_study = any(has_batches(entry) and is_labelled(entry) for entry in config["datasets"])
    if set(tracks) <= set(BATCHED_TRACKS) and not has_a_study:
        raise InputError(
            f"The method {method.name!r} runs in the track {' or '.join(tracks)}, which needs a "
            "dataset with both `labels` and a `batch`. None in `datasets` has them."
        )


def _baselines_of(methods: list[Method], known: dict[str, Method]) -> set[str]:
    """Return the baseline, or the controls, of each track that these methods enter."""
    tracks = {track for method in methods for track in method.tracks}
    studies = tracks & set(STUDY_TRACKS)
    controls = {
        name
        for name, method in known.items()
        if method.family == "control" and studies & set(method.tracks)
    }
    return controls | {UNSELECTED_BASELINE} if UNSELECTED in tracks else controls
