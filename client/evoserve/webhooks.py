"""Signatures of callback requests, as in the Standard Webhooks specification."""

import base64
import binascii
import hmac
import re
import time
from collections.abc import Mapping

_PREFIX = "whsec_"
_HEADERS = ("webhook-id", "webhook-timestamp", "webhook-signature")


def signing_key(secret: str) -> bytes:
    """A secret is `whsec_` and base64, as the specification writes it, or else any text, taken as UTF-8."""
    if not secret.startswith(_PREFIX):
        return secret.encode()
    encoded = secret.removeprefix(_PREFIX)
    try:
        key = base64.b64decode(encoded + "=" * (-len(encoded) % 4), validate=True)
    except (binascii.Error, ValueError):
        key = b""
    if not key:
        raise ValueError(f"what follows '{_PREFIX}' should be base64")
    return key


def signature(secret: str, message_id: str, timestamp: str, body: bytes) -> str:
    digest = hmac.digest(signing_key(secret), f"{message_id}.{timestamp}.".encode() + body, "sha256")
    return "v1," + base64.b64encode(digest).decode()


def verify(secret: str, headers: Mapping[str, str], body: bytes, tolerance_seconds: float = 300) -> None:
    """Raises `ValueError`, with the cause, unless the request is recent and signed with this secret."""
    named = {name.lower(): value for name, value in headers.items()}
    if missing := [name for name in _HEADERS if not named.get(name)]:
        raise ValueError(f"the header {missing[0]} is missing")
    message_id, timestamp, offered = (named[name] for name in _HEADERS)
    if not re.fullmatch(r"[0-9]{1,15}", timestamp):
        raise ValueError("webhook-timestamp should be whole seconds since 1970")
    expected = signature(secret, message_id, timestamp, body).encode()
    # A sender that is changing its secret signs with both.
    if not any(hmac.compare_digest(expected, one.encode()) for one in offered.split()):
        raise ValueError("no signature matches; do both sides have the same secret?")
    if abs(time.time() - int(timestamp)) > tolerance_seconds:
        raise ValueError(f"webhook-timestamp is more than {tolerance_seconds:g} s from this machine's clock")
