"""The dashboard of a server with keys."""

import csv

import pytest
from playwright.sync_api import expect

from tests.service.definitions import external, formula
from tests.service.tenants import whole_server


@pytest.fixture(scope="module")
def tenants(tmp_path_factory):
    with whole_server(tmp_path_factory.mktemp("tenants")) as running:
        running.key("first")
        yield running


@pytest.fixture(autouse=True)
def _no_key_in_a_url(tab):
    tab.tolerate("401")
    yield
    assert [url for url in (*tab.requests, tab.page.url) if "evo_" in url] == []
    assert tab.page.context.cookies() == []


def sign_in(tab, key):
    tab.page.get_by_label("API key").fill(key)
    tab.press("Sign in")


def test_a_key_opens_the_live_dashboard_until_it_is_revoked_or_signed_out(tab, tenants):
    key = tenants.key("ada")
    tab.open(tenants.server)
    for wrong, complaint in (("evo_wrong", "unknown or revoked"), ("evo_\u2026", "Copy it again")):
        sign_in(tab, wrong)
        expect(tab.role("alert")).to_contain_text(complaint)
    sign_in(tab, f" {key} ")
    expect(tab.role("heading", "No jobs yet")).to_be_visible()
    tenants.submit(key, external(name="by the stream"))
    tab.press("by the stream")
    tab.page.reload()
    expect(tab.role("button", "Pause")).to_be_visible()

    tenants.revoke(key)
    expect(tab.page.get_by_text("no longer takes your key")).to_be_visible()
    expect(tab.page.get_by_text("by the stream")).to_have_count(0)
    tab.role("checkbox").check()
    sign_in(tab, tenants.key("ada"))
    tab.press("Pause")
    tab.expect_status("Paused")

    second = tab.page.context.new_page()
    second.goto(tenants.server.url)
    second.get_by_role("button", name="Sign out").click()
    for page in (second, tab.page):
        expect(page.get_by_label("API key")).to_be_visible()
        assert page.evaluate("localStorage.length + sessionStorage.length") == 0


def test_a_read_only_key_downloads_but_cannot_steer(tab, tenants):
    key = tenants.key("bea")
    job_id = tenants.submit(key, formula(budget=100))
    tab.open(tenants.server, f"jobs/{job_id}")
    sign_in(tab, tenants.key("bea", "read"))
    tab.expect_status("Succeeded")
    for control in ("Extend", "Clone", "Delete"):
        expect(tab.page.get_by_text(control, exact=True)).to_have_count(0)
    tab.press("CSV")
    with tab.page.expect_download() as download:
        tab.press("History")
    assert download.value.suggested_filename.endswith("history.csv")
    assert list(csv.DictReader(download.value.path().read_text().splitlines()))[-1]["evaluations"] == "100"

    initial = [{"variables": {"x": 0.5}, "outputs": {"cost": 1}}]
    tab.open(tenants.server, f"jobs/{tenants.submit(key, external(initial=initial))}")
    expect(tab.card("Given results").get_by_role("button")).to_have_text(["#-1"])

    tab.open(tenants.server, "new")
    expect(tab.role("heading", "Not with this key")).to_be_visible()
    tab.press("Back to the jobs")
    expect(tab.role("heading", "Jobs")).to_be_visible()
    expect(tab.role("link", "New job")).to_have_count(0)


def test_an_evaluate_only_key_gets_the_rating_page_of_its_job(tab, tenants):
    key = tenants.key("cy")
    constraints = ["abs(stress) + 1e-3 * x <= limit * pi"]
    job_id = tenants.submit(key, external(1, constraints=constraints, constants={"limit": 2}))
    tab.open(tenants.server)
    sign_in(tab, tenants.key("cy", "evaluate", job_id))
    expect(tab.page.locator(".rating .field")).to_have_text(
        ["cost lower is better", "stress for a constraint"]
    )
    expect(tab.page.locator("main a")).to_have_count(0)
    tab.page.get_by_label("cost").fill("3")
    tab.page.get_by_label("stress").fill("1")
    tab.press("Save and next")
    expect(tab.role("heading", "All done")).to_be_visible()
    assert tenants.get(key, f"/v1/jobs/{job_id}")["best"]["outputs"] == {"cost": 3, "stress": 1}
    assert sum(url.endswith(job_id) for url in tab.requests) == 1  # the polls leave out the definition
