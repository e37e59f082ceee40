"""The parts of the SDK that need an optional library. Import each only when it is used."""

from collections.abc import Iterator
from contextlib import contextmanager

from evoserve.errors import MissingExtraError


@contextmanager
def from_extra(extra: str, library: str) -> Iterator[None]:
    """Around an import: says what to install if the library is absent. A broken one keeps its own error."""
    try:
        yield
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] != library:
            raise
        raise MissingExtraError(
            f"this needs {library}: install Evoserve with its extra [{extra}], or run `pip install {library}`"
        ) from None
