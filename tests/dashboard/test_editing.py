"""Given results, and what the pages do when a job is edited."""

import csv

import pytest
from playwright.sync_api import expect

from tests.dashboard.test_watching import shown_value
from tests.service.definitions import formula
from tests.service.editing import correct, evaluations, patch, study, work
from tests.stack import wait_until

BOX = [{"name": "x", "low": 0, "high": 10}, {"name": "y", "low": 0, "high": 10}]
GA = {"name": "ga", "population_size": 10}


def given(x, cost, **outputs):
    return {"variables": {"x": x, "y": 4}, "outputs": {"cost": cost, **outputs}}


def ended(server, definition):
    job_id = server.submit(definition)
    work(server, job_id)
    return server.finish(job_id)["id"]


def definition_reads(tab, job_id):
    """The requests that are answered with this job's definition."""
    lists = [url for url in tab.requests if "/v1/jobs?" in url and "view=summary" not in url]
    return len(lists) + sum(url.endswith(f"/v1/jobs/{job_id}") for url in tab.requests)


def test_given_results_are_drawn_apart_also_before_any_evaluation(tab, server):
    job_id = server.submit(study(initial=[given(1, 150), given(2, 120), given(12, 90)], algorithm=GA))
    tab.open(server, f"jobs/{job_id}")
    chart = tab.chart("Variables")
    inside = sorted(chart.await_data("given feasible"))
    assert [datum[:2] for datum in inside] == [[1, 150], [2, 120]]
    assert ([datum[:2] for datum in chart.data("given infeasible")], chart.data("feasible")) == (
        [[12, 90]],
        [],
    )
    expect(tab.card("Figures")).to_contain_text("Given3")
    expect(tab.page.get_by_text("1 result lies outside")).to_be_visible()
    expect(tab.card("Given results").locator("tbody td:nth-child(3)")).to_have_text(["", "", "Outside"])

    chart.locator.click(position=chart.position(inside[1]))
    assert shown_value(tab.role("dialog", "Given result -2"), "cost") == 120
    tab.press("Close")
    work(server, job_id, 10)
    chart.await_data("feasible", lambda data: len(data) == 10)
    assert len(chart.data("given feasible")) == 2

    tab.press("CSV")
    with tab.page.expect_download() as download:
        tab.press("Evaluations")
    origins = [row["origin"] for row in csv.DictReader(download.value.path().read_text().splitlines())]
    assert origins == ["given"] * 3 + ["search"] * 10


def test_given_results_are_drawn_beside_a_front(tab, server):
    initial = [given(1, 150, mass=1), given(2, 120, mass=2), given(3, 160, mass=3)]
    tab.open(server, f"jobs/{server.submit(study(initial=initial, objectives=['cost', 'mass']))}")
    chart = tab.chart("Pareto front")
    points = sorted(chart.await_data("given"))
    assert [datum[:2] for datum in points] == [[120, 2], [150, 1], [160, 3]]
    chart.locator.click(position=chart.position(points[-1]))
    assert shown_value(tab.role("dialog", "Given result -3"), "x") == 3


def test_a_given_result_of_an_ended_job_is_corrected(tab, server):
    tab.tolerate("422")
    initial = [given(1, 7.25, trace=[1.5, 2], remark="by hand"), given(2, 80)]
    job_id = ended(server, study(10, initial=initial, algorithm=GA))
    tab.open(server, f"jobs/{job_id}")
    assert shown_value(tab.card("Best design"), "cost") == 7.25
    tab.role("button", "Correct").first.click()
    for name, mistyped, meant in (("cost", "72,5", "72.5"), ("trace", "[1,5, 3]", "[1.5, 3]")):
        tab.role("textbox", name).fill(mistyped)
        tab.press("Save")
        expect(tab.role("textbox", name).and_(tab.page.locator(":invalid"))).to_be_focused()
        tab.role("textbox", name).fill(meant)
    tab.role("textbox", "Note").fill("x" * 2001)
    tab.press("Save")
    expect(tab.role("dialog").get_by_role("alert")).to_contain_text("2000 characters")
    tab.role("textbox", "Note").fill("a slipped point")
    tab.press("Save")

    expect(tab.card("Given results").locator("tbody tr").first).to_contain_text("72.5")
    row = evaluations(server, job_id)[-1]
    assert row["outputs"] == {"cost": 72.5, "trace": [1.5, 3], "remark": "by hand"}
    assert [revision["note"] for revision in row["revisions"]] == ["a slipped point"]
    expect(tab.card("Best design")).to_contain_text("cost72.5")
    tab.chart("Convergence").await_data("best", lambda data: data and data[-1][1] == 72.5)
    tab.chart("Variables").await_data("given feasible", lambda data: [1, 72.5] in [d[:2] for d in data])
    assert definition_reads(tab, job_id) == 1


def test_many_given_results_are_read_a_page_at_a_time_and_cloned(tab, server):
    initial = [given(row / 10, 200 + row) for row in range(100)]
    job_id = server.solve(formula(budget=100, initial=initial))["id"]
    tab.open(server, f"jobs/{job_id}")
    numbers = tab.card("Given results").locator("td:first-child")
    expect(numbers).to_have_text([f"#-{n}" for n in range(1, 9)])
    expect(tab.role("button", "Correct")).to_have_count(0)  # the server corrects no cheap job
    tab.press("Next")
    expect(numbers).to_have_text([f"#-{n}" for n in range(9, 17)])
    tab.role("spinbutton", "Page").fill("99")
    tab.page.keyboard.press("Enter")
    expect(numbers).to_have_text([f"#-{n}" for n in range(97, 101)])
    expect(tab.role("button", "Next")).to_be_disabled()
    assert {url.split("limit=")[-1] for url in tab.requests if "/evaluations" in url} == {"8", "4"}
    tab.page.set_viewport_size({"width": 360, "height": 700})
    wait_until(lambda: tab.page.evaluate("document.documentElement.scrollWidth") == 360)

    tab.press("Clone")
    expect(tab.page.get_by_text("Valid", exact=True)).to_be_visible()
    tab.press("Submit")
    assert tab.job_id != job_id
    assert server.get(tab.job_id)["definition"]["initial"] == initial


def test_an_ended_jobs_page_follows_edits_of_its_definition(tab, server):
    job_id = ended(server, study(20, name="before", algorithm="auto"))
    tab.open(server, f"jobs/{job_id}")
    tab.chart("Convergence").await_data("best")
    expect(tab.card("Given results")).to_have_count(0)
    tab.page.get_by_text("Definition", exact=True).click()
    expect(tab.page.locator("pre")).to_contain_text('"before"')

    patch(server, job_id, name="after", tags=["edited"])
    expect(tab.role("heading", "after")).to_be_visible()
    expect(tab.role("link", "edited")).to_be_visible()
    expect(tab.page).to_have_title("after · Evoserve")
    expect(tab.page.locator("pre")).to_contain_text('"after"')

    patch(server, job_id, objectives=["mass"])
    lightest = min(row["outputs"]["mass"] for row in evaluations(server, job_id).values())
    expect(tab.card("Variables")).to_contain_text("The vertical axis is mass")
    tab.chart("Convergence").await_data("best", lambda data: data and data[-1][1] == pytest.approx(lightest))

    patch(server, job_id, objectives=["cost", "mass"])
    front = tab.chart("Pareto front")
    front.await_data("front", lambda data: len(data) > 1)
    correct(server, job_id, 3, outputs={"cost": 1, "mass": -1})
    front.await_data("front", lambda data: [datum[:2] for datum in data] == [[1, -1]])

    patch(server, job_id, variables=[BOX[0] | {"low": 5}, BOX[1]])
    expect(tab.page.get_by_text("results lie outside")).to_be_visible()
    patch(server, job_id, variables=BOX)
    expect(tab.page.get_by_text("results lie outside")).to_have_count(0)


def test_following_a_job_reads_its_definition_again_only_for_new_stop_rules(tab, server):
    job_id = server.submit(study(20, initial=[given(1, 150)], algorithm=GA))
    server.await_job(job_id, lambda job: job["status"] == "running")
    tab.open(server, f"jobs/{job_id}")
    tab.expect_status("Running")
    server.post(job_id, "/designs", {"designs": [given(2, 140)]})
    expect(tab.card("Given results").locator("tbody tr")).to_have_count(2)
    work(server, job_id)
    tab.expect_status("Succeeded")
    tab.chart("Convergence").await_data("best", lambda data: data and data[-1][0] == 20)
    with tab.page.expect_response(lambda response: f"/v1/jobs/{job_id}?view=summary" in response.url):
        tab.page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")  # reopens the stream
    assert definition_reads(tab, job_id) == 1

    server.post(job_id, "/resume", {"stop": {"max_evaluations": 30}})
    expect(tab.card("Figures")).to_contain_text("20of 30")
    assert definition_reads(tab, job_id) == 2


def test_the_list_follows_edits_and_reads_each_definition_once(tab, server):
    job_id = server.submit(study(10, name="before", tags=["read once"], algorithm=GA))
    tab.open(server, "?tag=read+once")
    row = tab.page.locator("tbody tr", has_text=job_id)
    expect(row).to_contain_text("cost ↓")
    work(server, job_id)
    correct(server, job_id, 0, outputs={"cost": 1.25, "mass": -2.5})
    expect(row).to_contain_text("1.25cost ↓")
    server.solve(formula(budget=10, name="newer", tags=["read once"]))
    expect(tab.page.locator("a.name")).to_have_text(["newer", "before"])
    assert definition_reads(tab, job_id) == 1

    patch(server, job_id, name="after", objectives=["mass"])
    expect(row).to_contain_text("-2.5mass ↓")
    expect(tab.role("checkbox", "Select after")).to_be_visible()
