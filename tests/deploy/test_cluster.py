"""The compose topology at work: Redis over TCP, two API processes, two workers and Prometheus."""

import json
import re
from types import SimpleNamespace

import pytest

from tests.deploy.topology import DEPLOY, Topology, assert_succeeds, read_yaml, require
from tests.service.definitions import ENDLESS, external, formula, plugin, read_events
from tests.stack import wait_through_restart, wait_until


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    require("redis-server", "prometheus", "promtool")
    with Topology(tmp_path_factory.mktemp("cluster")) as topology:
        key = topology.create_key("--owner")
        apis = [topology.start_api(key) for _ in range(2)]
        prometheus = topology.start_prometheus(apis)
        workers = [topology.start_worker() for _ in range(2)]
        # A rate needs a sample from before the work.
        wait_through_restart(lambda: prometheus.values("evoserve_workers") == [2, 2])
        yield SimpleNamespace(topology=topology, apis=apis, workers=workers, prometheus=prometheus)


@pytest.fixture(scope="module")
def busy(cluster):
    """The cluster, with a paid job behind it and another running."""
    api = cluster.apis[0]
    api.solve(plugin("simulation", 10, cache="off"))
    running = api.submit(external())
    api.await_job(running, lambda job: job["status"] == "running")
    return cluster


def test_a_job_submitted_on_one_api_is_watched_on_the_other(cluster):
    first, second = cluster.apis
    job_id = first.submit(formula(stop=ENDLESS, algorithm={"name": "ga"}))
    with second.http.stream("GET", f"/v1/jobs/{job_id}/events") as response:
        events = read_events(response.iter_lines())
        next(data for _, kind, data in events if kind == "progress")
        first.post(job_id, "/cancel")
        *_, (_, kind, last) = events
    assert (kind, last["status"]) == ("status", "cancelled")


def test_one_job_is_spread_over_both_workers(cluster):
    api = cluster.apis[0]
    job = api.solve(
        plugin("simulation", 24, {"seconds": 0.2}, algorithm={"name": "ga", "population_size": 24})
    )
    parents = {entry["outputs"]["parent"] for entry in api.get(job["id"], "/evaluations")["evaluations"]}
    for worker in cluster.workers:
        assert parents & {process.pid for process in worker.descendants()}


def test_both_apis_report_the_same_counters(cluster):
    def counters(api):
        lines = re.findall(r"^(evoserve_\w+_total\S*) (\S+)$", api.http.get("/metrics").text, re.MULTILINE)
        # Each reading is itself a request, and so is each of Prometheus's.
        return {series: float(value) for series, value in lines if 'route="/metrics"' not in series}

    first, second = cluster.apis
    before = counters(first)
    for api in cluster.apis:
        api.solve(formula(budget=100))
    after = wait_until(lambda: (found := counters(first)) == counters(second) and found)
    posts = 'evoserve_http_requests_total{method="POST",route="/v1/jobs",status="201"}'
    for series in ("evoserve_jobs_submitted_total", posts):
        assert after[series] == before.get(series, 0) + 2


def test_promtool_passes_the_metrics(busy):
    key = busy.topology.create_key("--scope").strip()
    metrics = busy.apis[0].http.get("/metrics", headers={"Authorization": f"Bearer {key}"}).text
    assert "job_id=" in metrics
    assert_succeeds("promtool", "check", "metrics", stdin=metrics)


def test_every_grafana_query_and_recorded_series_has_data(busy):
    panels = json.loads((DEPLOY / "grafana/dashboards/evoserve.json").read_text())["panels"]
    queries = {target["expr"] for panel in panels for target in panel["targets"]}
    assert len(queries) >= len(panels) > 0
    for rules in ("recording.yml", "alerts.yml"):
        queries |= set(re.findall(r"[\w:]*evoserve_[\w:]+", (DEPLOY / "prometheus" / rules).read_text()))
    for query in sorted(queries):
        print(query)
        wait_until(lambda query=query: busy.prometheus.values(query), 30)


def test_recorded_figures_are_not_doubled_by_the_second_api(cluster):
    assert cluster.prometheus.values("sum(evoserve_workers)") == [4]
    wait_until(lambda: cluster.prometheus.values("sum(cluster:evoserve_workers:max)") == [2])


def test_grafana_is_given_the_source_that_its_panels_name():
    (source,) = read_yaml(DEPLOY / "grafana/provisioning/datasources/prometheus.yml")["datasources"]
    panels = json.loads((DEPLOY / "grafana/dashboards/evoserve.json").read_text())["panels"]
    assert {panel["datasource"]["uid"] for panel in panels} == {source["uid"]}


def test_redis_wants_its_password_and_evicts_nothing(cluster):
    assert "NOAUTH" in cluster.topology.redis_cli("dbsize", password=False)
    assert cluster.topology.redis_cli("config", "get", "maxmemory-policy").split()[1] == "noeviction"


def test_the_containers_stay_healthy_and_a_job_goes_on_when_redis_is_killed(cluster):
    topology, (first, second) = cluster.topology, cluster.apis
    job_id = first.submit(plugin("simulation", 24, {"seconds": 0.21}, cache="off"))
    first.await_job(job_id, lambda job: job["evaluations"])
    topology.kill_redis()
    try:
        assert not topology.is_healthy("redis")
        assert topology.is_healthy("worker")
        assert topology.is_healthy("api", port=first.http.base_url.port)
        wait_until(lambda: cluster.prometheus.values('ALERTS{alertname="EvoserveStoreDown"}'))
    finally:
        topology.start_redis()
    second.await_ready()
    assert second.finish(job_id)["evaluations"] == 24
    wait_until(lambda: cluster.prometheus.values("evoserve_workers") == [2, 2])
