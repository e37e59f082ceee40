"""A proxy before a real server, which records the traffic and can lose an answer."""

import threading
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx


@dataclass
class Exchange:
    method: str
    path: str
    answer_bytes: int = 0


class _Forwarding(BaseHTTPRequestHandler):
    def forward(self):
        proxy, exchange = self.server, Exchange(self.command, self.path)
        proxy.exchanges.append(exchange)
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        headers = dict(self.headers) | {"Accept-Encoding": "identity"}
        with (
            suppress(OSError, httpx.HTTPError),
            proxy.http.stream(self.command, self.path, headers=headers, content=body) as answer,
        ):
            if proxy.answers_to_lose:
                proxy.answers_to_lose -= 1
                return
            kind = answer.headers.get("Content-Type")
            self.wfile.write(f"HTTP/1.0 {answer.status_code} Reason\r\nContent-Type: {kind}\r\n\r\n".encode())
            for piece in answer.iter_raw():
                exchange.answer_bytes += len(piece)
                self.wfile.write(piece)

    do_GET = do_POST = do_PUT = do_PATCH = forward  # noqa: N815


@contextmanager
def proxy_to(url):
    with (
        ThreadingHTTPServer(("127.0.0.1", 0), _Forwarding) as proxy,
        httpx.Client(base_url=url, timeout=90, trust_env=False) as proxy.http,
    ):
        proxy.url = f"http://127.0.0.1:{proxy.server_port}"
        proxy.exchanges, proxy.answers_to_lose = [], 0
        thread = threading.Thread(target=proxy.serve_forever, args=[0.01])
        thread.start()
        try:
            yield proxy
        finally:
            proxy.shutdown()
            thread.join()
