from contextlib import closing

import pytest

from evoserve_store import Store
from tests.stack import Valkey


@pytest.fixture
def store(valkey):
    with closing(Store(valkey.url)) as opened:
        yield opened


@pytest.fixture
def other(tmp_path_factory):
    """A second store."""
    with Valkey(tmp_path_factory.mktemp("other")) as valkey, closing(Store(valkey.url)) as opened:
        yield opened
