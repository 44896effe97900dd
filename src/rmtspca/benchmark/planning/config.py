"""Choosing, merging and checking the config."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import jsonschema
import yaml

from rmtspca.benchmark.planning.declarations import require_known
from rmtspca.common.errors import InputError, unknown_name
from rmtspca.io.decoding import text_lines
from rmtspca.io.errors import blamed_on

Entry = Mapping[str, Any]  # of one dataset

FOLDER_CONFIG = Path("config.yaml")
PAPER_DATASETS = (
    *("Zheng2017", "Luecken2021", "Hrvatin2018", "Jensen2022"),
    *("Macosko2015", "Stuart2019", "Wang2020"),
)
PAPER_SPIKED_MODELS = {"cells": 3990, "genes": 3180}  # the size of Figure S1's simulations
SMALL_SUBSAMPLE = 1000  # cells, below which that size would take longer than all the methods
LOCATION_KEYS = ("path", "url", "package")  # each says where one file is
SOURCE_KEYS = (*LOCATION_KEYS, "parts", "simulate")  # a dataset has one of these

_WORDS = {"true": True, "false": False, "null": None}
# Under these keys a value stays text, however much it looks like a number.
_TEXT_KEYS = {
    *("name", "title", "technology", "credit", "datasets", "spectrum_dataset"),
    *("path", "file", "member", "sha256", "layer", "genome", "encoding"),
    *("labels", "label", "cell", "column", "id_column", "batch", "where"),
}


def resolve_config(given: Mapping[str, Any], has_configfile: bool, root: Path) -> dict[str, Any]:
    """Return the defaults under what was given, checked, with each dataset as a full entry.

    The defaults are the paper's settings with no dataset. The demo is loaded only when no config is
    given, so that none of it can leak into another run.
    """
    given = dict(given)
    if "config_file" in given:
        file = Path(given.pop("config_file"))
        given = merged(read_yaml(file), given)
    elif not has_configfile:
        file = FOLDER_CONFIG if FOLDER_CONFIG.exists() else root / "config/demo.yaml"
        given = merged(read_yaml(file), given)

    config = merged(read_yaml(root / "config/defaults.yaml"), _typed(given))
    schema = read_yaml(root / "config/schemas/config.yaml")
    _validate(config, schema)
    catalogue = read_yaml(root / "config/datasets.yaml")
    config["datasets"] = [_dataset_entry(item, catalogue) for item in config["datasets"]]
    _validate(config, schema)  # now with the keys that the catalogue added
    _check_across_keys(config, catalogue)
    _size_spiked_models(config)
    return config


def read_yaml(path: Path) -> dict[str, Any]:
    """Return the mapping in a YAML file, in whichever encoding an editor saved it."""
    with blamed_on(path):
        try:
            content = yaml.safe_load("\n".join(text_lines(path)))
        except yaml.YAMLError as error:
            raise InputError(f"this is not valid YAML: {' '.join(str(error).split())}") from None
        if not isinstance(content, dict):
            raise InputError("expected lines of `key: value`.")
    return content


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return `changes` laid over `base`. Mappings merge key by key, and all else is replaced."""
    result = dict(base)
    for key, value in changes.items():
        both_mappings = isinstance(value, Mapping) and isinstance(result.get(key), Mapping)
        result[key] = merged(result[key], value) if both_mappings else value
    return result


def is_labelled(entry: Entry) -> bool:
    """Return whether a dataset has cell types."""
    return bool(entry["labels"]) if "labels" in entry else "simulate" in entry


def has_batches(entry: Entry) -> bool:
    """Return whether a dataset says which batch each cell is in."""
    return bool(entry.get("batch")) or any("batch" in part for part in entry.get("parts", []))


def file_sources(entry: Entry) -> dict[str, dict[str, Any]]:
    """Return where each of a dataset's files is, by its role.

    The roles are counts0, counts1, …, labels0, labels1, …, gene_names, labels and fallback_labels.
    """
    described = {}
    for number, part in enumerate(entry.get("parts", [entry])):
        described[f"counts{number}"] = part
    for number, part in enumerate(entry.get("parts", [])):
        described[f"labels{number}"] = part.get("labels", {})
    labels = entry["labels"] if isinstance(entry.get("labels"), Mapping) else {}
    described["gene_names"] = entry.get("gene_names", {})
    described["labels"] = labels
    described["fallback_labels"] = labels.get("fallback") or {}

    keys = (*LOCATION_KEYS, "file", "sha256", "size")
    return {
        role: {key: source[key] for key in keys if source.get(key) is not None}
        for role, source in described.items()
        if any(source.get(key) for key in LOCATION_KEYS)
    }


def _typed(value: Any, key: object = None) -> Any:
    """Return the value with its words and numbers converted. `--config` leaves them as text."""
    if isinstance(value, Mapping):
        return {name: _typed(item, name) for name, item in value.items()}
    if isinstance(value, list):
        return [_typed(item, key) for item in value]
    if isinstance(value, float) and value.is_integer():
        return int(value)  # the schema takes 3.0 for an integer, and range() does not
    if not isinstance(value, str) or key in _TEXT_KEYS:
        return value
    has_leading_zero = value.isdigit() and value != str(int(value))
    if has_leading_zero:
        return value
    for number_type in (int, float):
        with suppress(ValueError):
            return _typed(number_type(value))
    return _WORDS.get(value.lower(), value)


def _dataset_entry(item: str | dict[str, Any], catalogue: dict[str, Any]) -> dict[str, Any]:
    """Return an item of `datasets` as a full entry, over the built-in one that it stands for."""
    given = {"name": item} if isinstance(item, str) else item
    name = given["name"]
    sources = [key for key in SOURCE_KEYS if key in given]
    if len(sources) > 1:
        raise InputError(
            f"The dataset {name!r} has both `{sources[0]}` and `{sources[1]}`. Keep one."
        )
    if not sources and name not in catalogue:
        advice = "Your own needs a `path` or a `url`."
        raise InputError(f"{unknown_name('dataset', name, catalogue)} {advice}")

    built_in = catalogue.get(name, {})
    if sources and not _is_copy_of(given, built_in):
        built_in = {}
    elif sources:
        other_sources = set(SOURCE_KEYS) - set(sources)
        built_in = {key: value for key, value in built_in.items() if key not in other_sources}
    entry = merged(built_in, given)

    if isinstance(entry.get("labels"), str):
        entry["labels"] = {"column": entry["labels"]}
    for source in file_sources(entry).values():
        if "path" in source and not Path(source["path"]).expanduser().exists():
            raise InputError(
                f"The dataset {name!r} needs {source['path']}, which is not in {Path.cwd()}."
            )
    return entry


def _is_copy_of(entry: Entry, built_in: Entry) -> bool:
    """Return whether an entry with a source of its own still means the built-in dataset."""
    if entry["name"] in PAPER_DATASETS or ("simulate" in entry and "simulate" in built_in):
        return True
    own_files = _count_file_names(entry)
    return bool(own_files) and own_files <= _count_file_names(built_in)


def _count_file_names(entry: Entry) -> set[str]:
    """Return the names of the files that hold a dataset's counts, without their folders."""
    return {
        Path(source.get("file") or source.get("path") or source.get("url", "")).name
        for role, source in file_sources(entry).items()
        if role.startswith("counts")
    }


def _check_across_keys(config: dict[str, Any], catalogue: dict[str, Any]) -> None:
    """Refuse what the schema cannot see, as it takes more than one key."""
    names = [entry["name"] for entry in config["datasets"]]
    if not names:
        raise InputError(f"`datasets` is empty. List your own, or some of: {', '.join(catalogue)}.")
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"The dataset {name!r} is listed twice.")
    if config["spectrum_dataset"] is not None:
        require_known("`spectrum_dataset`", [config["spectrum_dataset"]], names)
    spared = config["unselected"]["no_slow_halves"]
    require_known("dataset in `unselected.no_slow_halves`", spared, {*names, *catalogue})
    if config["penalty_grid"]["low"] >= config["penalty_grid"]["high"]:
        raise InputError("In `penalty_grid`, `low` must be below `high`.")


def _size_spiked_models(config: dict[str, Any]) -> None:
    """Fill in the size of Figure S1: the paper's, or a quarter beside small subsamples."""
    sizes = [
        entry.get("subsample", {}).get("cells", config["cells"]) for entry in config["datasets"]
    ]
    is_small = all(cells != "all" and cells < SMALL_SUBSAMPLE for cells in sizes)
    for side, paper_size in PAPER_SPIKED_MODELS.items():
        if not config["spiked_models"][side]:
            config["spiked_models"][side] = paper_size // 4 if is_small else paper_size


def _validate(config: dict[str, Any], schema: dict[str, Any]) -> None:
    """Raise one error that lists every place where the config breaks the schema."""
    errors = jsonschema.Draft202012Validator(schema).iter_errors(config)
    problems = [f"  - {problem}" for error in errors for problem in _describe(error)]
    if problems:
        raise InputError("\n".join(["The config is not valid:", *problems]))


def _describe(error: Any) -> Iterator[str]:
    """Yield one of jsonschema's errors in plain words."""
    place = ".".join(map(str, error.absolute_path))
    prefix = f"in `{place}`: " if place else ""
    if error.validator == "additionalProperties":
        valid = error.schema["properties"]
        for key in error.instance:
            if key not in valid:
                yield prefix + unknown_name("key", key, valid)
    elif error.validator == "enum":
        yield prefix + unknown_name("value", error.instance, map(str, error.validator_value))
    elif error.validator in ("pattern", "not", "anyOf"):
        yield f"{prefix}{error.instance!r} is not allowed. {error.schema['description']}"
    else:
        yield prefix + error.message
