"""A callback endpoint that a test can make misbehave."""

import json
import threading
from contextlib import suppress
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


@dataclass
class Reply:
    status: int = 200
    body: object = b""
    headers: dict = field(default_factory=dict)


@dataclass
class Received:
    headers: dict
    body: bytes
    client_port: int

    @property
    def work(self):
        return json.loads(self.body)

    @property
    def evaluations(self):
        return self.work["evaluations"]

    @property
    def x(self):
        return self.evaluations[0]["variables"]["x"]


def parabola(variables):
    return {"cost": (variables["x"] - 0.3) ** 2, "height": variables["x"]}


def results_for(request, simulate=parabola):
    return {"results": [{"id": e["id"], "outputs": simulate(e["variables"])} for e in request.evaluations]}


class Endpoint:
    """`answer(request)` returns a `Reply`, a body for a 200, or None to hang up."""

    def __init__(self, answer=results_for, *, listening=True):
        self.answer = answer
        self.requests = []
        self.closing = threading.Event()
        """What an answer that hangs for ever waits on."""
        self._server = _Server(("127.0.0.1", 0), _Handler, bind_and_activate=False)
        self._server.endpoint = self
        self._server.server_bind()
        self._thread = threading.Thread(target=self._server.serve_forever, args=[0.02])
        self.url = f"http://127.0.0.1:{self._server.server_port}/{id(self)}"
        if listening:
            self.listen()

    def listen(self):
        """Until this is called, the port is held but refuses connections."""
        self._server.server_activate()
        self._thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.closing.set()
        if self._thread.is_alive():
            self._server.shutdown()
        self._server.server_close()

    @property
    def designs(self):
        return [evaluation["variables"] for request in self.requests for evaluation in request.evaluations]

    def job(self, budget=40, evaluator=(), **fields):
        return {
            "variables": [{"name": "x", "low": 0, "high": 1}],
            "evaluator": {"type": "callback", "url": self.url, **dict(evaluator)},
            "algorithm": {"name": "ga", "population_size": 10},
            "stop": {"max_evaluations": budget},
            "seed": 1,
        } | fields


class _Server(ThreadingHTTPServer):
    request_queue_size = 128

    def handle_error(self, request, client_address):
        with suppress(ConnectionError):
            raise


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_POST(self):
        body = self.rfile.read(int(self.headers["content-length"]))
        request = Received({k.lower(): v for k, v in self.headers.items()}, body, self.client_address[1])
        self.server.endpoint.requests.append(request)
        reply = self.server.endpoint.answer(request)
        if reply is None:
            self.close_connection = True
            return
        reply = reply if isinstance(reply, Reply) else Reply(body=reply)
        content = reply.body if isinstance(reply.body, bytes) else json.dumps(reply.body).encode()
        self.send_response(reply.status)
        for name, value in ({"content-length": len(content)} | reply.headers).items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(content)

    def log_message(self, *_):
        pass
