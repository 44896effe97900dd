"""Which jobs a config asks for."""

import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from rmtspca.benchmark.planning.metrics import Metric
from rmtspca.benchmark.planning.registry import GENE_SET_ROLES, HALF, UNSELECTED, Method
from rmtspca.benchmark.records import FORMAT
from rmtspca.benchmark.results.layout import ALL_GENES, COLUMNS, GROUPS, HALF_COUNTS

# These decide how a run goes, never what it finds, so changing one reruns nothing.
RUNTIME_KEYS = ("strict", "attempts", "max_runtime", "max_mem_mb", "mirror", "cache", "max_memory_gb")

NO_LABELS = "The dataset has no labels, so the metrics that need them are skipped."


class Keys(dict[str, Any]):
    """A job's wildcards, read as Snakemake's are."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(name)
        return self[name]


class JobId(NamedTuple):
    rule: str
    keys: Keys = Keys()


class Unit(NamedTuple):
    """One subsample: the keys of every table."""

    dataset: str
    genes: str
    replicate: int

    @classmethod
    def of(cls, wildcards: Any) -> "Unit":
        return cls(wildcards.dataset, wildcards.genes, int(wildcards.replicate))

    def job(self, rule: str, **more: str) -> JobId:
        return JobId(rule, Keys(self._asdict() | more))

    @property
    def flavor(self) -> str:
        return self.genes.rpartition("_")[0]

    @property
    def n_genes(self) -> int | None:
        return None if self.is_unselected else int(self.genes.rpartition("_")[2])

    @property
    def is_unselected(self) -> bool:
        return self.genes in (ALL_GENES, HALF_COUNTS)

    @property
    def whole(self) -> "Unit":
        """The replicate of which this one holds half the counts."""
        return self._replace(genes=ALL_GENES)


@dataclass
class Fit:
    """What one method is run for on one subsample."""

    metrics: list[str] = field(default_factory=list)
    grid: bool = False
    scaling: bool = False


class Plan:
    def __init__(self, config: dict[str, Any], methods: dict[str, Method], metrics: dict[str, Metric]) -> None:
        self.config, self.methods, self.metrics = config, methods, metrics
        self.datasets = {entry["name"]: entry for entry in config["datasets"]}
        self.results = f"results/{config['name']}"

    def to_json(self) -> str:
        """Everything that the tables depend on, and no path outside the run's folder."""
        unstored = {"mem_mb": None, "runtime": None, "folder": ""}
        methods = [
            asdict(method) | unstored | {"script": method.script and Path(method.script).name}
            for method in self.methods.values()
        ]
        metrics = [asdict(metric) | {"file": Path(metric.file).name} for metric in self.metrics.values()]
        config = {key: value for key, value in self.config.items() if key not in RUNTIME_KEYS}
        return json.dumps({"format": FORMAT, "config": config, "methods": methods, "metrics": metrics})

    @classmethod
    def from_json(cls, text: str, metrics: dict[str, Metric] | None = None) -> "Plan":
        """A plan of format 1 lists no metrics, so it needs them given."""
        stored = json.loads(text)
        methods = {fields["name"]: Method(**fields) for fields in stored["methods"]}
        metrics = metrics or {fields["name"]: Metric(**fields) for fields in stored["metrics"]}
        return cls(stored["config"], methods, metrics)

    @property
    def columns(self) -> dict[str, tuple[str, ...]]:
        """Of every table, by its name."""
        return COLUMNS | {name: tuple(metric.columns) for name, metric in self.metrics.items()}

    def tables_of(self, group: str) -> list[str]:
        return [*GROUPS[group], *(name for name, metric in self.metrics.items() if metric.group == group)]

    def is_labelled(self, dataset: str) -> bool:
        entry = self.datasets[dataset]
        return bool(entry["labels"]) if "labels" in entry else "simulate" in entry

    def cells(self, dataset: str) -> int | str:
        return self.datasets[dataset].get("subsample", {}).get("cells", self.config["cells"])

    def genes(self, dataset: str, role: str) -> str | None:
        """The gene set that plays this role, such as seurat_2000, or None if it is switched off."""
        tracks = self.config.get("tracks", ["paper"])  # a plan of format 1 has the paper's alone
        if role in (UNSELECTED, HALF):
            is_entered = UNSELECTED in tracks and any(
                UNSELECTED in method.gene_sets for method in self.methods.values()
            )
            return (ALL_GENES if role == UNSELECTED else HALF_COUNTS) if is_entered else None
        if "paper" not in tracks or not (gene_set := self.config["gene_sets"][role]):
            return None
        own = self.datasets[dataset].get("subsample", {}).get("genes") if role != "wide" else None
        return f"{gene_set['flavor']}_{own or gene_set['genes']}"

    def units(self, dataset: str, role: str) -> list[Unit]:
        if (genes := self.genes(dataset, role)) is None:
            return []
        return [Unit(dataset, genes, replicate) for replicate in range(1, self._replicates(role) + 1)]

    def _replicates(self, role: str, is_slow: bool = False) -> int:
        counts = self.config["replicates"]
        if role not in (UNSELECTED, HALF):
            count = counts[role if role in ("main", "spectrum") else "supplement"]
            return min(count, counts["slow"]) if is_slow else count
        own = self.config["unselected"]
        limits = [own["replicates"] or counts["main"], *[own["slow_replicates"]] * is_slow]
        return min(limits + [own["half_replicates"], *[1] * is_slow] * (role == HALF))

    @cached_property
    def spectra(self) -> list[Unit]:
        """The subsamples whose scalings are compared: Figures 1 and S6."""
        units = [unit for name in self.datasets for unit in self.units(name, "spectrum") + self.units(name, "wide")[:1]]
        return list(dict.fromkeys(units))

    @cached_property
    def fits(self) -> dict[tuple[Unit, str], Fit]:
        fits: dict[tuple[Unit, str], Fit] = {}
        for unit, role, method in self._candidates():
            has_reference = role in ("main", "alternative")
            has_grid = bool(method.curves) and has_reference and unit.replicate <= self.config["replicates"]["grid"]
            has_loadings = has_reference and (has_grid or (method.embedding and method.loadings))
            metrics = [
                name
                for name, metric in self.metrics.items()
                if (has_loadings if "loadings" in metric.needs else method.embedding)
                and ("labels" not in metric.needs or self.is_labelled(unit.dataset))
                and ("held_out_counts" in metric.needs) == (role == HALF)
            ]
            if metrics and not method.unavailable:
                fit = fits.setdefault((unit, method.name), Fit())
                fit.metrics, fit.grid = list(dict.fromkeys(fit.metrics + metrics)), fit.grid or has_grid
        for unit in self.spectra:
            for method in self.methods.values():
                if method.scaling and unit.replicate == 1:
                    fits.setdefault((unit, method.name), Fit()).scaling = True
        return fits

    def needs_reference(self, unit: Unit, name: str) -> bool:
        return any("loadings" in self.metrics[metric].needs for metric in self.fits[unit, name].metrics)

    def refitted(self, rule: str) -> list[Method]:
        """The methods that declare `check` or `cell_series`."""
        return [method for method in self.methods.values() if getattr(method, rule)]

    def extras(self, rule: str) -> list[Unit]:
        """The main subsamples that also get the label-free check, or the series of cell numbers."""
        units = [unit for dataset in self.datasets for unit in self.units(dataset, "main") if self.refitted(rule)]
        units = [unit for unit in units if rule == "check" or self.is_labelled(unit.dataset)]
        return [unit for unit in units if unit.replicate <= self.config["replicates"][rule]]

    def pictured(self) -> list[Unit]:
        """The subsamples whose UMAPs are drawn."""
        firsts = [unit for name in filter(self.is_labelled, self.datasets) for unit in self.units(name, UNSELECTED)[:1]]
        return [unit for unit in firsts if self.embedders(Keys(unit._asdict()))]

    def embedders(self, keys: Keys) -> list[Method]:
        fitted = [method for name, method in self.methods.items() if (Unit.of(keys), name) in self.fits]
        return [method for method in fitted if method.family != "control"]

    def not_run(self) -> dict[tuple[Unit, str], str]:
        """The fits that are left out, each with the reason."""
        wanted = [
            (unit, method)
            for unit, role, method in self._candidates()
            if method.embedding and role != (HALF if self.is_labelled(unit.dataset) else UNSELECTED)
        ]
        return {
            (unit, method.name): method.unavailable or NO_LABELS
            for unit, method in wanted
            if (unit, method.name) not in self.fits
        }

    def _candidates(self) -> Iterator[tuple[Unit, str, Method]]:
        for dataset in self.datasets:
            for role in (*GENE_SET_ROLES, UNSELECTED, HALF):
                for unit in self.units(dataset, role):
                    for method in self.methods.values():
                        has_entered = (UNSELECTED if role == HALF else role) in method.gene_sets
                        is_spared = role == HALF and method.slow and not self._has_slow_halves(dataset)
                        if has_entered and not is_spared and unit.replicate <= self._replicates_of(method, role):
                            yield unit, role, method

    def _replicates_of(self, method: Method, role: str) -> int:
        count = self._replicates(role, method.slow)
        return min(count, self.config.get("replicate_caps", {}).get(method.name, count))  # older plans have no caps

    def _has_slow_halves(self, dataset: str) -> bool:
        return dataset not in self.config["unselected"]["no_slow_halves"]

    def environment_jobs(self) -> list[JobId]:
        names = sorted({env for _, name in self.fits if (env := self.methods[name].env)})
        return [JobId("environment", Keys(env=name)) for name in names]

    def dataset_jobs(self, *rules: str) -> list[JobId]:
        return [JobId(rule, Keys(dataset=dataset)) for dataset in self.datasets for rule in rules]

    def data_jobs(self) -> list[JobId]:
        """From the downloads to the subsamples."""
        units = [*self.spectra, *(unit for unit, _ in self.fits), *self.extras("check"), *self.extras("cell_series")]
        units += [unit.whole for unit in units if unit.genes == HALF_COUNTS]
        subsamples = [unit.job("subsample") for unit in dict.fromkeys(units)]
        return self.dataset_jobs("download", "counts", "full_set") + subsamples

    def spectrum_jobs(self) -> list[JobId]:
        return [unit.job("spectrum") for unit in self.spectra]

    def noise_reduction_jobs(self) -> list[JobId]:
        return [unit.job("score", method=name) for unit, name in self.fits if self.needs_reference(unit, name)]

    def all_jobs(self) -> list[JobId]:
        """Every job whose outcome is a row of steps.tsv or runs.tsv."""
        referenced = [*(unit for unit, name in self.fits if self.needs_reference(unit, name)), *self.extras("check")]
        jobs = (
            self.environment_jobs() + self.data_jobs() + [unit.job("reference") for unit in dict.fromkeys(referenced)]
        )
        jobs += self.spectrum_jobs() + [
            unit.job(rule) for rule in ("check", "cell_series") for unit in self.extras(rule)
        ]
        jobs += [unit.job("umaps") for unit in self.pictured()]
        for (unit, name), fit in self.fits.items():
            jobs.append(unit.job(self.methods[name].rule))
            jobs += [unit.job("score", method=name)] if fit.metrics else []
            jobs += [unit.job("compare_scales", method=name)] if fit.scaling else []
        return jobs

    def before_method(self, name: str, keys: Keys) -> list[JobId]:
        method = self.methods[name]
        if method.is_plain:
            rules = ["subsample", "replicate_files", *["full_set_files"] * method.full_set]
        else:
            rules = ["subsample", *["full_set"] * method.full_set]
        environment = [JobId("environment", Keys(env=method.env))] if method.env else []
        return [JobId(rule, keys) for rule in rules] + environment

    def before_umap(self, keys: Keys) -> list[JobId]:
        return [JobId(rule, keys) for rule in ["counts", "subsample", *(found.rule for found in self.embedders(keys))]]

    def before_scales(self, keys: Keys) -> list[JobId]:
        return [JobId(self.methods[keys.method].rule, keys), JobId("subsample", keys)]

    def before_score(self, keys: Keys) -> list[JobId]:
        others = [JobId(rule, keys) for rule in ["counts", *["reference"] * self.has_reference(keys)]]
        return [Unit.of(keys).whole.job("subsample")] * self.is_half(keys) + self.before_scales(keys) + others

    def is_half(self, keys: Keys) -> bool:
        return keys.genes == HALF_COUNTS

    def has_reference(self, keys: Keys) -> bool:
        return self.needs_reference(Unit.of(keys), keys.method)

    def has_curve(self, keys: Keys) -> bool:
        return self.fits[Unit.of(keys), keys.method].grid

    def scored_rows(self, keys: Keys) -> list[str]:
        return list(self.methods[keys.method].rows) if self.methods[keys.method].embedding else []

    def metric_files(self, keys: Keys) -> list[str]:
        return [self.metrics[name].file for name in self.fits[Unit.of(keys), keys.method].metrics]

    def scripts_of(self, rule: str) -> dict[str, str]:
        return {method.name: str(method.script) for method in self.refitted(rule)}

    def rules_behind(self, tables: list[str]) -> list[str]:
        groups = [group for group in GROUPS if set(tables) & set(self.tables_of(group))]
        return [group if group in ("summaries", "spiked_models") else f"tables_{group}" for group in groups]
