"""What each rule's script is told. A job runs again when this changes, so it holds only what the job uses."""

import re
from typing import Any

from rmtspca.benchmark.freshness.digests import digest_of
from rmtspca.benchmark.planning.config import file_sources
from rmtspca.benchmark.planning.plan import Plan, Unit
from rmtspca.benchmark.planning.registry import Registry
from rmtspca.benchmark.seeds import seed_for

Settings = dict[str, Any]
MOST_DRAWN = 3000  # cells in a UMAP, which a small panel can still show


class JobSettings:
    """One function per rule, from a job's wildcards to its settings."""

    def __init__(self, plan: Plan, registry: Registry) -> None:
        self.plan, self.config, self.registry = plan, plan.config, registry

    def _seed(self, *axes: object) -> int:
        return seed_for(self.config["seed"], *axes)

    def download(self, wildcards: Any) -> Settings:
        sources = file_sources(self.plan.datasets[wildcards.dataset])
        return {"dataset": wildcards.dataset, "sources": sources}

    def counts(self, wildcards: Any) -> Settings:
        entry = self.plan.datasets[wildcards.dataset]
        expected = {key: entry.get("expected", {}).get(key) for key in ("cells", "genes", "spot_check")}
        return dict(
            dataset=wildcards.dataset,
            labelled=self.plan.is_labelled(wildcards.dataset),
            expected=expected,
            **{key: entry.get(key) or {} for key in ("reader", "labels", "simulate")},
        )

    def full_set(self, wildcards: Any) -> Settings:
        entry = self.plan.datasets[wildcards.dataset]
        keys = ("cells_after_qc", "further_cells", "genes_after_qc")
        expected = {key: entry.get("expected", {}).get(key) for key in keys}
        return {
            "qc": entry.get("qc", {}),
            "expected": expected,
            "cells": self.config["full_set_cells"],
            "min_cell_percent": self.config["filters"]["min_cell_percent"],
            "seed": self._seed(wildcards.dataset, "full set"),
        }

    def subsample(self, wildcards: Any) -> Settings:
        unit = Unit.of(wildcards)
        halved = {"halving_seed": self._seed(unit.dataset, unit.replicate, "half")}
        return (halved if self.plan.is_half(wildcards) else {}) | {
            "cells": self.plan.cells(unit.dataset),
            "genes": unit.n_genes,
            "flavor": None if unit.is_unselected else unit.flavor,
            "filters": self.config["filters"],
            "outlier_margin": self.config["outlier_margin"],
            "seed": self._seed(unit.dataset, unit.replicate, "draw"),
        }

    def reference(self, wildcards: Any) -> Settings:
        return {"outlier_margin": self.config["outlier_margin"]}

    def spectrum(self, wildcards: Any) -> Settings:
        return {"in_detail": Unit.of(wildcards).replicate == 1}

    def check(self, wildcards: Any) -> Settings:
        scales = [self.config["penalty_scale"], *self.config["check"]["over_penalised"]]
        return self._refits("check", wildcards, "check") | {"penalty_scales": scales}

    def cell_series(self, wildcards: Any) -> Settings:
        return self._refits("cell_series", wildcards, "cell series") | {
            "multiples": self.config["cell_series"]["multiples"],
            "classifiers": self.config["classifiers"],
        }

    def _refits(self, rule: str, wildcards: Any, axis: str) -> Settings:
        return {
            "methods": {method.name: method.settings for method in self.plan.refitted(rule)},
            "outlier_margin": self.config["outlier_margin"],
            "seed": self._seed(wildcards.dataset, int(wildcards.replicate), axis),
        }

    def umap(self, wildcards: Any) -> Settings:
        methods = [method.name for method in self.plan.embedders(wildcards)]
        return {"methods": methods, "most_cells": MOST_DRAWN, "seed": self._seed(wildcards.dataset, "umap")}

    def spiked_models(self, wildcards: Any) -> Settings:
        return self.config["spiked_models"] | {"seed": self._seed("spiked models")}

    def environment(self, wildcards: Any) -> Settings:
        return {"pins": self.registry.pins(wildcards.env).read_text(encoding="utf-8-sig")}

    def replicate_files(self, wildcards: Any) -> Settings:
        return {"seed": self._seed(wildcards.dataset, int(wildcards.replicate), "method")}

    def method(self, name: str, wildcards: Any) -> Settings:
        unit, method = Unit.of(wildcards), self.plan.methods[name]
        fields = ("name", "command", "input", "settings", "full_set", "integer_counts", "embedding", "loadings")
        return dict(
            **{key: getattr(method, key) for key in fields},
            rows=list(method.rows),
            grid=self.config["penalty_grid"] if (fit := self.plan.fits.get((unit, name))) and fit.grid else None,
            gpu=method.gpu and self.config["gpu"],
            pins=method.env and self._pins_digest(method.env),
            **self.replicate_files(wildcards),
        )

    def _pins_digest(self, env: str) -> str:
        """Without the comments, but for the two that are instructions."""
        lines = self.registry.pins(env).read_text(encoding="utf-8-sig").splitlines()
        bare = [re.sub(r"(^|\s)#(?!\s*(python|install):).*", "", line).strip() for line in lines]
        return digest_of(sorted(filter(None, bare)))

    def accept(self, name: str, wildcards: Any) -> Settings:
        method = self.plan.methods[name]
        return {
            "name": name,
            "files": {row: method.outputs_of(row) for row in method.rows},
            "benchmark": method.benchmark,
            "integer_counts": method.integer_counts,
        }

    def score(self, wildcards: Any) -> Settings:
        unit, method = Unit.of(wildcards), self.plan.methods[wildcards.method]
        metrics = [self.plan.metrics[name] for name in self.plan.fits[unit, method.name].metrics]
        return {
            "metrics": {
                metric.name: {"values": metric.values, "by": metric.by, "needs": metric.needs} for metric in metrics
            },
            "config": {key: self.config[key] for metric in metrics for key in metric.config},
            "rows": list(method.rows),
            "penalty_scales": method.settings.get("penalty_scales", {}),
            "seed": self._seed(unit.dataset, unit.replicate, "bootstraps"),
        }
