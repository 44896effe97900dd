"""Which jobs a config asks for, and where each one writes."""

import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from rmtspca.benchmark.planning.registry import GENE_SET_ROLES, Method

# These decide how a run goes, never what it finds, so changing one reruns nothing.
RUNTIME_KEYS = ("strict", "attempts", "mirror", "cache", "max_memory_gb")


class Unit(NamedTuple):
    """One subsample: the keys of every table."""

    dataset: str
    genes: str
    replicate: int

    @classmethod
    def of(cls, wildcards: Any) -> "Unit":
        return cls(wildcards.dataset, wildcards.genes, int(wildcards.replicate))

    @property
    def flavor(self) -> str:
        return self.genes.rpartition("_")[0]

    @property
    def n_genes(self) -> int:
        return int(self.genes.rpartition("_")[2])


@dataclass
class Fit:
    """What one method is run for on one subsample."""

    classify: bool = False
    noise_reduction: bool = False
    grid: bool = False
    scaling: bool = False


class Plan:
    def __init__(self, config: dict[str, Any], methods: dict[str, Method]) -> None:
        self.config, self.methods = config, methods
        self.datasets = {entry["name"]: entry for entry in config["datasets"]}
        self.results = f"results/{config['name']}"

    def to_json(self) -> str:
        """Everything that the tables depend on."""
        unstored = {"mem_mb": None, "runtime": None, "folder": ""}
        methods = [
            asdict(method) | unstored | {"script": method.script and Path(method.script).name}
            for method in self.methods.values()
        ]
        config = {key: value for key, value in self.config.items() if key not in RUNTIME_KEYS}
        return json.dumps({"config": config, "methods": methods})

    @classmethod
    def from_json(cls, text: str) -> "Plan":
        stored = json.loads(text)
        return cls(stored["config"], {fields["name"]: Method(**fields) for fields in stored["methods"]})

    def folder(self, *parts: object) -> str:
        return "/".join([self.results, "work", *map(str, parts)])

    def folder_of(self, step: str, wildcards: dict[str, Any]) -> str:
        if step in ("environment", "spiked_models"):
            return self.folder("_environments", wildcards["env"]) if step == "environment" else self.folder(f"_{step}")
        keys = [wildcards[key] for key in Unit._fields if key in wildcards]
        return self.folder(*keys, *([f"{step}s", wildcards["method"]] if step in ("method", "score") else [step]))

    def is_labelled(self, dataset: str) -> bool:
        entry = self.datasets[dataset]
        return bool(entry["labels"]) if "labels" in entry else "simulate" in entry

    def cells(self, dataset: str) -> int | str:
        return self.datasets[dataset].get("subsample", {}).get("cells", self.config["cells"])

    def genes(self, dataset: str, role: str) -> str | None:
        """The gene set that plays this role, such as seurat_2000, or None if it is switched off."""
        if not (gene_set := self.config["gene_sets"][role]):
            return None
        own = self.datasets[dataset].get("subsample", {}).get("genes") if role != "wide" else None
        return f"{gene_set['flavor']}_{own or gene_set['genes']}"

    def units(self, dataset: str, role: str) -> list[Unit]:
        if (genes := self.genes(dataset, role)) is None:
            return []
        count = self.config["replicates"][role if role in ("main", "spectrum") else "supplement"]
        return [Unit(dataset, genes, replicate) for replicate in range(1, count + 1)]

    @cached_property
    def spectra(self) -> list[Unit]:
        """The subsamples whose scalings are compared: Figures 1 and S6."""
        units = [unit for name in self.datasets for unit in self.units(name, "spectrum") + self.units(name, "wide")[:1]]
        return list(dict.fromkeys(units))

    @cached_property
    def fits(self) -> dict[tuple[Unit, str], Fit]:
        fits: dict[tuple[Unit, str], Fit] = {}
        for unit, role, method in self._candidates():
            has_grid = bool(method.curves) and role != "wide" and unit.replicate <= self.config["replicates"]["grid"]
            classify = method.embedding and self.is_labelled(unit.dataset)
            if classify or has_grid or (method.embedding and method.loadings and role != "wide"):
                fit = fits.setdefault((unit, method.name), Fit())
                fit.classify |= classify
                fit.grid |= has_grid
                fit.noise_reduction |= role != "wide" and (method.loadings or has_grid)
        for unit in self.spectra:
            for method in self.methods.values():
                if method.scaling and unit.replicate == 1:
                    fits.setdefault((unit, method.name), Fit()).scaling = True
        return fits

    def extras(self, step: str) -> list[Unit]:
        """The main subsamples that also get the label-free check, or the series of cell numbers."""
        units = [unit for dataset in self.datasets for unit in self.units(dataset, "main")]
        return [unit for unit in units if unit.replicate <= self.config["replicates"][step]]

    def unscored(self) -> list[tuple[Unit, str]]:
        """Fits that are not run, because without labels nothing could score them."""
        wanted = [(unit, method.name) for unit, _, method in self._candidates() if method.embedding]
        return [key for key in dict.fromkeys(wanted) if key not in self.fits]

    def _candidates(self) -> Iterator[tuple[Unit, str, Method]]:
        for dataset in self.datasets:
            for role in GENE_SET_ROLES:
                for unit in self.units(dataset, role):
                    for method in self.methods.values():
                        too_slow = method.slow and unit.replicate > self.config["replicates"]["slow"]
                        if role in method.gene_sets and not too_slow:
                            yield unit, role, method

    def environments(self) -> list[str]:
        return sorted({env for _, name in self.fits if (env := self.methods[name].env)})

    def fetch_folders(self) -> list[str]:
        """The steps that need the network."""
        downloads = [self.folder(dataset, "download") for dataset in self.datasets]
        return downloads + [self.folder("_environments", env) for env in self.environments()]

    def shared_steps(self) -> list[tuple[dict[str, Any], str]]:
        """The keys and the folder of every step but the methods and their scores."""
        steps: list[tuple[dict[str, Any], str]] = [({}, self.folder("_spiked_models"))]
        steps += [({"method": env}, self.folder("_environments", env)) for env in self.environments()]
        for dataset in self.datasets:
            steps += [({"dataset": dataset}, self.folder(dataset, name)) for name in ("download", "counts", "full_set")]
        units = {
            "subsample": [*self.spectra, *(unit for unit, _ in self.fits)],
            "reference": [
                *(unit for (unit, _), fit in self.fits.items() if fit.noise_reduction),
                *self.extras("check"),
            ],
            "spectrum": self.spectra,
            "check": self.extras("check"),
            "cell_series": [unit for unit in self.extras("cell_series") if self.is_labelled(unit.dataset)],
        }
        for name, members in units.items():
            steps += [(unit._asdict(), self.folder(*unit, name)) for unit in dict.fromkeys(members)]
        return steps

    def folders_behind(self, group: str) -> list[str]:
        """What a group of tables is made from, so that one figure can be had without the others' jobs."""
        if group == "spectrum":
            return [self.folder(*unit, "spectrum") for unit in self.spectra]
        if group == "noise_reduction":
            return [
                self.folder(*unit, "scores", name) for (unit, name), fit in self.fits.items() if fit.noise_reduction
            ]
        if group == "design":
            kinds = ("counts", "full_set", "subsample")
            return [folder for keys, folder in self.shared_steps() if "dataset" in keys and Path(folder).name in kinds]
        return self.all_folders()

    def all_folders(self) -> list[str]:
        fits = [self.folder(*unit, kind, name) for unit, name in self.fits for kind in ("methods", "scores")]
        return [folder for _, folder in self.shared_steps()] + fits
