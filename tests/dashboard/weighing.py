"""How many bytes a job's page takes to open."""

from evoserve_service.insights import MOST_SAMPLED
from tests.dashboard.browsing import feed
from tests.service.definitions import external


class _Meter:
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


def _bowl(design):
    return {"outputs": {"cost": sum(value**2 for value in design.values())}}


def weigh(tab, server, evaluations):
    """Runs an `external` job of ten variables, and opens it with an empty browser cache."""
    variables = [{"name": f"x{index}", "low": -5, "high": 5} for index in range(10)]
    algorithm = {"name": "ga", "population_size": 2000}
    job_id = server.submit(external(evaluations, variables=variables, algorithm=algorithm))
    feed(server, job_id, evaluations, _bowl)
    assert server.finish(job_id)["objective_calls"] == evaluations

    meter = _Meter(tab.page)
    tab.open(server, f"jobs/{job_id}")
    assert tab.chart("Convergence").await_data("best")[-1][0] == evaluations
    for title in ("Variables", "Timeline"):
        assert len(tab.chart(title).await_data("feasible")) <= MOST_SAMPLED + 1  # and the best
    return {kind: meter.totals(kind) for kind in ("data", "static")}
