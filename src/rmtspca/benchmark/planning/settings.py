"""What each step is told. Snakemake reruns a step when this changes, so it holds only what the step uses."""

import ast
import hashlib
import json
from contextlib import suppress
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import Any

from rmtspca.benchmark.planning.config import file_sources
from rmtspca.benchmark.planning.plan import Plan, Unit
from rmtspca.benchmark.planning.registry import Registry
from rmtspca.benchmark.seeds import seed_for


def _encode(step: str, **settings: Any) -> str:
    return json.dumps({"step": step, **settings}, sort_keys=True)


@cache
def _code_digest(script: Path) -> str:
    """Of the script's content, wherever it lies. In Python, comments and layout do not count."""
    content = script.read_bytes()
    if script.suffix == ".py":
        with suppress(SyntaxError):  # the job will report it
            content = ast.unparse(ast.parse(content)).encode()
    return hashlib.sha256(content).hexdigest()[:12]


class StepSettings:
    """One method per rule, from its wildcards to JSON."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.config = plan, plan.config

    def _seed(self, *axes: object) -> int:
        return seed_for(self.config["seed"], *axes)

    def download(self, wildcards: Any) -> str:
        sources = file_sources(self.plan.datasets[wildcards.dataset])
        return _encode("download", dataset=wildcards.dataset, sources=sources)

    def counts(self, wildcards: Any) -> str:
        entry = self.plan.datasets[wildcards.dataset]
        expected = {key: entry.get("expected", {}).get(key) for key in ("cells", "genes", "spot_check")}
        return _encode(
            "counts",
            dataset=wildcards.dataset,
            labelled=self.plan.is_labelled(wildcards.dataset),
            expected=expected,
            **{key: entry.get(key) or {} for key in ("reader", "labels", "simulate")},
        )

    def full_set(self, wildcards: Any) -> str:
        entry = self.plan.datasets[wildcards.dataset]
        expected = {key: entry.get("expected", {}).get(key) for key in ("cells_after_qc", "genes_after_qc")}
        return _encode(
            "full_set",
            qc=entry.get("qc", {}),
            expected=expected,
            cells=self.config["full_set_cells"],
            min_cell_percent=self.config["filters"]["min_cell_percent"],
            seed=self._seed(wildcards.dataset, "full set"),
        )

    def subsample(self, wildcards: Any) -> str:
        unit = Unit.of(wildcards)
        return _encode(
            "subsample",
            cells=self.plan.cells(unit.dataset),
            genes=unit.n_genes,
            flavor=unit.flavor,
            filters=self.config["filters"],
            outlier_margin=self.config["outlier_margin"],
            seed=self._seed(unit.dataset, unit.replicate, "draw"),
        )

    def reference(self, wildcards: Any) -> str:
        return _encode("reference", outlier_margin=self.config["outlier_margin"])

    def spectrum(self, wildcards: Any) -> str:
        return _encode("spectrum", in_detail=Unit.of(wildcards).replicate == 1)

    def check(self, wildcards: Any) -> str:
        unit = Unit.of(wildcards)
        seed = self._seed(unit.dataset, unit.replicate, "check")
        scales = [self.config["penalty_scale"], *self.config["check"]["over_penalised"]]
        return _encode("check", penalty_scales=scales, outlier_margin=self.config["outlier_margin"], seed=seed)

    def cell_series(self, wildcards: Any) -> str:
        unit = Unit.of(wildcards)
        return _encode(
            "cell_series",
            multiples=self.config["cell_series"]["multiples"],
            **{key: self.config[key] for key in ("penalty_scale", "outlier_margin", "classifiers")},
            seed=self._seed(unit.dataset, unit.replicate, "cell series"),
        )

    def spiked_models(self, wildcards: Any) -> str:
        return _encode("spiked_models", **self.config["spiked_models"], seed=self._seed("spiked models"))

    def environment(self, registry: Registry, wildcards: Any) -> str:
        text = registry.pins(wildcards.env).read_text(encoding="utf-8-sig")
        return _encode(
            "environment",
            name=wildcards.env,
            pins=text,
            digest=hashlib.sha256(text.encode()).hexdigest()[:12],
        )

    def method(self, name: str, wildcards: Any) -> str:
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
        return _encode(
            "method",
            **{key: getattr(method, key) for key in fields},
            code=method.script and _code_digest(Path(method.script)),
            rows=list(method.rows),
            grid=self.config["penalty_grid"] if self.plan.fits[unit, name].grid else None,
            gpu=method.gpu and self.config["gpu"],
            seed=self._seed(unit.dataset, unit.replicate, "method"),
        )

    def score(self, wildcards: Any) -> str:
        unit = Unit.of(wildcards)
        return _encode(
            "score",
            **asdict(self.plan.fits[unit, wildcards.method]),
            rows=list(self.plan.methods[wildcards.method].rows),
            penalty_scales=self.plan.methods[wildcards.method].settings.get("penalty_scales", {}),
            classifiers=self.config["classifiers"],
            seed=self._seed(unit.dataset, unit.replicate, "bootstraps"),
        )
