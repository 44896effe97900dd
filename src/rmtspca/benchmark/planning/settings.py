"""What each step is told. Snakemake reruns a step when this changes, so it holds only what the step uses."""

import ast
import hashlib
import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import Any

from rmtspca.benchmark.planning.config import file_sources
from rmtspca.benchmark.planning.plan import Plan, Unit
from rmtspca.benchmark.planning.registry import Registry
from rmtspca.benchmark.planning.retries import retry_token
from rmtspca.benchmark.seeds import seed_for

Settings = dict[str, Any]


@cache
def _code_digest(script: Path) -> str:
    """Of the script's content, wherever it lies. In Python, comments and layout do not count."""
    content = script.read_bytes()
    if script.suffix == ".py":
        with suppress(SyntaxError):  # the job will report it
            content = ast.unparse(ast.parse(content)).encode()
    return hashlib.sha256(content).hexdigest()[:12]


class StepSettings:
    """One method per step, from a job's wildcards to its settings."""

    def __init__(self, plan: Plan, registry: Registry) -> None:
        self.plan, self.config, self.registry = plan, plan.config, registry

    def of(self, step: str, method: str | None = None) -> Callable[[Any], str]:
        """A rule's parameter: the settings as JSON."""

        def encoded(wildcards: Any) -> str:
            settings = self.method(method, wildcards) if method else getattr(self, step)(wildcards)
            token = retry_token(self.plan.folder_of(step, {"method": method, **dict(wildcards.items())}))
            return json.dumps({"step": step, **settings} | ({"retry": token} if token else {}), sort_keys=True)

        return encoded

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
        expected = {key: entry.get("expected", {}).get(key) for key in ("cells_after_qc", "genes_after_qc")}
        return {
            "qc": entry.get("qc", {}),
            "expected": expected,
            "cells": self.config["full_set_cells"],
            "min_cell_percent": self.config["filters"]["min_cell_percent"],
            "seed": self._seed(wildcards.dataset, "full set"),
        }

    def subsample(self, wildcards: Any) -> Settings:
        unit = Unit.of(wildcards)
        return {
            "cells": self.plan.cells(unit.dataset),
            "genes": unit.n_genes,
            "flavor": unit.flavor,
            "filters": self.config["filters"],
            "outlier_margin": self.config["outlier_margin"],
            "seed": self._seed(unit.dataset, unit.replicate, "draw"),
        }

    def reference(self, wildcards: Any) -> Settings:
        return {"outlier_margin": self.config["outlier_margin"]}

    def spectrum(self, wildcards: Any) -> Settings:
        return {"in_detail": Unit.of(wildcards).replicate == 1}

    def check(self, wildcards: Any) -> Settings:
        unit = Unit.of(wildcards)
        seed = self._seed(unit.dataset, unit.replicate, "check")
        scales = [self.config["penalty_scale"], *self.config["check"]["over_penalised"]]
        return {"penalty_scales": scales, "outlier_margin": self.config["outlier_margin"], "seed": seed}

    def cell_series(self, wildcards: Any) -> Settings:
        unit = Unit.of(wildcards)
        return dict(
            multiples=self.config["cell_series"]["multiples"],
            **{key: self.config[key] for key in ("penalty_scale", "outlier_margin", "classifiers")},
            seed=self._seed(unit.dataset, unit.replicate, "cell series"),
        )

    def spiked_models(self, wildcards: Any) -> Settings:
        return dict(**self.config["spiked_models"], seed=self._seed("spiked models"))

    def environment(self, wildcards: Any) -> Settings:
        text = self.registry.pins(wildcards.env).read_text(encoding="utf-8-sig")
        return {
            "name": wildcards.env,
            "pins": text,
            "digest": hashlib.sha256(text.encode()).hexdigest()[:12],
        }

    def method(self, name: str, wildcards: Any) -> Settings:
        unit, method = Unit.of(wildcards), self.plan.methods[name]
        fields = (
            "name",
            "command",
            "input",
            "settings",
            "full_set",
            "integer_counts",
            "embedding",
            "loadings",
        )
        return dict(
            **{key: getattr(method, key) for key in fields},
            code=method.script and _code_digest(Path(method.script)),
            rows=list(method.rows),
            grid=self.config["penalty_grid"] if self.plan.fits[unit, name].grid else None,
            gpu=method.gpu and self.config["gpu"],
            seed=self._seed(unit.dataset, unit.replicate, "method"),
        )

    def score(self, wildcards: Any) -> Settings:
        unit = Unit.of(wildcards)
        return dict(
            **asdict(self.plan.fits[unit, wildcards.method]),
            rows=list(self.plan.methods[wildcards.method].rows),
            penalty_scales=self.plan.methods[wildcards.method].settings.get("penalty_scales", {}),
            classifiers=self.config["classifiers"],
            seed=self._seed(unit.dataset, unit.replicate, "bootstraps"),
        )
