"""Submitting, steering, listing and rating jobs from the dashboard."""

import csv
import json
import re

from playwright.sync_api import expect

from tests.service.definitions import external, formula
from tests.stack import wait_until


def leased(server, job_id):
    return server.get(job_id, "/insights")["leased_evaluations"]


def test_errors_appear_at_their_lines_and_an_example_is_submitted(tab, server):
    tab.tolerate("400", "422")
    tab.open(server, "new")
    editor, lines = tab.role("textbox"), tab.page.locator(".line")
    expect(tab.page.get_by_text("Valid", exact=True)).to_be_visible()

    editor.fill("name: a\ntags: []")
    expect(lines.nth(0).locator("mark")).to_contain_text("converts YAML")
    editor.fill('{\n"name": "a",\n"tags" []\n}')
    expect(lines.nth(2).locator("mark")).to_contain_text("not valid JSON")
    editor.fill(
        '{"name": "{[,\\"", "variables": [\n'
        '{"name": "x", "low": 0, "high": 1},\n'
        '{"name": "y", "low": 0}],\n'
        '"evaluator": {"type": "external"}, "stop": {\n'
        '"max/evaluations": 5}}'
    )
    expect(lines.nth(4).locator("mark")).to_contain_text("did you mean 'max_evaluations'")
    expect(lines.nth(2).locator("mark")).to_contain_text("required")
    expect(lines.locator("mark")).to_have_count(2)

    tab.page.get_by_role("button", name="valleys").click()
    tab.press("Submit")
    assert server.finish(tab.job_id)["name"] == "valleys"
    tab.expect_status("Succeeded")
    expect(tab.card("Best design")).to_contain_text("-18.55")
    expect(tab.page.get_by_text(" · expression · auto · ")).to_be_visible()


def test_a_job_is_paused_resumed_cancelled_and_deleted(tab, server):
    tab.tolerate("404")
    job_id = server.submit(external())
    tab.open(server, f"jobs/{job_id}")
    for action, status in (
        ("Pause", "Paused"),
        ("Resume", re.compile("Running|Queued")),
        ("Cancel", "Cancelled"),
    ):
        tab.press(action)
        tab.expect_status(status)
    assert server.get(job_id)["status"] == "cancelled"
    tab.press("Delete")
    tab.role("dialog").get_by_role("button", name="Delete").click()
    expect(tab.role("heading", "Jobs")).to_be_visible()
    assert server.http.get(f"/v1/jobs/{job_id}").status_code == 404


def test_a_job_is_extended_downloaded_and_cloned(tab, server):
    tab.tolerate("422")
    job_id = server.solve(formula(budget=200, seed=2**63 + 1))["id"]
    tab.open(server, f"jobs/{job_id}")
    tab.press("Extend")
    budget = tab.role("spinbutton", "Evaluations")
    budget.fill("100")
    budget.press("Enter")
    expect(tab.role("dialog")).to_contain_text("already reached 200")
    budget.fill("300")
    budget.press("Enter")
    expect(tab.card("Figures")).to_contain_text("300of 300")

    tab.press("CSV")
    with tab.page.expect_download() as download:
        tab.press("History")
    assert list(csv.DictReader(download.value.path().read_text().splitlines()))[-1]["evaluations"] == "300"
    tab.press("Close")

    tab.press("Clone")
    expect(tab.page.get_by_text("Valid", exact=True)).to_be_visible()
    tab.role("textbox").press("Control+Enter")
    assert tab.job_id != job_id
    assert server.get(tab.job_id)["definition"] == server.get(job_id)["definition"]


def test_a_clone_asks_for_its_secret_again(tab, server):
    tab.tolerate("422")
    evaluator = {"type": "callback", "url": f"{server.url}/healthz", "secret": "hush"}
    job_id = server.submit(external() | {"evaluator": evaluator})
    server.post(job_id, "/cancel")
    tab.open(server, f"jobs/{job_id}/clone")
    expect(tab.page.locator(".line", has_text="[redacted]").locator("mark")).to_contain_text("give it again")
    assert json.loads(tab.role("textbox").input_value())["evaluator"]["secret"] == "[redacted]"


def test_the_list_is_live_filtered_and_paged_and_leads_to_a_comparison(tab, server):
    tab.open(server, "?tag=listed")
    expect(tab.role("heading", "No jobs match")).to_be_visible()
    expect(tab.card("Server health")).to_contain_text("2 search slots")
    ids = [server.submit(formula(budget=100, name=f"run {n}", tags=["listed"], seed=n)) for n in range(26)]
    waiting = server.submit(external(name="by hand", tags=["listed"]))
    names = tab.page.locator("a.name")
    expect(names).to_have_text(["by hand", *(f"run {n}" for n in range(25, 1, -1))])

    tab.page.get_by_role("button", name="Paused").click()
    expect(names).to_have_count(0)
    server.post(waiting, "/pause")
    expect(names).to_have_text(["by hand"])
    tab.page.get_by_role("button", name="All").click()

    tab.role("checkbox", "Select run 25").check()
    tab.press("Older")
    expect(names).to_have_text(["run 1", "run 0"])
    tab.role("checkbox", "Select run 0").check()
    tab.press("Compare 2")
    for job_id in (ids[0], ids[25]):
        evaluations = [
            row["evaluations"] for row in server.get(server.finish(job_id)["id"], "/history")["history"]
        ]
        drawn = tab.chart("Lowest cost so far").await_data(job_id, lambda data: data and data[-1][0] == 100)
        assert [x for x, _ in drawn] == evaluations
        expect(tab.page.locator("table.compared")).to_contain_text(job_id)


def test_a_person_rates_skips_and_reports_designs(tab, server):
    objectives = [{"name": "taste", "goal": "maximize"}]
    job_id = server.submit(external(3, objectives=objectives, constraints=["bitterness <= 3"]))
    tab.open(server, f"jobs/{job_id}")
    tab.press("Rate by hand")
    design, taste = tab.card("Design to rate").locator("dd"), tab.page.get_by_label("taste")
    seen = [design.inner_text()]

    def await_another():
        expect(design).not_to_have_text(seen[-1])
        expect(taste).to_be_focused()
        seen.append(design.inner_text())

    for _ in range(2):
        tab.press("Skip")
        await_another()
    assert len(set(seen)) == 3
    assert leased(server, job_id) == 1

    tab.page.get_by_label("bitterness").fill("2")
    taste.fill("7,5")
    assert "Type a number" in taste.evaluate("input => input.validationMessage")
    taste.fill("7.5")
    tab.press("Add an output")
    tab.page.get_by_label("Output name").fill("remark")
    tab.page.get_by_label("Output value").fill("nutty")
    tab.press("Save and next")
    await_another()
    expect(tab.card("Best so far")).to_contain_text("nutty")

    tab.press("Report a failure")
    tab.page.get_by_label("What went wrong?").fill("spilled")
    tab.press("Report")
    await_another()
    rated = {str(e["variables"]["x"]): e for e in server.get(job_id, "/evaluations")["evaluations"]}
    assert rated[seen[2]]["outputs"] == {"taste": 7.5, "bitterness": 2, "remark": "nutty"}
    assert rated[seen[3]]["error"] == "spilled"

    tab.press("Back to the job")
    wait_until(lambda: leased(server, job_id) == 0, seconds=20)


def test_a_design_stays_leased_while_it_is_shown(tab, server):
    job_id = server.submit(external(1, {"timeout_seconds": 1.5, "retries": 0}))
    tab.open(server, f"jobs/{job_id}/rate")
    for _ in range(4):  # longer than the lease
        tab.page.wait_for_event("response", lambda response: response.url.endswith("/heartbeats"))
    tab.page.get_by_label("cost").fill("-2e-3")
    tab.page.keyboard.press("Enter")
    expect(tab.role("heading", "All done")).to_be_visible()
    assert server.get(job_id)["best"]["outputs"] == {"cost": -0.002}
