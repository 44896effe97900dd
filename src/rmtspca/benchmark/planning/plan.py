"""Which jobs a config asks for."""

import json
from collections.abc import Iterator
from dataclasses import asdict
from functools import cached_property
from typing import Any

from rmtspca.benchmark.planning.metrics import Metric
from rmtspca.benchmark.planning.registry import GENE_SET_ROLES, HALF, UNSELECTED, Method
from rmtspca.benchmark.records import FORMAT
from rmtspca.benchmark.results.layout import COLUMNS, GROUPS
from rmtspca.benchmark.units import (
    ALL_GENES,
    BATCHED_TRACKS,
    HALF_COUNTS,
    LACKING,
    STUDY_TRACKS,
    Unit,
)

# These decide how a run goes, never what it finds, so changing one reruns nothing.
RUNTIME_KEYS = (
    "strict",
    "attempts",
    "max_runtime",
    "max_mem_mb",
    "mirror",
    "cache",
    "max_memory_gb",
)

REFERENCED = ("main", "alternative")  # the gene sets on which loadings are judged
# Each role that a subsample can play, with the gene set by which a method enters it.
ROLES = {role: role for role in (*GENE_SET_ROLES, UNSELECTED, *STUDY_TRACKS)} | {
    HALF: UNSELECTED,
    LACKING: "integration",
}
PICTURED = (UNSELECTED, "integration")  # the roles whose first replicate gets UMAPs
Keys = dict[str, Any]  # a job's wildcards
NO_LABELS = "The dataset has no labels, so the metrics that need them are skipped."


class Plan:
    def __init__(
        self, config: dict[str, Any], methods: dict[str, Method], metrics: dict[str, Metric]
    ) -> None:
        self.config, self.methods, self.metrics = config, methods, metrics
        self.datasets = {entry["name"]: entry for entry in config["datasets"]}
        self.results = f"results/{config['name']}"

    def to_json(self) -> str:
        """Everything that the tables depend on."""
        declared = {
            name: list(map(asdict, getattr(self, name).values())) for name in ("methods", "metrics")
        }
        config = {key: value for key, value in self.config.items() if key not in RUNTIME_KEYS}
        return json.dumps({"format": FORMAT, "config": config} | declared)

    @classmethod
    def from_json(cls, text: str) -> "Plan":
        stored = json.loads(text)
        methods = {fields["name"]: Method(**fields) for fields in stored["methods"]}
        return cls(
            stored["config"],
            methods,
            {fields["name"]: Metric(**fields) for fields in stored["metrics"]},
        )

    @property
    def columns(self) -> dict[str, tuple[str, ...]]:
        """Of every table, by its name."""
        return COLUMNS | {name: tuple(metric.columns) for name, metric in self.metrics.items()}

    def tables_of(self, group: str) -> list[str]:
        return [
            *GROUPS[group],
            *(name for name, metric in self.metrics.items() if metric.group == group),
        ]

    def is_labelled(self, dataset: str) -> bool:
        entry = self.datasets[dataset]
        return bool(entry["labels"]) if "labels" in entry else "simulate" in entry

    def has_batches(self, dataset: str) -> bool:
        entry = self.datasets[dataset]
        return bool(entry.get("batch")) or any("batch" in part for part in entry.get("parts", []))

    def cells(self, dataset: str, study: str = "") -> int | str:
        if study:
            return self.config["studies"]["cells"]
        return self.datasets[dataset].get("subsample", {}).get("cells", self.config["cells"])

    def genes(self, dataset: str, role: str) -> str | None:
        """The gene set that plays this role, such as seurat_2000, or None if it is switched off."""
        tracks = self.config["tracks"]
        if (track := ROLES.get(role)) in (UNSELECTED, *STUDY_TRACKS):
            is_entered = track in tracks and any(
                track in method.gene_sets for method in self.methods.values()
            )
            is_fit = track not in BATCHED_TRACKS or (
                self.has_batches(dataset) and self.is_labelled(dataset)
            )
            return (
                {UNSELECTED: ALL_GENES, HALF: HALF_COUNTS}.get(role, role)
                if is_entered and is_fit
                else None
            )
        if "paper" not in tracks or not (gene_set := self.config["gene_sets"][role]):
            return None
        own = self.datasets[dataset].get("subsample", {}).get("genes") if role != "wide" else None
        return f"{gene_set['flavor']}_{own or gene_set['genes']}"

    def units(self, dataset: str, role: str) -> list[Unit]:
        if (genes := self.genes(dataset, role)) is None:
            return []
        return [
            Unit(dataset, genes, replicate) for replicate in range(1, self._replicates(role) + 1)
        ]

    def _replicates(self, role: str, is_slow: bool = False) -> int:
        counts = self.config["replicates"]
        if role in (*STUDY_TRACKS, LACKING):
            own = self.config["studies"]
            return min([own["replicates"], *[own["slow_replicates"]] * is_slow])
        if role not in (UNSELECTED, HALF):
            count = counts[role if role in ("main", "spectrum") else "supplement"]
            return min(count, counts["slow"]) if is_slow else count
        own = self.config["unselected"]
        limits = [own["replicates"] or counts["main"], *[own["slow_replicates"]] * is_slow]
        return min(limits + [own["half_replicates"], *[1] * is_slow] * (role == HALF))

    @cached_property
    def spectra(self) -> list[Unit]:
        """The subsamples whose scalings are compared: Figures 1 and S6."""
        units = [
            unit
            for name in self.datasets
            for unit in self.units(name, "spectrum") + self.units(name, "wide")[:1]
        ]
        return list(dict.fromkeys(units))

    @cached_property
    def fits(self) -> dict[tuple[Unit, str], list[str]]:
        """The metrics of each method on each subsample that it runs on."""
        fits: dict[tuple[Unit, str], list[str]] = {}
        for unit, role, method in self._candidates():
            has_loadings = (method.curves and self.has_grid(unit)) or (
                method.embedding and method.loadings
            )
            metrics = [
                name
                for name, metric in self.metrics.items()
                if metric.track == unit.track
                and (
                    has_loadings and role in REFERENCED
                    if "loadings" in metric.needs
                    else method.embedding or unit.track
                )
                and ("labels" not in metric.needs or self.is_labelled(unit.dataset))
                and ("held_out_counts" in metric.needs) == (role == HALF)
            ]
            if metrics and not method.unavailable:
                fits[unit, method.name] = list(
                    dict.fromkeys(fits.get((unit, method.name), []) + metrics)
                )
        for unit in self.spectra:
            for method in self.methods.values():
                if self.compares_scales(unit, method):
                    fits.setdefault((unit, method.name), [])
        return fits

    def has_grid(self, unit: Unit) -> bool:
        has_reference = any(unit in self.units(unit.dataset, role) for role in REFERENCED)
        return has_reference and unit.replicate <= self.config["replicates"]["grid"]

    def compares_scales(self, unit: Unit, method: Method) -> bool:
        return (
            method.scaling
            and unit in self.spectra
            and unit.replicate <= self._replicates_of(method, "spectrum")
        )

    def needs_reference(self, unit: Unit, name: str) -> bool:
        return any(
            "loadings" in self.metrics[metric].needs for metric in self.fits.get((unit, name), [])
        )

    def scoring(self, unit: Unit, method: Method) -> dict[str, Any]:
        """What the job that scores this fit must know."""
        metrics = [self.metrics[name] for name in self.fits.get((unit, method.name), [])]
        told = ("name", "is_guarded", "integer_counts", "embedding", "loadings")
        return {key: getattr(method, key) for key in told} | {
            "files": {row: method.outputs_of(row) for row in method.rows},
            "benchmark": method.benchmark.format(**unit._asdict()),
            "penalty_scales": method.settings.get("penalty_scales", {}),
            "curve": bool(method.curves) and self.has_grid(unit),
            "scaling": self.compares_scales(unit, method),
            "metrics": {metric.name: asdict(metric) for metric in metrics},
            "config": {key: self.config[key] for metric in metrics for key in metric.config},
        }

    def refits(self, rule: str) -> dict[str, Any]:
        """The params of the rule `check` or `cell_series`, with the methods that declare it."""
        methods = {name: method for name, method in self.methods.items() if getattr(method, rule)}
        return {key: self.config[key] for key in ("outlier_margin", "seed")} | {
            "scripts": {name: method.script for name, method in methods.items()},
            "methods": {name: method.settings for name, method in methods.items()},
        }

    def extras(self, rule: str) -> list[Unit]:
        """The main subsamples that also get the label-free check, or the series of cell numbers."""
        units = [
            unit
            for name in self.datasets
            for unit in self.units(name, "main")
            if self.refits(rule)["methods"]
        ]
        units = [unit for unit in units if rule == "check" or self.is_labelled(unit.dataset)]
        return [unit for unit in units if unit.replicate <= self.config["replicates"][rule]]

    def pictured(self, unit: Unit) -> list[str]:
        """The method and the row of each UMAP."""
        fitted = [method for name, method in self.methods.items() if (unit, name) in self.fits]
        shown = [
            method
            for method in fitted
            if method.family != "control" or method.name.startswith("uncorrected")
        ]
        return [f"{method.name}/{row}" for method in shown for row in method.rows]

    def not_run(self) -> dict[tuple[Unit, str], str]:
        """The fits that are left out, each with the reason."""
        wanted = [
            (unit, method)
            for unit, role, method in self._candidates()
            if (method.embedding or unit.track)
            and role != (HALF if self.is_labelled(unit.dataset) else UNSELECTED)
        ]
        return {
            (unit, method.name): method.unavailable or NO_LABELS
            for unit, method in wanted
            if (unit, method.name) not in self.fits
        }

    def _candidates(self) -> Iterator[tuple[Unit, str, Method]]:
        for dataset in self.datasets:
            for role in sorted(ROLES, key=lambda role: ROLES[role] in STUDY_TRACKS):
                for unit in self.units(dataset, role):
                    for method in self.methods.values():
                        has_entered = ROLES[role] in method.gene_sets
                        is_spared = (
                            method.slow and dataset in self.config["unselected"]["no_slow_halves"]
                        )
                        is_wanted = has_entered and not (is_spared and role == HALF)
                        if is_wanted and unit.replicate <= self._replicates_of(method, role):
                            yield unit, role, method

    def _replicates_of(self, method: Method, role: str) -> int:
        count = self._replicates(role, method.slow)
        return min(count, self.config["replicate_caps"].get(method.name, count))

    @cached_property
    def jobs(self) -> dict[str, list[Keys]]:
        """The wildcards of the jobs of each step."""
        checked, series = self.extras("check"), self.extras("cell_series")
        drawn = [*self.spectra, *(unit for unit, _ in self.fits), *checked, *series]
        firsts = [
            unit
            for name in filter(self.is_labelled, self.datasets)
            for role in PICTURED
            for unit in self.units(name, role)[:1]
        ]
        units = {
            "subsample": drawn + [unit.whole for unit in drawn if unit.genes == HALF_COUNTS],
            "reference": [unit for unit, name in self.fits if self.needs_reference(unit, name)]
            + checked,
            "spectrum": self.spectra,
            "check": checked,
            "cell_series": series,
            "umaps": list(filter(self.pictured, firsts)),
        }
        envs = sorted({env for _, name in self.fits if (env := self.methods[name].env)})
        return {
            "environment": [{"env": env} for env in envs],
            **{
                step: [{"dataset": name} for name in self.datasets]
                for step in ("download", "counts", "full_set")
            },
            **{
                step: [unit._asdict() for unit in dict.fromkeys(found)]
                for step, found in units.items()
            },
            "score": [unit._asdict() | {"method": name} for unit, name in self.fits],
        }

    def groups_behind(self, tables: list[str]) -> set[str]:
        return {group for group in GROUPS if set(tables) & set(self.tables_of(group))}
