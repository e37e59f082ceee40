"""A simulator that Evoserve calls over HTTP. It needs only the standard library.

POST /simulate takes designs and answers with their outputs. GET /calls tells how many it has simulated.
"""

import argparse
import json
import threading
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

STRENGTH = {"A36": 400.0, "A572": 450.0}


def simulate(width: float, ribs: int, steel: str) -> dict[str, float]:
    """A toy model of a ribbed bracket. Put your own simulation here."""
    stress = 180 / (width * (1 + 0.35 * ribs**0.5))
    return {"mass": 2.4 * width + 0.3 * ribs, "stress": stress, "life": 1e4 * (STRENGTH[steel] / stress) ** 3}


def result_of(evaluation: dict[str, Any]) -> dict[str, Any]:
    try:
        return {"id": evaluation["id"], "outputs": simulate(**evaluation["variables"])}
    except (ArithmeticError, KeyError, TypeError) as error:
        # This design fails, and the job goes on.
        return {"id": evaluation["id"], "error": repr(error)}


class Handler(BaseHTTPRequestHandler):
    calls = 0
    counting = threading.Lock()

    def do_POST(self) -> None:
        try:
            work = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            results = [result_of(evaluation) for evaluation in work["evaluations"]]
        except (KeyError, TypeError, ValueError):
            self.send_error(HTTPStatus.BAD_REQUEST, "Expected JSON with a list of evaluations")
            return
        with Handler.counting:
            Handler.calls += len(results)
        self.answer({"results": results})

    def do_GET(self) -> None:
        self.answer({"calls": Handler.calls})

    def answer(self, document: dict[str, Any]) -> None:
        body = json.dumps(document).encode()
        self.send_response(HTTPStatus.OK)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_request(self, code: int | str = "-", size: int | str = "-") -> None:
        """Keeps the terminal free of a line for each design."""


def main() -> None:
    parser = argparse.ArgumentParser(description="Simulates brackets for Evoserve.")
    parser.add_argument("--port", type=int, default=9000, help="0 takes any free port")
    port = parser.parse_args().port
    try:
        server = ThreadingHTTPServer(("127.0.0.1", port), Handler)
    except (OSError, OverflowError) as error:
        parser.error(f"cannot listen on port {port}: {error}")
    with server, suppress(KeyboardInterrupt):
        print(f"http://127.0.0.1:{server.server_port}/simulate", flush=True)
        server.serve_forever()
    print(f"{Handler.calls} calls")


if __name__ == "__main__":
    main()
