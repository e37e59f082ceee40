"""The compose file's services as plain processes on loopback, with its commands and settings."""

import os
import re
import secrets
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import httpx
import pytest
from ruamel.yaml import YAML

from evoserve.processes import GuardedProcess
from tests.stack import EVOSERVE, PLUGINS, ROOT, Command, Server, environment, wait_until
from tests.tiers import needs_a_server

DEPLOY = ROOT / "deploy"
COMPOSE = ROOT / "docker-compose.yml"
DOCS = ROOT / "docs" / "deployment.md"


def require(*programs):
    needs_a_server()
    missing = [program for program in programs if not shutil.which(program)]
    if missing:
        stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        stop(f"{', '.join(missing)} not found; on Debian, run tests/deploy/install-servers as root")


def read_yaml(source):
    return YAML(typ="safe").load(source)


def compose_services(**variables):
    """With `${NAME:-default}` and `${NAME:?message}` filled in, as Compose does."""

    def value(match):
        name, operator, word = match.groups()
        if name not in variables and operator == "?":
            raise LookupError(f"{name}: {word}")
        return str(variables.get(name, word))

    return read_yaml(re.sub(r"\$\{(\w+):([-?])([^}]*)\}", value, COMPOSE.read_text()))["services"]


def assert_succeeds(*command, stdin=""):
    done = subprocess.run(command, input=stdin, capture_output=True, text=True, timeout=100)
    assert done.returncode == 0, done.stdout + done.stderr


def _free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Topology(ExitStack):
    """Redis at first. The other services start on request, and all end with the block."""

    def __init__(self, folder):
        super().__init__()
        self._folder = folder
        self._redis_port = _free_port()
        self._services = compose_services(
            REDIS_PASSWORD=secrets.token_hex(24), GRAFANA_PASSWORD="unused", PLUGINS_FOLDER=PLUGINS
        )
        self.redis_url = self._settings("api")["redis_url"]

    def __enter__(self):
        self.start_redis()
        self.callback(self.kill_redis)
        return self

    def _local(self, service, word):
        """A word of the compose file, with paths and addresses that exist here."""
        for volume in self._services[service]["volumes"]:
            source, target = volume.split(":")[:2]
            local = Path(source) if source.startswith("/") else self._folder / source
            if re.search(pattern := rf"(^|=){target}\b", str(word)):
                local.mkdir(parents=True, exist_ok=True)
                return re.sub(pattern, rf"\g<1>{local}", word)
        return re.sub(r"\b6379\b", str(self._redis_port), str(word).replace("@redis:", "@127.0.0.1:"))

    def _command(self, service):
        return [self._local(service, word) for word in self._services[service]["command"]]

    def _environment(self, service):
        return {
            name: self._local(service, value)
            for name, value in self._services[service]["environment"].items()
        }

    def _settings(self, service):
        variables = self._environment(service)
        return {name.removeprefix("EVOSERVE_").lower(): value for name, value in variables.items()}

    def is_healthy(self, service, **settings):
        """By the service's own health check."""
        _, *words = self._services[service]["healthcheck"]["test"]
        command = [sys.executable if word == "python" else self._local(service, word) for word in words]
        variables = environment(**settings) | self._environment(service)
        return subprocess.run(command, env=variables, capture_output=True, timeout=60).returncode == 0

    def redis_cli(self, *arguments, password=True):
        command = ["redis-cli", "-p", str(self._redis_port), *arguments]
        variables = os.environ | (self._environment("redis") if password else {"REDISCLI_AUTH": ""})
        return subprocess.run(command, env=variables, capture_output=True, text=True, timeout=60).stdout

    def start_redis(self):
        self._redis = GuardedProcess(
            [*self._command("redis"), "--bind", "127.0.0.1", "--port", str(self._redis_port)]
        )
        wait_until(lambda: self.is_healthy("redis"))

    def kill_redis(self):
        self._redis.stop()

    def create_key(self, option):
        """By the command of the docs that has this option."""
        (words,) = re.findall(rf"compose run --rm -T api (keys create {option} \w+)", DOCS.read_text())
        variables = environment(**self._settings("api"))
        return subprocess.check_output([*EVOSERVE, *words.split()], env=variables, text=True, timeout=60)

    def start_api(self, key=None):
        api = self.enter_context(Server(self._folder, *self._command("api"), **self._settings("api")))
        if key:
            api.http.headers["Authorization"] = f"Bearer {key.strip()}"
        return api

    def start_worker(self):
        return self.enter_context(Command(self._folder, *self._command("worker"), **self._settings("worker")))

    def start_prometheus(self, apis):
        """With the shipped configuration, but for its targets, its pace and its key's path."""
        folder = shutil.copytree(DEPLOY / "prometheus", self._folder / "deploy" / "prometheus")
        config = read_yaml(folder / "prometheus.yml")
        config["global"] = dict.fromkeys(config["global"], "1s")
        (scrape,) = config["scrape_configs"]
        (secret,) = self._services["prometheus"]["secrets"]
        assert scrape["authorization"]["credentials_file"] == f"/run/secrets/{secret}"
        (folder / secret).write_text(self.create_key("--scope"))
        scrape["authorization"]["credentials_file"] = str(folder / secret)
        del scrape["dns_sd_configs"]
        scrape["static_configs"] = [{"targets": [api.url.removeprefix("http://") for api in apis]}]
        YAML(typ="safe").dump(config, folder / "prometheus.yml")
        address = f"127.0.0.1:{_free_port()}"
        command = ["prometheus", *self._command("prometheus"), f"--web.listen-address={address}"]
        self.callback(GuardedProcess(command).stop)
        return Prometheus(self.enter_context(httpx.Client(base_url=f"http://{address}", trust_env=False)))


class Prometheus:
    def __init__(self, http):
        self._http = http

    def values(self, query):
        """Those that are numbers."""
        response = self._http.get("/api/v1/query", params={"query": query})
        found = response.raise_for_status().json()["data"]["result"]
        return [float(series["value"][1]) for series in found if series["value"][1] != "NaN"]
