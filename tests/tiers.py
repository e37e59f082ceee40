"""The quick tier, `scripts/test --quick`: every test that needs no server and is not marked `slow`."""

import os
import re
import sys

import pytest

_SERVER = re.compile(
    r"(valkey-server|redis-server|^prometheus|run-driver)(?! --version)( |$)"
    r"|evoserve_service\.stack\.launch"
    r"|\bevoserve (serve|api|worker|run|keys|export|import)\b"
)
_quick = False


def needs_a_server():
    """Whatever starts one calls this first, so that its tests leave the quick tier by themselves."""
    if _quick:
        pytest.skip("needs a server")


def _refuse_servers(event, details):
    if event == "subprocess.Popen" and _SERVER.search(command := " ".join(map(os.fsdecode, details[1]))):
        pytest.fail(f"the quick tier starts no server; call `needs_a_server()` before: {command}")


def keep_to_the_quick_tier():
    global _quick
    _quick = True
    sys.addaudithook(_refuse_servers)


def leave_out_slow_tests(config, items):
    if _quick:
        config.hook.pytest_deselected(items=[item for item in items if item.get_closest_marker("slow")])
        items[:] = [item for item in items if not item.get_closest_marker("slow")]
