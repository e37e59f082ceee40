"""Fixtures that tests of every package use: a real server, and a real store on its own."""

import pytest

from tests.stack import Server, Valkey


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """One `evoserve serve` for all tests that do it no harm."""
    with Server(tmp_path_factory.mktemp("server")) as running:
        yield running


@pytest.fixture
def valkey(tmp_path):
    with Valkey(tmp_path) as running:
        yield running
