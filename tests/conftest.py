"""Fixtures that tests of every package use: a real server, and a real store on its own."""

import gc
import os
import signal

import pytest

from tests import tiers
from tests.ordering import rank
from tests.stack import PLUGINS, ROOT, Server, Valkey


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="only tests that need no server and are not slow")


def pytest_configure(config):
    # A shell's `&` has SIGINT ignored, which the commands that tests interrupt would inherit.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    if config.getoption("quick"):
        tiers.keep_to_the_quick_tier()


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """Modules and test items live to the end, so the garbage collector would walk them in vain."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.enable()


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    tiers.leave_out_slow_tests(config, items)
    if hasattr(config, "workerinput"):  # one process alone keeps the order that it was given
        items.sort(key=rank)


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """One `evoserve serve` for all tests that do it no harm."""
    examples = ROOT / "examples" / "applications"
    plugins = [PLUGINS, examples / "cipher.py", examples / "prisoners_dilemma.py"]
    with Server(tmp_path_factory.mktemp("server"), plugins=os.pathsep.join(map(str, plugins))) as running:
        yield running


@pytest.fixture
def valkey(tmp_path):
    with Valkey(tmp_path) as running:
        yield running
