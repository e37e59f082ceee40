"""Waiting for a server that restarts."""

import httpx
import pytest

from tests.stack import wait_through_restart


def replying(*replies):
    waiting = list(replies)

    def reply(_request):
        if isinstance(following := waiting.pop(0), Exception):
            raise following
        return httpx.Response(following)

    return httpx.Client(transport=httpx.MockTransport(reply), base_url="http://localhost")


def test_a_wait_outlasts_resets_refusals_and_a_store_that_is_away():
    http = replying(httpx.ReadError("reset"), httpx.ConnectError("refused"), 503, 200)
    assert wait_through_restart(lambda: http.get("/readyz").raise_for_status()).status_code == 200


def test_a_wait_does_not_hide_a_server_error():
    http = replying(500, 200)
    with pytest.raises(httpx.HTTPStatusError, match="500"):
        wait_through_restart(lambda: http.get("/readyz").raise_for_status())
