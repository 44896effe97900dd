"""Which methods a config runs, at which settings, and on how many replicates."""

import re

import pytest

from rmtspca.benchmark.planning.config import resolve_config
from rmtspca.benchmark.planning.plan import Plan
from rmtspca.benchmark.planning.registry import Method, Registry
from rmtspca.benchmark.planning.selection import method_listing, selected_methods
from rmtspca.common.errors import InputError
from support.runs import ROOT

BUILT_IN = {"rule": "method_cheap", "code": {"rule": "<workflow>/rules/methods/cheap.smk"}}
KNOWN = {
    method.name: method
    for method in [
        Method("pca"),
        Method("cheap", label="Cheap", settings={"k": 5}, inherits=True, **BUILT_IN),
        Method(
            "dear",
            rows={"dear_latent": "Latent", "output": "Output"},
            files={"dear_latent": {"result.npz": "a.result.npz"}, "output": {}},
            settings={"power": 0.5, "loss": "kl"},
            inherits=True,
        ),
        Method("mixing", gene_sets=("integration",)),
        Method("shuffled", family="control", gene_sets=("integration",)),
    ]
}


def selected(**given):
    config = resolve_config({"datasets": ["baron"], "tracks": ["paper"]} | given, True, ROOT)
    return selected_methods(KNOWN, config)


def fits(**given):
    given |= {"datasets": ["baron"], "replicates": {"main": 3, "supplement": 1}}
    config = resolve_config(given, True, ROOT)
    return set(Plan(config, selected_methods(KNOWN, config), Registry([ROOT]).metrics).fits)


def test_a_sweep_has_each_combination_with_rows_that_start_with_the_methods_name():
    methods = selected(methods=["dear"], sweeps={"dear": {"power": [0.25, 1], "loss": ["a b"]}})
    assert list(methods) == ["pca", "dear", "dear_power_0.25_loss_a_b", "dear_power_1_loss_a_b"]
    point = methods["dear_power_1_loss_a_b"]
    assert point.settings == {"power": 1, "loss": "a b"}
    assert point.rows == {
        "dear_power_1_loss_a_b_latent": "Latent, power = 1, loss = a b",
        "dear_power_1_loss_a_b_output": "Output, power = 1, loss = a b",
    }
    assert point.files["dear_power_1_loss_a_b_latent"] == {"result.npz": "a.result.npz"}
    assert methods["dear"].settings == {"power": 0.5, "loss": "kl"}


def test_a_sweep_starts_from_the_chosen_settings():
    methods = selected(method_settings={"dear": {"loss": "l2"}}, sweeps={"dear": {"power": [2]}})
    assert methods["dear_power_2"].settings == {"power": 2, "loss": "l2"}


@pytest.mark.parametrize(("k", "label"), [(5, "Cheap"), (9, "Cheap, k = 9")])
def test_a_built_in_method_at_other_settings_says_so(k, label):
    assert selected(method_settings={"cheap": {"k": k}})["cheap"].rows == {"cheap": label}


def test_a_tracks_controls_run_beside_a_method_that_enters_it():
    methods = selected(methods=["mixing"], tracks=["integration"], datasets=["kang_ifnb"])
    assert list(methods) == ["pca", "mixing", "shuffled"]


def test_a_cap_takes_replicates_from_its_method_and_its_sweep_alone_and_adds_none():
    sweeps = {"dear": {"power": [1]}}
    whole = fits(sweeps=sweeps)
    capped = fits(sweeps=sweeps, replicate_caps={"dear": 2, "cheap": 5})
    assert capped < whole
    assert {(unit.genes, unit.replicate, name) for unit, name in whole - capped} == {
        ("seurat_2000", 3, "dear"),
        ("seurat_2000", 3, "dear_power_1"),
    }


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"replicate_caps": {"deer": 1}}, "Did you mean 'dear'"),
        ({"replicate_caps": {"pca": 1}}, "cannot name 'pca'"),
        ({"replicate_caps": {"dear": 0}}, "`replicate_caps.dear`"),
        ({"methods": ["mixing"]}, "as in `tracks: [paper, integration]`"),
        ({"methods": ["mixing"], "tracks": ["integration"]}, "both `labels` and a `batch`"),
        ({"method_settings": {"dear": {"pwer": 1}}}, "Did you mean 'power'"),
        ({"sweeps": {"dear": {"pwer": [1]}}}, "Did you mean 'power'"),
        ({"sweeps": {"dear": {"power": 1}}}, "`sweeps.dear.power`"),
        ({"sweeps": {"dear": {"loss": ["a b", "a/b"]}}}, "both give the name dear_loss_a_b"),
        ({"sweeps": {"pca": {"k": [1]}}}, "use rule method as pca"),
        ({"sweeps": {"dear": {"power": [1]}}, "methods": ["cheap"]}, "`methods` must list it"),
    ],
)
def test_a_config_that_would_not_do_what_it_says_names_the_fault(given, message):
    with pytest.raises(InputError, match=re.escape(message)):
        selected(**given)


@pytest.mark.parametrize(
    ("name", "fields", "message"),
    [
        ("my method", {}, "must be a letter"),
        ("mine", {"label": "=cmd"}, "not start like a formula"),
        ("mine", {"gene_sets": "unselectd"}, "Did you mean 'unselected'"),
        ("mine", {"check": True}, "need a Python `script`"),
        ("mine", {"rows": {"pca": "PCA"}}, "'pca' is taken"),
    ],
)
def test_a_bad_declaration_names_the_fault(tmp_path, name, fields, message):
    registry = Registry([tmp_path])
    registry.add(Method("pca"))
    with pytest.raises(InputError, match=message):
        registry.add(Method(name, **fields))


def test_the_listing_has_each_method_with_its_track_and_settings():
    lines = [re.split(r" {2,}", line) for line in method_listing(KNOWN).splitlines()]
    assert ["mixing", "integration", "mixing"] in lines
    assert ["dear", "paper", "Latent / Output", "power=0.5, loss=kl"] in lines
    assert len(lines) == len(KNOWN) + 1
