"""Signatures of callback requests, as in the Standard Webhooks specification."""

import base64
import binascii
import hmac

_PREFIX = "whsec_"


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
