"""The order in which test files are handed to the processes, so that all of them finish together."""

# Those that take longest, with the search's own among them to fill the time that servers spend waiting.
_FIRST = (
    "chaos/test_chaos.py",
    "engine/test_conformance.py",
    "service/test_serving.py",
    "chaos/test_promises.py",
    "deploy/test_cluster.py",
    "service/test_callbacks.py",
    "docs/test_snippets.py",
)


def rank(item):
    """Then come the others that start processes. The engine's files are short, and even out the end."""
    file = item.nodeid.partition("::")[0].removeprefix("tests/")
    return _FIRST.index(file) if file in _FIRST else len(_FIRST) + file.startswith("engine/")
