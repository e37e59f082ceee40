"""How the dashboard reaches a browser: its policy, its size, proxies and outages."""

from playwright.sync_api import expect

from evoserve_service.insights import MOST_SAMPLED
from tests.dashboard.weighing import weigh
from tests.service.definitions import formula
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


def test_a_job_that_overflows_the_sample_opens_with_under_2_mb(tab, server):
    sizes = weigh(tab, server, 2 * MOST_SAMPLED)
    assert sizes["data"]["decoded"] > 100 * MOST_SAMPLED, "the meter missed the sample"
    assert sizes["data"]["decoded"] + sizes["static"]["decoded"] < 2_000_000
    assert not any("/evaluations" in url for url in tab.requests)
