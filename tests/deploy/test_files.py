"""The deployment's files, against their schemas and against what they promise."""

import re
import sys
from pathlib import Path

import pytest
from ruamel.yaml import YAML

from evoserve.version import __version__
from evoserve_service.settings import Settings
from tests.deploy.topology import COMPOSE, DEPLOY, assert_succeeds, compose_services, read_yaml, require
from tests.stack import ROOT

TOOLS = Path(sys.executable).parent
ALERTS = DEPLOY / "prometheus" / "alerts.yml"
ALERT_CASES = Path(__file__).parent / "alert_cases.yml"
PASSWORDS = {"REDIS_PASSWORD": "one", "GRAFANA_PASSWORD": "another"}
KUSTOMIZATION = DEPLOY / "kubernetes" / "kustomization.yaml"
MANIFESTS = [KUSTOMIZATION.parent / name for name in read_yaml(KUSTOMIZATION)["resources"]]


def kubernetes_objects():
    return [found for manifest in MANIFESTS for found in YAML(typ="safe").load_all(manifest)]


def pods():
    kinds = ("Deployment", "StatefulSet")
    return {o["metadata"]["name"]: o["spec"]["template"] for o in kubernetes_objects() if o["kind"] in kinds}


@pytest.mark.parametrize(
    "arguments",
    [
        ("check", "config", "--syntax-only", DEPLOY / "prometheus" / "prometheus.yml"),
        ("check", "rules", "--lint-fatal", DEPLOY / "prometheus" / "recording.yml", ALERTS),
        ("test", "rules", ALERT_CASES),
    ],
    ids=["config", "rules", "alert cases"],
)
def test_promtool_passes(arguments):
    require("promtool")
    assert_succeeds("promtool", *arguments)


def test_every_alert_has_a_case_in_which_it_fires_and_a_line_in_the_docs():
    alerts = set(re.findall(r"alert: (\w+)", ALERTS.read_text()))
    assert alerts == set(re.findall(r'alertname="(\w+)"', ALERT_CASES.read_text()))
    assert alerts == set(re.findall(r"`(Evoserve\w+)`", (ROOT / "docs" / "deployment.md").read_text()))


def test_the_compose_file_meets_its_schema():
    assert_succeeds(TOOLS / "check-jsonschema", "--builtin-schema", "vendor.compose-spec", COMPOSE)


@pytest.mark.parametrize("missing", PASSWORDS)
def test_no_password_has_a_default(missing):
    with pytest.raises(LookupError, match=missing):
        compose_services(**{name: value for name, value in PASSWORDS.items() if name != missing})


def test_only_the_api_and_grafana_are_published_and_only_on_loopback():
    services = compose_services(**PASSWORDS)
    published = {name: service["ports"] for name, service in services.items() if "ports" in service}
    assert published == {"api": ["127.0.0.1:8000:8000"], "grafana": ["127.0.0.1:3000:3000"]}


def test_every_mounted_folder_exists():
    volumes = [volume for service in compose_services(**PASSWORDS).values() for volume in service["volumes"]]
    folders = [ROOT / volume.split(":")[0] for volume in volumes if volume.startswith(".")]
    assert folders
    assert [folder for folder in folders if not folder.is_dir()] == []


def test_every_setting_that_is_given_exists():
    text = "".join(path.read_text() for path in (COMPOSE, DEPLOY / "Dockerfile", *MANIFESTS))
    assert {name.lower() for name in re.findall(r"EVOSERVE_(\w+)", text)} <= set(Settings.model_fields)


def test_the_api_and_the_workers_get_the_same_allow_list():
    services = compose_services(**PASSWORDS, EVOSERVE_CALLBACK_ALLOW="10.0.0.0/8,solver")
    (settings,) = read_yaml(KUSTOMIZATION)["configMapGenerator"]
    assert "EVOSERVE_CALLBACK_ALLOW=" in settings["literals"]
    for name in ("api", "worker"):
        assert services[name]["environment"]["EVOSERVE_CALLBACK_ALLOW"] == "10.0.0.0/8,solver"
        (container,) = pods()[name]["spec"]["containers"]
        assert container["envFrom"] == [{"configMapRef": {"name": settings["name"]}}]


def test_the_manifests_meet_their_schemas():
    assert {*MANIFESTS, KUSTOMIZATION} == set(KUSTOMIZATION.parent.iterdir())
    assert_succeeds(TOOLS / "kubernetes-validate", "--strict", *MANIFESTS)


def test_the_manifests_ship_no_secret_and_name_this_version():
    assert "Secret" not in {found["kind"] for found in kubernetes_objects()}
    assert read_yaml(KUSTOMIZATION)["images"] == [{"name": "evoserve", "newTag": __version__}]


@pytest.mark.parametrize("name", ["redis", "api", "worker"])
def test_a_pod_runs_what_compose_runs_and_not_as_root(name):
    pod = pods()[name]["spec"]
    command = compose_services(**PASSWORDS | {"REDIS_PASSWORD": "$(REDISCLI_AUTH)"})[name]["command"]
    assert [container["args"] for container in pod["containers"]] == [command]
    assert pod["securityContext"]["runAsNonRoot"]
