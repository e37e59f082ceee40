"""What the writer of the kept files and their tests share."""

import json
import lzma
from itertools import islice
from pathlib import Path

from tests.engine.driver import Run
from tests.service.definitions import read_events

KEPT = Path(__file__).parent / "kept"


def save(path, value):
    path.write_bytes(lzma.compress(json.dumps(value).encode()))


def load(path):
    return json.loads(lzma.decompress(path.read_bytes()))


def start(definition, paid):
    """A search that has not begun."""
    return Run(definition, (lambda design: (design["x"] - 3) ** 2 + design["y"] ** 2) if paid else None)


def read_everything(server, event_counts):
    """Answers by path. A running job's stream does not end, so it takes how many events each job has."""

    def get(path):
        response = server.http.get(path)
        return response.json() if response.is_success else response.status_code

    seen = {
        path: get(path) for path in ("/v1/jobs", "/v1/jobs?status=paused", "/v1/jobs?tag=kept", "/v1/cache")
    }
    for evaluator in seen["/v1/cache"]["evaluators"]:
        path = f"/v1/cache/{evaluator['id']}"
        seen[path] = sorted(get(path)["entries"], key=lambda entry: json.dumps(entry["variables"]))
    for job_id, count in event_counts.items():
        path = f"/v1/jobs/{job_id}"
        parts = ("", "/history", "/front", "/evaluations", "/evaluations?include=given", "/changes")
        seen |= {path + part: get(path + part) for part in parts}
        with server.http.stream("GET", f"{path}/events", headers={"Last-Event-ID": "0"}) as stream:
            seen[f"{path}/events"] = [
                list(event) for event in islice(read_events(stream.iter_lines()), count)
            ]
    return seen
