"""The parts of a URL that may be credentials: the values of its query, and tokens in its path."""

import re

REDACTED = "[redacted]"

_URL_PARTS = re.compile(r"([^/]*//[^/?#]*)([^?#]*)(.*)")
# A whole segment of a path, if it holds a UUID, or a long run of letters and digits that is no plain word.
_PATH_TOKEN = re.compile(
    r"(?<=/)(?=[^/]*?(?:(?=[a-z]*[A-Z0-9])[A-Za-z0-9]{16}|[0-9a-fA-F]{8}(?:-[0-9a-fA-F]{4}){3}))[^/]+"
)
# Each value of a query or fragment, and each part that has no name.
_QUERY_VALUE = re.compile(r"([?&#](?:[^=&#]*=(?=[^=&#]))?)([^&#]+)")


def without_secrets(url: str) -> str:
    origin, path, query = _URL_PARTS.split(url)[1:4]
    return origin + _PATH_TOKEN.sub(REDACTED, path) + _QUERY_VALUE.sub(rf"\1{REDACTED}", query)


def secrets_in(url: str) -> list[str]:
    path, query = _URL_PARTS.split(url)[2:4]
    return _PATH_TOKEN.findall(path) + [value for _, value in _QUERY_VALUE.findall(query)]
