"""Jobs with a `formula` variable, on the real server."""

import csv
import io

from evoserve.cli.files.job_file import JobFile
from tests.client.samples import EXAMPLES
from tests.endpoint import Endpoint, results_for
from tests.engine.spaces import FORMULA
from tests.service.definitions import answer_of, external
from tests.service.test_pull import work_off

FIELDS = {"variables": [FORMULA], "algorithm": "auto", "initial": [{"variables": {"law": "-2*x"}}]}


def length(variables):
    return {"cost": abs(len(variables["law"]) - 13)}


def test_the_example_finds_keplers_third_law(server):
    job = server.solve(JobFile.read(str(EXAMPLES / "symbolic-regression.yaml")).definition)
    front = {point["outputs"]["size"]: point for point in server.get(job["id"], "/front")["points"]}
    assert front[4]["variables"]["formula"] in ("distance * psqrt(distance)", "psqrt(distance) * distance")
    assert front[4]["outputs"]["error"] < 0.05


def test_a_callback_and_a_puller_get_the_same_text_and_the_cache_knows_it(server):
    with Endpoint(lambda request: results_for(request, length)) as endpoint:
        first, again = (server.solve(endpoint.job(30, **FIELDS)) for _ in range(2))
    assert (first["objective_calls"], again["cache_hits"]) == (30, 30)

    pulled = server.submit(external(30, parallelism=first["definition"].get("parallelism"), **FIELDS))
    given = {entry["variables"]["law"] for entry in work_off(server, pulled, simulate=length)}
    assert given == {design["law"] for design in endpoint.designs}
    assert answer_of(server, pulled) == answer_of(server, first["id"])


def test_evaluated_formulas_reach_tables_insights_and_a_later_job(server):
    job_id = server.submit(external(30, **FIELDS))
    work_off(server, job_id, simulate=length)
    table = server.http.get(f"/v1/jobs/{job_id}/evaluations", params={"format": "csv"}).text
    assert next(csv.DictReader(io.StringIO(table)))["law"] == "'-2 * x"
    assert len(server.get(job_id, "/insights")["sample"]["objectives"]["cost"]) == 30

    later = server.submit(external(5, **FIELDS | {"initial": {"job": job_id}}))
    work_off(server, later, simulate=lambda _: {"cost": 99})
    assert server.get(later)["best"]["outputs"] == server.get(job_id)["best"]["outputs"]
