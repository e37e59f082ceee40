"""The SDK against a scripted peer, for the faults that a healthy server cannot be made to show."""

import asyncio
import json
import pickle
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from evoserve import AsyncClient, Client, errors
from evoserve.sdk.events import EventParser
from evoserve.sdk.holders import Holder
from evoserve.sdk.leases import Leases
from tests.client.samples import job_document, parabola

HANG_UP = b""


def reply(status, document, header="Content-Type: application/json"):
    body = document if isinstance(document, str) else json.dumps(document)
    return f"HTTP/1.0 {status} Reason\r\n{header}\r\n\r\n{body}".encode()


def refusal(status, retry_after=0):
    return reply(
        status, {"title": "No", "status": status, "detail": "not now"}, f"Retry-After: {retry_after}"
    )


def event(number, **changes):
    data = json.dumps(job_document(**changes), ensure_ascii=False)
    return f"id: {number}\r\nevent: progress\r\ndata: {data}\r\n\r\n"


def stream(text, broken=False):
    return reply(200, text, "Content-Type: text/event-stream" + "\r\nContent-Length: 99999" * broken)


class Scripted(BaseHTTPRequestHandler):
    def answer(self):
        self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.heard.append(self.headers)
        self.server.paths.append(self.path)
        self.wfile.write(self.server.replies.pop(0))

    do_GET = do_POST = answer  # noqa: N815


@pytest.fixture
def peer():
    with HTTPServer(("127.0.0.1", 0), Scripted) as server:
        server.replies, server.heard, server.paths = [], [], []
        server.url = f"http://127.0.0.1:{server.server_port}"
        thread = threading.Thread(target=server.serve_forever, args=[0.01])
        thread.start()
        yield server
        server.shutdown()
        thread.join()


@pytest.fixture
def client(peer):
    with Client(peer.url) as client:
        yield client


def test_a_submission_is_repeated_under_one_key_and_the_next_gets_another(peer, client):
    peer.replies += [HANG_UP, refusal(503), reply(201, job_document()), reply(201, job_document(id="j2"))]
    assert [client.submit(parabola()).id for _ in range(2)] == ["j1", "j2"]
    first, second, third, other = (headers["Idempotency-Key"] for headers in peer.heard)
    assert first == second == third != other


@pytest.mark.parametrize("lost", [HANG_UP, reply(504, "<html>")])
def test_a_request_that_may_have_been_carried_out_is_not_repeated(peer, client, lost):
    peer.replies += [lost, reply(200, job_document())]
    with pytest.raises((errors.UnreachableError, errors.UnavailableError)):
        client.job("j1").resume()
    assert len(peer.heard) == 1


@pytest.mark.parametrize("lost", [HANG_UP, reply(504, "<html>")])
def test_results_that_came_with_a_lost_ask_are_still_reported(peer, client, lost):
    receipt = reply(200, {"status": "running", "accepted": 1, "repeated": 0, "rejected": []})
    peer.replies += [lost, HANG_UP, receipt]
    with pytest.raises((errors.UnreachableError, errors.UnavailableError)):
        client.job("j1").ask(results={"j1-0": 1.5})
    assert peer.paths == ["/v1/jobs/j1/leases", "/v1/jobs/j1/results", "/v1/jobs/j1/results"]


def test_results_that_came_with_a_lost_ask_outwait_a_quota(peer):
    receipt = reply(200, {"status": "running", "accepted": 1, "repeated": 0, "rejected": []})
    peer.replies += [HANG_UP, refusal(429), refusal(429), receipt]
    with Client(peer.url, retry_seconds=0) as client, pytest.raises(errors.UnreachableError):
        client.job("j1").ask(results={"j1-0": 1.5})
    assert peer.paths == ["/v1/jobs/j1/leases", *["/v1/jobs/j1/results"] * 3]


def test_a_retry_after_beyond_the_clients_patience_is_left_to_the_caller(peer, client):
    peer.replies += [refusal(503, retry_after=3600)]
    with pytest.raises(errors.UnavailableError, match="not now") as raised:
        client.job("j1").get()
    assert pickle.loads(pickle.dumps(raised.value)).retry_after == 3600


def test_a_quota_is_waited_out_for_a_result_even_by_a_client_without_patience(peer, caplog):
    receipt = reply(200, {"status": "running", "accepted": 1, "late": 0, "repeated": 0, "rejected": []})
    peer.replies += [*[refusal(429)] * 3, receipt, refusal(429), reply(200, job_document(status="succeeded"))]
    with Client(peer.url, retry_seconds=0) as client:
        assert client.job("j1").tell("j1-0", 1.5).accepted == 1
        assert client.job("j1").result().ended
        peer.replies += [refusal(429), refusal(429, retry_after=3600)]
        with pytest.raises(errors.QuotaError):
            client.submit(parabola())
        with pytest.raises(errors.QuotaError):
            client.job("j1").result(timeout=1)
    assert caplog.messages == ["Waiting for a quota: not now"]


def blocking_events(url):
    with Client(url) as client:
        return list(client.job("j1").events())


def asynchronous_events(url):
    async def collect():
        async with AsyncClient(url) as client:
            return [event async for event in client.job("j1").events()]

    return asyncio.run(collect())


@pytest.mark.parametrize("events_from", [blocking_events, asynchronous_events])
@pytest.mark.parametrize("broken", [True, False])
def test_a_stream_goes_on_after_its_last_whole_event(peer, events_from, broken):
    peer.replies += [
        stream(event(1) + event(2)[:40], broken),
        reply(200, job_document(status="succeeded")),
        refusal(503),
        stream(event(2) + event(3, status="succeeded")),
    ]
    assert [event.id for event in events_from(peer.url)] == ["1", "2", "3"]
    assert peer.heard[-1]["Last-Event-ID"] == "1"


@pytest.mark.parametrize(
    "replies", [[reply(204, "")], [stream(""), reply(200, job_document(status="cancelled")), stream("")]]
)
def test_a_stream_with_nothing_new_ends(peer, client, replies):
    peer.replies += replies
    assert list(client.job("j1").events(after="7")) == []
    assert peer.replies == []


def test_a_stream_that_always_breaks_is_given_up(peer):
    peer.replies += [stream("", broken=True), reply(200, job_document()), stream("", broken=True)]
    with (
        Client(peer.url, retry_seconds=0) as client,
        pytest.raises(errors.UnreachableError, match="breaking"),
    ):
        list(client.job("j1").events())


def test_events_survive_any_split_and_any_name():
    name = "a\u2028b\x85ü"
    text = ": ping\n\nevent: novelty\ndata: ?\n\n" + event(1, name=name)
    parser = EventParser()
    events = [event for byte in text.encode() for event in parser.feed(bytes([byte]))]
    assert [(event.id, event.data.name) for event in events] == [("1", name)]


def test_another_program_on_the_port_gives_typed_errors(peer, client):
    peer.replies += [reply(200, "<html>"), reply(200, "<html>"), reply(404, "<html>")]
    with pytest.raises(errors.UnexpectedAnswerError):
        client.job("j1").get()
    with pytest.raises(errors.UnexpectedAnswerError):
        next(client.job("j1").events())
    with pytest.raises(errors.NotFoundError, match="/v1/jobs/j1 answered 404"):
        client.job("j1").get()


def test_the_environment_gives_the_url_and_key_but_no_proxy_for_loopback(peer, monkeypatch):
    peer.replies += [reply(200, job_document())]
    with socket.socket() as deaf_proxy:
        deaf_proxy.bind(("127.0.0.1", 0))
        monkeypatch.setenv("http_proxy", f"http://127.0.0.1:{deaf_proxy.getsockname()[1]}")
        monkeypatch.setenv("no_proxy", "")
        monkeypatch.setenv("EVOSERVE_URL", peer.url + "/")
        monkeypatch.setenv("EVOSERVE_API_KEY", "key\n")
        with Client() as client:
            client.job("j1").get()
    assert peer.heard[0]["Authorization"] == "Bearer key"


@pytest.mark.parametrize("url", ["localhost:8000", "ftp://localhost", "http://", "http://localhost:99999"])
def test_an_unusable_url_is_refused_at_once(url):
    with pytest.raises(errors.SettingsError, match="is not a server's URL"):
        Client(url)


@pytest.mark.parametrize("job_id", ["", "..", "j1\n", "j1/front"])
def test_an_id_cannot_lead_to_another_route(client, job_id):
    with pytest.raises(errors.InvalidRequestError, match="is not a job's id"):
        client.job(job_id)


def test_a_broken_stream_asks_only_for_the_jobs_state(peer, client):
    peer.replies += [stream("", broken=True), reply(200, job_document(status="cancelled")), stream("")]
    assert list(client.job("j1").events()) == []
    assert peer.paths[1] == "/v1/jobs/j1?view=summary"


def test_an_evaluator_gives_no_name_to_a_server_from_before_holders(peer, client):
    unknown = {"path": "holder", "pointer": "/holder", "message": "unknown field 'holder'"}
    peer.replies += [
        reply(422, {"title": "No", "status": 422, "detail": "", "errors": [unknown]}),
        reply(200, {"job_id": "j1", "evaluations": [], "status": "succeeded", "lease_seconds": 60}),
    ]
    leased, _ = Leases(client.job("j1"), Holder.named(None)).take(1)
    assert leased.ended
