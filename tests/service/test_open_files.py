"""More streams than the limit on open files that a server starts with."""

import resource
from contextlib import ExitStack, contextmanager

import httpx

from tests.service.definitions import external, read_events
from tests.stack import Server


@contextmanager
def file_limit(soft):
    before = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (soft, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, before)


def test_streams_outnumber_the_limit_that_the_api_inherits(tmp_path, valkey):
    with ExitStack() as stack:
        with file_limit(128):
            api = stack.enter_context(Server(tmp_path, "api", redis_url=valkey.url))
        job_id = api.submit(external())
        http = stack.enter_context(httpx.Client(limits=httpx.Limits(), timeout=60, trust_env=False))
        url = f"{api.url}/v1/jobs/{job_id}/events"
        streams = [stack.enter_context(http.stream("GET", url)) for _ in range(150)]
        api.post(job_id, "/cancel")
        endings = [list(read_events(stream.iter_lines()))[-1][2]["status"] for stream in streams]
    assert endings == ["cancelled"] * 150
