"""Running a method at other settings than those of its rule: `method_settings` and `sweeps`."""

import re
from dataclasses import replace
from itertools import product
from typing import Any

from rmtspca.benchmark.planning.declarations import require_known
from rmtspca.benchmark.planning.registry import Method
from rmtspca.common.errors import InputError

Settings = dict[str, Any]


def sweep_points(name: str, config: dict[str, Any]) -> dict[str, Settings]:
    """Return each combination of a method's swept values, under a name such as `pca_rank_5`."""
    sweep = config["sweeps"].get(name)
    if not sweep:
        return {}
    points = {}
    for values in product(*sweep.values()):
        point = dict(zip(sweep, values, strict=True))
        words = [f"{setting}_{value}" for setting, value in point.items()]
        point_name = re.sub(r"[^\w.-]", "_", "_".join([name, *words]), flags=re.ASCII)
        if point_name in points:
            raise InputError(f"Two values in `sweeps.{name}` both give the name {point_name}.")
        points[point_name] = point
    return points


def with_chosen_settings(method: Method, config: dict[str, Any]) -> Method:
    """Return the method with the values that `method_settings` gives it."""
    chosen = config["method_settings"].get(method.name)
    if not chosen or not method.inherits:  # any other rule reads that key by itself
        return method
    require_known(f"setting in `method_settings.{method.name}`", chosen, method.settings)
    changed = {key: value for key, value in chosen.items() if value != method.settings[key]}
    rows = method.rows
    if changed and method.is_built_in:  # readers take its plain label for its authors' settings
        rows = {row: _label_with(label, changed) for row, label in rows.items()}
    return replace(method, settings=method.settings | chosen, rows=rows)


def swept_methods(method: Method, config: dict[str, Any]) -> list[Method]:
    """Return a method for each point of this one's sweep. The paper's figures show none of them."""
    points = sweep_points(method.name, config)
    if not points:
        return []
    place = f"`sweeps.{method.name}`"
    if not method.inherits:
        raise InputError(f"{place} needs a rule that begins `use rule method as {method.name}`.")
    if not method.embedding and method.curves:
        raise InputError(f"{place} has nothing to score, as that method only draws a curve.")
    require_known(f"setting in {place}", config["sweeps"][method.name], method.settings)
    return [_at_point(method, name, point) for name, point in points.items()]


def _at_point(method: Method, name: str, point: Settings) -> Method:
    """Return a copy of the method that has the settings of one point, and rows of its own."""
    renamed = {
        row: name if row == method.name else f"{name}_{row.removeprefix(f'{method.name}_')}"
        for row in method.rows
    }
    return replace(
        method,
        name=name,
        sweep_of=method.name,
        swept=point,
        settings=method.settings | point,
        rows={renamed[row]: _label_with(label, point) for row, label in method.rows.items()},
        files={renamed[row]: files for row, files in method.files.items()},
        steps=[],
        colour="",
        paper=False,
        bar=False,
        curves=(),
        check=False,
        cell_series=False,
        scaling=False,
    )


def _label_with(label: str, settings: Settings) -> str:
    """Return a label such as "PCA, components = 5"."""
    return ", ".join([label, *(f"{key} = {value}" for key, value in settings.items())])
