"""Choosing, merging and checking the config."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import jsonschema
import yaml

from rmtspca.common.errors import InputError, unknown_name
from rmtspca.io.containers import blamed_on
from rmtspca.io.text import text_lines

FOLDER_CONFIG = Path("config.yaml")
PAPER_SPIKED_MODELS, SMALL_SUBSAMPLE = {"cells": 3990, "genes": 3180}, 1000
PAPER_DATASETS = (
    "Zheng2017",
    "Luecken2021",
    "Hrvatin2018",
    "Jensen2022",
    "Macosko2015",
    "Stuart2019",
    "Wang2020",
)
SOURCE_KEYS = ("path", "url", "package", "parts", "simulate")


def read_yaml(path: Path) -> dict[str, Any]:
    """A YAML mapping, in whichever encoding an editor saved it."""
    with blamed_on(path):
        try:
            content = yaml.safe_load("\n".join(text_lines(path)))
        except yaml.YAMLError as error:
            raise InputError(f"this is not valid YAML: {' '.join(str(error).split())}") from None
        if not isinstance(content, dict):
            raise InputError("expected lines of `key: value`.")
    return content


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Mappings merge key by key; lists and plain values are replaced."""
    result = dict(base)
    for key, value in changes.items():
        both_mappings = isinstance(value, Mapping) and isinstance(result.get(key), Mapping)
        result[key] = merged(result[key], value) if both_mappings else value
    return result


def resolve_config(given: Mapping[str, Any], has_configfile: bool, root: Path) -> dict[str, Any]:
    """The defaults under what was given, checked, with each dataset as a full entry.

    The defaults are the paper's settings with no dataset. The demo is loaded only when no config is given,
    so that none of it can leak into another run.
    """
    given = dict(given)
    if "config_file" in given:
        given = merged(read_yaml(Path(given.pop("config_file"))), given)
    elif not has_configfile and FOLDER_CONFIG.exists():
        given = merged(read_yaml(FOLDER_CONFIG), given)
    elif not has_configfile:
        given = merged(read_yaml(root / "config/demo.yaml"), given)
    config = merged(read_yaml(root / "config/defaults.yaml"), _typed(given))
    schema = read_yaml(root / "config/schemas/config.yaml")
    _validate(config, schema)
    catalogue = read_yaml(root / "config/datasets.yaml")
    config["datasets"] = [_dataset_entry(item, catalogue) for item in config["datasets"]]
    _validate(config, schema)
    names = [entry["name"] for entry in config["datasets"]]
    if not names:
        raise InputError(f"`datasets` is empty. List your own, or some of: {', '.join(catalogue)}.")
    if repeated := {name for name in names if names.count(name) > 1}:
        raise InputError(f"The dataset {repeated.pop()!r} is listed twice.")
    if config["spectrum_dataset"] not in (None, *names):
        raise InputError(unknown_name("`spectrum_dataset`", config["spectrum_dataset"], names))
    if unknown := set(config["unselected"]["no_slow_halves"]) - {*names, *catalogue}:
        raise InputError(
            unknown_name("dataset in `unselected.no_slow_halves`", unknown.pop(), names)
        )
    if config["penalty_grid"]["low"] >= config["penalty_grid"]["high"]:
        raise InputError("In `penalty_grid`, `low` must be below `high`.")
    _size_spiked_models(config)
    return config


def _size_spiked_models(config: dict[str, Any]) -> None:
    """Beside small subsamples, Figure S1 at the paper's size would take longer than all the methods."""
    sizes = [
        entry.get("subsample", {}).get("cells", config["cells"]) for entry in config["datasets"]
    ]
    is_small = all(cells != "all" and cells < SMALL_SUBSAMPLE for cells in sizes)
    for side, size in PAPER_SPIKED_MODELS.items():
        config["spiked_models"][side] = config["spiked_models"][side] or (
            size // 4 if is_small else size
        )


def _typed(value: Any, key: object = None) -> Any:
    """`--config` leaves `true` and nested numbers as text. Keys that hold text are left alone."""
    if isinstance(value, Mapping):
        return {name: _typed(item, name) for name, item in value.items()}
    if isinstance(value, list):
        return [_typed(item, key) for item in value]
    if (
        isinstance(value, float) and value.is_integer()
    ):  # the schema takes 3.0 for an integer, and range() does not
        return int(value)
    if (
        not isinstance(value, str)
        or key in _TEXT_KEYS
        or (value.isdigit() and value != str(int(value)))
    ):
        return value
    if value.lower() in _WORDS:
        return _WORDS[value.lower()]
    for number in (int, float):
        try:
            return _typed(number(value))
        except ValueError:
            continue
    return value


_WORDS = {"true": True, "false": False, "null": None}
_TEXT_KEYS = {
    "name",
    "title",
    "datasets",
    "labels",
    "column",
    "id_column",
    "path",
    "file",
    "member",
    "layer",
}
_TEXT_KEYS |= {
    "sha256",
    "technology",
    "credit",
    "genome",
    "encoding",
    "cell",
    "label",
    "spectrum_dataset",
    "batch",
    "where",
}


def _dataset_entry(item: str | dict[str, Any], catalogue: dict[str, Any]) -> dict[str, Any]:
    changes = {"name": item} if isinstance(item, str) else item
    name, sources = changes["name"], [key for key in SOURCE_KEYS if key in changes]
    if len(sources) > 1:
        raise InputError(
            f"The dataset {name!r} has both `{sources[0]}` and `{sources[1]}`. Keep one."
        )
    if not sources and name not in catalogue:
        raise InputError(
            unknown_name("dataset", name, catalogue) + " Your own needs a `path` or a `url`."
        )
    known = catalogue.get(name, {})
    known = known if not sources or _is_copy_of(changes, known, name) else {}
    entry = merged(
        {
            key: known[key]
            for key in known
            if not sources or key not in set(SOURCE_KEYS) - {*sources}
        },
        changes,
    )
    if isinstance(entry.get("labels"), str):
        entry["labels"] = {"column": entry["labels"]}
    for source in file_sources(entry).values():
        if "path" in source and not Path(source["path"]).expanduser().exists():
            raise InputError(
                f"The dataset {name!r} needs {source['path']}, which is not in {Path.cwd()}."
            )
    return entry


def _is_copy_of(entry: Mapping[str, Any], built_in: Mapping[str, Any], name: str) -> bool:
    """Whether an entry with a source of its own still means the built-in dataset, and so takes its other keys."""
    if name in PAPER_DATASETS or ("simulate" in entry and "simulate" in built_in):
        return True
    ours, theirs = (
        {
            Path(source.get("file") or source.get("path") or source.get("url", "")).name
            for role, source in file_sources(found).items()
            if role.startswith("counts")
        }
        for found in (entry, built_in)
    )
    return bool(ours) and ours <= theirs


def file_sources(entry: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Each file of a dataset by its role: counts0, counts1, …, labels0, …, gene_names, labels, fallback_labels."""
    labels = entry["labels"] if isinstance(entry.get("labels"), Mapping) else {}
    described = {f"counts{number}": part for number, part in enumerate(entry.get("parts", [entry]))}
    described |= {
        f"labels{number}": part.get("labels", {})
        for number, part in enumerate(entry.get("parts", []))
    }
    described |= {
        "gene_names": entry.get("gene_names", {}),
        "labels": labels,
        "fallback_labels": labels.get("fallback") or {},
    }
    keys = ("path", "url", "package", "file", "sha256", "size")
    return {
        role: {key: source[key] for key in keys if source.get(key) is not None}
        for role, source in described.items()
        if any(source.get(key) for key in keys[:3])
    }


def _validate(config: dict[str, Any], schema: dict[str, Any]) -> None:
    errors = jsonschema.Draft202012Validator(schema).iter_errors(config)
    if problems := [problem for error in errors for problem in _describe(error)]:
        raise InputError(
            "The config is not valid:\n" + "\n".join(f"  - {line}" for line in problems)
        )


def _describe(error: Any) -> Iterator[str]:
    place = ".".join(map(str, error.absolute_path))
    prefix = f"in `{place}`: " if place else ""
    if error.validator == "additionalProperties":
        valid = error.schema["properties"]
        yield from (
            prefix + unknown_name("key", key, valid) for key in error.instance if key not in valid
        )
    elif error.validator == "enum":
        yield prefix + unknown_name("value", error.instance, map(str, error.validator_value))
    elif error.validator in ("pattern", "not", "anyOf"):
        yield f"{prefix}{error.instance!r} is not allowed. {error.schema['description']}"
    else:
        yield prefix + error.message
