"""Which jobs a config asks for.

A dataset is drawn from in several *roles*, such as "main" or "integration". Each role has a number
of replicates, and each replicate is a `Unit`. A *fit* is one method on one unit.
"""

import json
from collections.abc import Iterator
from dataclasses import asdict
from functools import cached_property
from typing import Any

from rmtspca.benchmark.planning.config import has_batches, is_labelled
from rmtspca.benchmark.planning.metrics import Metric
from rmtspca.benchmark.planning.registry import GENE_SET_ROLES, HALF, UNSELECTED, Method
from rmtspca.benchmark.records import FORMAT
from rmtspca.benchmark.results.layout import COLUMNS, GROUPS
from rmtspca.benchmark.units import ALL_GENES, BATCHED_TRACKS, HALF_COUNTS, STUDY_ROLES, Unit

# These decide how a run goes, never what it finds, so changing one reruns nothing.
RUNTIME_KEYS = (
    *("strict", "attempts", "max_runtime", "max_mem_mb", "max_memory_gb"),
    *("mirror", "cache"),
)
# Each role in which methods are scored, with the name in `gene_sets` by which a method enters it.
ENTERED_BY = (
    {role: role for role in (*GENE_SET_ROLES, UNSELECTED)}
    | {HALF: UNSELECTED}
    | {role: role.partition("_")[0] for role in STUDY_ROLES}
)
REFERENCED = ("main", "alternative")  # the roles in which loadings are judged
PICTURED = (UNSELECTED, "integration")  # the roles whose first replicate gets UMAPs
NO_LABELS = "The dataset has no labels, so the metrics that need them are skipped."

Keys = dict[str, Any]  # a job's wildcards
Fit = tuple[Unit, str]  # with the method's name


class Plan:
    """The jobs of a run. `jobs` lists them all, and `fits` those of the methods."""

    def __init__(
        self, config: dict[str, Any], methods: dict[str, Method], metrics: dict[str, Metric]
    ) -> None:
        self.config = config
        self.methods = methods
        self.metrics = metrics
        self.datasets = {entry["name"]: entry for entry in config["datasets"]}
        self.results = f"results/{config['name']}"

    @cached_property
    def jobs(self) -> dict[str, list[Keys]]:
        """The wildcards of each job, by step."""
        checked = self.refitted_units("check")
        in_series = self.refitted_units("cell_series")
        drawn = [*self.spectra, *(unit for unit, _ in self.fits), *checked, *in_series]
        referenced = [unit for unit, name in self.fits if self.needs_reference(unit, name)]
        units_by_step = {
            "subsample": drawn + [unit.whole for unit in drawn if unit.genes == HALF_COUNTS],
            "reference": referenced + checked,
            "spectrum": self.spectra,
            "check": checked,
            "cell_series": in_series,
            "umaps": self._pictured_units(),
        }
        environments = {self.methods[name].env or "" for _, name in self.fits} - {""}

        jobs = {"environment": [{"env": env} for env in sorted(environments)]}
        for step in ("download", "counts", "full_set"):
            jobs[step] = [{"dataset": name} for name in self.datasets]
        for step, units in units_by_step.items():
            jobs[step] = [unit._asdict() for unit in dict.fromkeys(units)]
        jobs["score"] = [unit._asdict() | {"method": name} for unit, name in self.fits]
        return jobs

    @cached_property
    def fits(self) -> dict[Fit, list[str]]:
        """Each fit that is made, with the metrics that score it."""
        fits: dict[Fit, list[str]] = {}
        for unit, role, method in self._candidates():
            if method.unavailable:
                continue
            for name, metric in self.metrics.items():
                if self._applies(metric, method, unit, role):
                    # Two roles with the same genes share their units.
                    metrics = fits.setdefault((unit, method.name), [])
                    if name not in metrics:
                        metrics.append(name)
        for unit in self.spectra:
            for method in self.methods.values():
                if self.compares_scales(unit, method):
                    fits.setdefault((unit, method.name), [])
        return fits

    def not_run(self) -> dict[Fit, str]:
        """Return the fits that a reader would expect but that are left out, with the reason."""
        reasons = {}
        for unit, role, method in self._candidates():
            only_draws_curves = not method.embedding and not unit.track
            # Without gene selection, one row stands for the whole counts and for their half.
            minor_role = HALF if self.is_labelled(unit.dataset) else UNSELECTED
            if only_draws_curves or role == minor_role or (unit, method.name) in self.fits:
                continue
            reasons[unit, method.name] = method.unavailable or NO_LABELS
        return reasons

    # Datasets and their replicates

    def is_labelled(self, dataset: str) -> bool:
        """Return whether a dataset has cell types."""
        return is_labelled(self.datasets[dataset])

    def cells(self, dataset: str, study_track: str = "") -> int | str:
        """Return how many cells a replicate has, or "all"."""
        if study_track:
            return self.config["studies"]["cells"]
        return self.datasets[dataset].get("subsample", {}).get("cells", self.config["cells"])

    def genes(self, dataset: str, role: str) -> str | None:
        """Return the gene set that plays a role, such as seurat_2000, or None if it is not run."""
        if role in self.config["gene_sets"]:
            return self._selected_genes(dataset, role)
        track = ENTERED_BY[role]
        is_entered = any(track in method.gene_sets for method in self.methods.values())
        if track not in self.config["tracks"] or not is_entered:
            return None
        is_a_study = has_batches(self.datasets[dataset]) and self.is_labelled(dataset)
        if track in BATCHED_TRACKS and not is_a_study:
            return None
        return {UNSELECTED: ALL_GENES, HALF: HALF_COUNTS}.get(role, role)

    def units(self, dataset: str, role: str) -> list[Unit]:
        """Return a dataset's replicates in one role."""
        genes = self.genes(dataset, role)
        if genes is None:
            return []
        return [Unit(dataset, genes, number + 1) for number in range(self._replicates(role))]

    @cached_property
    def spectra(self) -> list[Unit]:
        """The units whose scalings are compared, in Figures 1 and S6."""
        units = []
        for dataset in self.datasets:
            units += self.units(dataset, "spectrum") + self.units(dataset, "wide")[:1]
        return list(dict.fromkeys(units))

    # What is done with one fit

    def has_grid(self, unit: Unit) -> bool:
        """Return whether the solvers draw their penalty curves on this unit."""
        has_reference = any(unit in self.units(unit.dataset, role) for role in REFERENCED)
        return has_reference and unit.replicate <= self.config["replicates"]["grid"]

    def compares_scales(self, unit: Unit, method: Method) -> bool:
        """Return whether this fit's cell and gene scales are set beside ours, in Figure S6."""
        if not method.scaling or unit not in self.spectra:
            return False
        return unit.replicate <= self._replicates_of(method, "spectrum")

    def needs_reference(self, unit: Unit, name: str) -> bool:
        """Return whether a metric judges this fit's loadings against those of the full set."""
        metrics = self.fits.get((unit, name), [])
        return any("loadings" in self.metrics[metric].needs for metric in metrics)

    def scoring(self, unit: Unit, method: Method) -> dict[str, Any]:
        """Return what the job that scores this fit must know."""
        metrics = [self.metrics[name] for name in self.fits.get((unit, method.name), [])]
        return {
            "name": method.name,
            "is_guarded": method.is_guarded,
            "integer_counts": method.integer_counts,
            "embedding": method.embedding,
            "loadings": method.loadings,
            "files": method.files,
            "benchmark": method.benchmark.format(**unit._asdict(), method=method.name),
            "penalty_scales": method.penalty_scales,
            "curve": bool(method.curves) and self.has_grid(unit),
            "scaling": self.compares_scales(unit, method),
            "metrics": {metric.name: asdict(metric) for metric in metrics},
            "config": {key: self.config[key] for metric in metrics for key in metric.config},
        }

    def pictured(self, unit: Unit) -> list[str]:
        """Return "method/row" for each embedding of this unit that gets a UMAP."""
        rows: list[str] = []
        for name, method in self.methods.items():
            is_instructive = method.family != "control" or name.startswith("uncorrected")
            if (unit, name) in self.fits and is_instructive and not method.sweep_of:
                rows += [f"{name}/{row}" for row in method.rows]
        return rows

    # The steps "check" and "cell_series", which fit some methods again on other cells

    def refits(self, step: str) -> dict[str, Any]:
        """Return the params of such a step: the script and settings of each method that asks."""
        methods = [method for method in self.methods.values() if getattr(method, step)]
        return {
            "outlier_margin": self.config["outlier_margin"],
            "seed": self.config["seed"],
            "scripts": {method.name: method.code["script"] for method in methods},
            "settings": {method.name: method.settings for method in methods},
        }

    def refitted_units(self, step: str) -> list[Unit]:
        """Return the main replicates that get such a step."""
        if not self.refits(step)["scripts"]:
            return []
        datasets = [name for name in self.datasets if step == "check" or self.is_labelled(name)]
        replicates = self.config["replicates"][step]
        return [unit for name in datasets for unit in self.units(name, "main")[:replicates]]

    # The tables

    @property
    def columns(self) -> dict[str, tuple[str, ...]]:
        """The columns of every table, by its name."""
        return COLUMNS | {name: tuple(metric.columns) for name, metric in self.metrics.items()}

    def tables_of(self, group: str) -> list[str]:
        """Return the tables that one job writes."""
        of_metrics = [name for name, metric in self.metrics.items() if metric.group == group]
        return [*GROUPS[group], *of_metrics]

    def groups_behind(self, tables: list[str]) -> set[str]:
        """Return the groups that these tables are in."""
        return {group for group in GROUPS if set(tables) & set(self.tables_of(group))}

    def to_json(self) -> str:
        """Return everything that the tables depend on."""
        config = {key: value for key, value in self.config.items() if key not in RUNTIME_KEYS}
        methods = [asdict(method) for method in self.methods.values()]
        metrics = [asdict(metric) for metric in self.metrics.values()]
        stored = {"format": FORMAT, "config": config, "methods": methods, "metrics": metrics}
        return json.dumps(stored, default=str)

    @classmethod
    def from_json(cls, text: str) -> "Plan":
        """Return the plan that `to_json` stored."""
        stored = json.loads(text)
        methods = {fields["name"]: Method(**fields) for fields in stored["methods"]}
        metrics = {fields["name"]: Metric(**fields) for fields in stored["metrics"]}
        return cls(stored["config"], methods, metrics)

    def _candidates(self) -> Iterator[tuple[Unit, str, Method]]:
        """Yield each unit with its role, and each method that enters it."""
        for dataset in self.datasets:
            for role in ENTERED_BY:
                for unit in self.units(dataset, role):
                    for method in self.methods.values():
                        if self._enters(method, unit, role):
                            yield unit, role, method

    def _enters(self, method: Method, unit: Unit, role: str) -> bool:
        """Return whether the config wants a method on this unit."""
        if ENTERED_BY[role] not in method.gene_sets:
            return False
        spared_datasets = self.config["unselected"]["no_slow_halves"]
        if role == HALF and method.slow and unit.dataset in spared_datasets:
            return False
        return unit.replicate <= self._replicates_of(method, role)

    def _applies(self, metric: Metric, method: Method, unit: Unit, role: str) -> bool:
        """Return whether a fit has what a metric needs."""
        if metric.track != unit.track:
            return False
        if "labels" in metric.needs and not self.is_labelled(unit.dataset):
            return False
        if ("held_out_counts" in metric.needs) != (role == HALF):
            return False
        if "loadings" in metric.needs:
            draws_curve = bool(method.curves) and self.has_grid(unit)
            return role in REFERENCED and (draws_curve or (method.embedding and method.loadings))
        return method.embedding or bool(unit.track)

    def _selected_genes(self, dataset: str, role: str) -> str | None:
        """Return `genes` for a role of the paper's track."""
        gene_set = self.config["gene_sets"][role]
        if "paper" not in self.config["tracks"] or not gene_set:
            return None
        n_genes = gene_set["genes"]
        if role != "wide":
            n_genes = self.datasets[dataset].get("subsample", {}).get("genes", n_genes)
        return f"{gene_set['flavor']}_{n_genes}"

    def _replicates(self, role: str) -> int:
        """Return how many replicates a role has."""
        if role in STUDY_ROLES:
            return self.config["studies"]["replicates"]
        of_paper = self.config["replicates"]
        unselected = self.config["unselected"]
        if role == UNSELECTED:
            return unselected["replicates"] or of_paper["main"]
        if role == HALF:
            return min(self._replicates(UNSELECTED), unselected["half_replicates"])
        return of_paper[role] if role in ("main", "spectrum") else of_paper["supplement"]

    def _slow_replicates(self, role: str) -> int:
        """Return on how many replicates of a role a slow method may run."""
        if role in STUDY_ROLES:
            return self.config["studies"]["slow_replicates"]
        if role == UNSELECTED:
            return self.config["unselected"]["slow_replicates"]
        if role == HALF:
            return min(self._slow_replicates(UNSELECTED), 1)
        return self.config["replicates"]["slow"]

    def _replicates_of(self, method: Method, role: str) -> int:
        """Return on how many replicates of a role this method runs."""
        count = self._replicates(role)
        if method.slow:
            count = min(count, self._slow_replicates(role))
        cap = self.config["replicate_caps"].get(method.sweep_of or method.name, count)
        return min(count, cap)

    def _pictured_units(self) -> list[Unit]:
        """Return the first replicates that have an embedding to picture."""
        labelled = [name for name in self.datasets if self.is_labelled(name)]
        firsts = [
            unit for name in labelled for role in PICTURED for unit in self.units(name, role)[:1]
        ]
        return [unit for unit in firsts if self.pictured(unit)]
