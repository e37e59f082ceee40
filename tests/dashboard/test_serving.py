"""How the dashboard reaches a browser: its policy, its size, proxies and outages."""

import json

from playwright.sync_api import expect

from tests.dashboard.browsing import feed
from tests.service.definitions import external, formula
from tests.stack import Server


def test_the_policy_covers_the_dashboard_but_not_the_api_docs(server):
    for path in ("/", "/static/index.html", "/static/main.js"):
        assert (
            "default-src 'none'"
            in server.http.get(path).raise_for_status().headers["content-security-policy"]
        )
    assert "content-security-policy" not in server.http.get("/docs").headers
    assert server.http.get("/static/%2e%2e/__init__.py").status_code == 404


def test_it_works_behind_a_path_prefix_and_remembers_its_theme(tab, server):
    def brightness():
        return int(tab.page.evaluate("getComputedStyle(document.body).backgroundColor")[4:].split(",")[0])

    job_id = server.solve(formula(budget=100))["id"]
    tab.page.route(
        "**/tools/**", lambda route: route.continue_(url=route.request.url.replace("/tools", "", 1))
    )
    asked = []
    tab.page.on("request", lambda request: asked.append(request.url))
    tab.page.emulate_media(color_scheme="dark")
    tab.open(server, f"jobs/{job_id}", prefix="/tools")
    assert tab.chart("Convergence").await_data("best")
    assert all(url.startswith(f"{server.url}/tools/") for url in asked)

    assert brightness() < 50
    tab.press("Switch between light and dark")
    tab.page.reload()
    tab.expect_status("Succeeded")
    assert brightness() > 200


def test_the_page_catches_up_after_the_api_restarts(tab, tmp_path, valkey):
    tab.tolerate("net::ERR_", "503")
    with Server(tmp_path, "api", redis_url=valkey.url) as other:
        with Server(tmp_path, "api", redis_url=valkey.url) as api:
            tab.open(api)
            expect(tab.role("heading", "No jobs yet")).to_be_visible()
            expect(tab.card("Server health")).to_contain_text("jobs cannot run")
        expect(tab.role("alert")).to_contain_text("The server does not answer")
        other.submit(formula(name="submitted meanwhile"))

    with Server(tmp_path, "api", redis_url=valkey.url, port=api.url.rsplit(":", 1)[1]):
        tab.press("submitted meanwhile")
        expect(tab.page.get_by_text("Waiting: no worker is running")).to_be_visible()
        expect(tab.page.locator("#connection")).to_have_text("Live")
        valkey.kill()
        expect(tab.page.locator("#connection")).to_have_text("Store away")


class Meter:
    """Counts the bytes of every response, the event stream included, as Chromium sees them."""

    def __init__(self, page):
        self._responses = {}
        session = page.context.new_cdp_session(page)
        session.on("Network.responseReceived", self._begin)
        session.on("Network.dataReceived", self._grow)
        session.on("Network.loadingFinished", self._end)
        session.send("Network.enable")

    def _begin(self, event):
        response = event["response"]
        kind = "data" if "/v1/" in response["url"] else "static"
        self._responses[event["requestId"]] = {
            "kind": kind,
            "wire": response["encodedDataLength"],
            "decoded": 0,
        }

    def _grow(self, event):
        self._responses[event["requestId"]]["wire"] += event["encodedDataLength"]
        self._responses[event["requestId"]]["decoded"] += event["dataLength"]

    def _end(self, event):
        self._responses[event["requestId"]]["wire"] = event["encodedDataLength"]

    def totals(self, kind):
        own = [response for response in self._responses.values() if response["kind"] == kind]
        return {way: sum(response[way] for response in own) for way in ("wire", "decoded")}


def test_a_job_of_100_000_paid_evaluations_opens_with_under_2_mb(tab, tmp_path):
    def bowl(design):
        return {"outputs": {"cost": sum(value**2 for value in design.values())}}

    variables = [{"name": f"x{index}", "low": -5, "high": 5} for index in range(10)]
    algorithm = {"name": "ga", "population_size": 2000}
    with Server(tmp_path, lease_seconds=30) as server:
        job_id = server.submit(external(100_000, variables=variables, algorithm=algorithm))
        feed(server, job_id, 100_000, bowl)
        assert server.finish(job_id)["objective_calls"] == 100_000

        meter = Meter(tab.page)
        tab.open(server, f"jobs/{job_id}")
        assert tab.chart("Convergence").await_data("best")[-1][0] == 100_000
        for title in ("Variables", "Timeline"):
            assert len(tab.chart(title).await_data("feasible")) > 500
        data, static = meter.totals("data"), meter.totals("static")
        tab.page.close()

    print(json.dumps({"data": data, "static": static}))
    assert data["decoded"] > 50_000, "the meter missed the sample"
    assert data["decoded"] + static["decoded"] < 2_000_000
