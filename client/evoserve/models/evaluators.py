"""Who turns a design into outputs."""

import re
from typing import Annotated, Any, Literal
from urllib.parse import urlsplit

from pydantic import BeforeValidator, Field, field_validator

from evoserve.models.base import IN_PARTS, Count, Input, Json, Name, Number, Whole, by_type
from evoserve.models.url_secrets import REDACTED, secrets_in, without_secrets
from evoserve.webhooks import signing_key

DAY = 86_400.0

Seconds = Annotated[Number, Field(gt=0, le=366 * DAY)]
Retries = Annotated[Whole, Field(ge=0, le=100)]
# YAML reads `version: 3` as a number.
Version = Annotated[
    Name,
    BeforeValidator(
        lambda value: str(value) if type(value) is int else value, json_schema_input_type=Name | int
    ),
]

_HEADER_NAME = re.compile(r"[!#$%&'*+.^_`|~0-9A-Za-z-]+")
_HEADER_VALUE = re.compile(r"([!-~]([ -~]*[!-~])?)?")
# These say where a request goes and where it ends.
_OWN_HEADERS = {"host", "connection", "proxy-connection", "keep-alive", "upgrade", "expect"} | {
    "content-length",
    "content-encoding",
    "transfer-encoding",
    "te",
    "trailer",
}


class ExpressionEvaluator(Input):
    """Formulas, computed by the worker for a whole population at once."""

    type: Literal["expression"] = "expression"
    outputs: Annotated[dict[Name, str], Field(min_length=1)]
    """A formula for each output. Later formulas may use earlier outputs."""


class PluginEvaluator(Input):
    """Python code that is registered on the workers."""

    type: Literal["plugin"] = "plugin"
    name: Name
    params: dict[str, Json] = {}
    """Keyword arguments for the plugin."""
    version: Version | None = None
    """Filled in from the plugin. If given, the installed plugin must have this version."""
    timeout_seconds: Seconds = DAY
    """How long one design may take, for a plugin that is not inline."""
    retries: Retries = 0
    """How often a design is tried again after a crash or a timeout."""


class CallbackEvaluator(Input):
    """Your HTTP server, which gets work by POST."""

    type: Literal["callback"] = "callback"
    url: Annotated[str, Field(max_length=2000, repr=False)]
    """Answers hide the values of its query, and parts of its path that look like tokens."""
    version: Version | None = None
    """Change it when the simulation changes, so that older cached results are not used."""
    params: dict[str, Json] = {}
    """Settings of the simulation, sent with each design."""
    headers: Annotated[dict[str, str], Field(repr=False), IN_PARTS] = {}
    secret: Annotated[Annotated[str, Field(min_length=1)] | None, Field(repr=False)] = None
    """Signs each request as in the Standard Webhooks specification."""
    batch_size: Annotated[Count, Field(le=10_000)] = 1
    """The most designs in one request."""
    concurrency: Annotated[Count, Field(le=1000)] = 4
    """The most requests whose results are outstanding, over all workers."""
    timeout_seconds: Seconds = DAY
    """How long to wait for a result, whether it comes in the reply or is posted after a 202."""
    retries: Retries = 2
    """How often a design is sent again after a timeout or a reply without its result."""

    def shown_url(self) -> str:
        """The URL as answers show it."""
        return without_secrets(self.url)

    def url_secrets(self) -> list[str]:
        """What `shown_url` hides."""
        return secrets_in(self.url)

    @field_validator("url")
    @classmethod
    def _check_url(cls, url: str) -> str:
        if REDACTED in url:
            raise ValueError("answers hide a part of the URL, so give it again")
        try:
            parts = urlsplit(url)
            port = parts.port
        except ValueError:  # whose message quotes what may be a password
            raise ValueError("should have a well-formed host, and a port in the range 1 to 65535") from None
        if (
            parts.scheme not in ("http", "https")
            or not parts.hostname
            or re.search(r"[\s\x00-\x1f\x7f]", url)
        ):
            raise ValueError("should be an http or https URL with a host and no spaces")
        if port == 0:
            raise ValueError("port 0 cannot be connected to")
        if parts.username is not None:
            raise ValueError("put credentials in `headers`, where they are kept out of answers and logs")
        return url

    @field_validator("secret")
    @classmethod
    def _check_secret(cls, secret: str | None) -> str | None:
        if secret == REDACTED:
            raise ValueError("answers hide the secret, so give it again")
        if secret is not None:
            signing_key(secret)
        return secret

    @field_validator("headers", mode="before")
    @classmethod
    def _check_header_names(cls, headers: Any) -> Any:
        """Comes first and quotes nothing, since a bad name is often a whole line with its value."""
        if isinstance(headers, dict) and not all(_HEADER_NAME.fullmatch(str(name)) for name in headers):
            raise ValueError("a header name should be one word, without spaces or a colon")
        return headers

    @field_validator("headers")
    @classmethod
    def _check_headers(cls, headers: dict[str, str]) -> dict[str, str]:
        for name, value in headers.items():
            if name.lower() in _OWN_HEADERS:
                raise ValueError(f"{name!r} cannot be used as a header name: it is the sender's to set")
            if value == REDACTED:
                raise ValueError(f"answers hide the value of {name!r}, so give it again")
            if not _HEADER_VALUE.fullmatch(value):
                raise ValueError(f"the value of {name!r} should be printable ASCII without outer spaces")
        return headers


class ExternalEvaluator(Input):
    """Your own processes, or a person, who pull work from the server."""

    type: Literal["external"] = "external"
    name: Name | None = None
    """Names the simulation in the shared cache. Without it, nothing is shared between jobs."""
    version: Version | None = None
    params: dict[str, Json] = {}
    """Settings of the simulation, sent with each design."""
    timeout_seconds: Seconds = 60
    """The lease: how long a design stays with an evaluator that sends no heartbeat."""
    retries: Retries = 3
    """How often a design is handed out again after its lease ran out."""


Evaluator = Annotated[
    ExpressionEvaluator | PluginEvaluator | CallbackEvaluator | ExternalEvaluator,
    Field(discriminator="type"),
    by_type(["expression", "plugin", "callback", "external"]),
]
