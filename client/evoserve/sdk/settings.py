"""Which server a client speaks to, and as whom."""

import ipaddress
import os

import httpx

from evoserve.errors import SettingsError
from evoserve.version import __version__

DEFAULT_URL = "http://127.0.0.1:8000"


def server_url(given: str | None) -> httpx.URL:
    text = (given or os.environ.get("EVOSERVE_URL") or DEFAULT_URL).strip()
    try:
        url = httpx.URL(text)
        if url.scheme in ("http", "https") and url.host and 0 < (url.port or 80) < 2**16:
            # An address from the dashboard ends in its page, which would swallow every path.
            return url.copy_with(fragment=None)
    except (httpx.InvalidURL, UnicodeError):
        pass
    raise SettingsError(f"{text!r} is not a server's URL; write it like {DEFAULT_URL}")


def common_headers(api_key: str | None) -> dict[str, str]:
    headers = {"User-Agent": f"evoserve/{__version__}"}
    if key := (api_key or os.environ.get("EVOSERVE_API_KEY", "")).strip():
        if not (key.isascii() and key.isprintable()):
            raise SettingsError("the API key should be one line of ASCII text")
        headers["Authorization"] = f"Bearer {key}"
    return headers


def is_this_machine(url: httpx.URL) -> bool:
    try:
        address = ipaddress.ip_address(url.host)
    except ValueError:
        return url.host == "localhost" or url.host.endswith(".localhost")
    return address.is_loopback or address.is_unspecified
