"""API keys, of which only hashes are kept."""

import hashlib
import json
import re
import secrets
from collections.abc import Collection
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import redis

from evoserve.models.access import KeyInfo, KeyScope
from evoserve_store.connection import Connection
from evoserve_store.errors import StoreUnavailableError
from evoserve_store.keys import job_key, key

LOCAL_OWNER = "local"
"""Owns the jobs of a server without keys."""

BURST_SECONDS = 2
"""An owner that has been quiet may send this many seconds' worth of requests at once."""

# Names go into Redis keys, patterns and notices, where a colon, a star or a space would mean something.
_OWNER = re.compile(r"[A-Za-z0-9][A-Za-z0-9._@-]{0,63}")
_LONGEST_LABEL = 200


def digest_of(secret: str) -> str:
    """A key has 256 random bits, so a fast hash without salt cannot be searched."""
    return hashlib.sha256(secret.encode()).hexdigest()


@dataclass(frozen=True, slots=True)
class Admission:
    """What the store knows of a request."""

    keys_required: bool
    scope: KeyScope | None = None
    """None if a key is required and the request has no valid one."""
    owner: str = ""
    only_job: str | None = None
    owns_job: bool = False
    consumer: str = ""
    """Who takes the job's evaluations from the pending queue, or nothing if they are cheap."""
    too_fast: bool = False
    key_id: str | None = None
    key_label: str | None = None


def check_grant(owner: str | None, scope: KeyScope, job_id: str | None, label: str | None) -> None:
    """Raises a ValueError if no such key can be made, whatever the store holds."""
    if owner is None and scope != "metrics":
        raise ValueError("say whose key it is, with --owner NAME")
    if owner is not None and not _OWNER.fullmatch(owner):
        raise ValueError(
            "an owner's name is 1 to 64 ASCII letters, digits and . _ @ -, and starts with a letter or digit"
        )
    if (scope == "evaluate") != (job_id is not None):
        raise ValueError("--scope evaluate and --job ID go together")
    if label and not (label.isprintable() and len(label) <= _LONGEST_LABEL):
        raise ValueError(f"a label is one line of at most {_LONGEST_LABEL} characters")


class ApiKeys:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._redis = connection.redis

    def required(self) -> bool:
        """Whether a key has ever been made. Revoking the last one must not open the server."""
        return bool(self._redis.exists(key("api_keys")))

    def create(
        self, owner: str | None, scope: KeyScope = "full", job_id: str | None = None, label: str | None = None
    ) -> tuple[KeyInfo, str]:
        """The record, and the key itself, which cannot be had again. Raises ValueError on bad input."""
        check_grant(owner, scope, job_id, label)
        if job_id is not None:
            job_owner = job_id.isalnum() and self._redis.hget(job_key(job_id), "owner")
            if not job_owner or job_owner.decode() != owner:
                raise ValueError(f"{owner} has no job {job_id[:100]!r}")
        info = KeyInfo(
            id=secrets.token_hex(6),
            owner=owner,
            scope=scope,
            job_id=job_id,
            label=label,
            created_at=datetime.now(UTC),
        )
        secret = f"evo_{info.id}_{secrets.token_hex(32)}"
        self._put(digest_of(secret), info)
        return info, secret

    def all(self) -> list[KeyInfo]:
        """Oldest first, the revoked ones too."""
        return sorted(self._by_digest().values(), key=lambda info: info.created_at)

    def revoke(self, key_id: str) -> KeyInfo | None:
        """The key's record, or None if no key has this id."""
        for digest, info in self._by_digest().items():
            if info.id == key_id:
                info.revoked_at = info.revoked_at or datetime.now(UTC)
                self._put(digest, info)
                return info
        return None

    def valid_among(self, digests: Collection[str]) -> set[str]:
        stored = self._redis.hmget(key("api_keys"), list(digests)) if digests else []
        return {
            digest
            for digest, record in zip(digests, stored, strict=True)
            if record and "revoked_at" not in json.loads(record)
        }

    def admit(self, digest: str | None, job_id: str | None, *, locked: bool, rate: int | None) -> Admission:
        """Looks up the key and the job, and counts the request if there is a `rate`, in one round trip.

        With `locked`, a key is required even if the store has none.
        """
        request: dict[str, Any] = {
            "digest": digest,
            # An id from a URL must not reach the other keys of a job.
            "job_id": job_id if job_id and job_id.isalnum() else None,
            "locked": locked,
            "keyless_owner": LOCAL_OWNER,
        }
        if rate is not None:
            try:
                facts = self._connection.run("admit", rate=rate, burst_seconds=BURST_SECONDS, **request)
                return Admission(**json.loads(facts))
            except StoreUnavailableError as error:
                # A store that answers but takes no writes, as on a full disk, can still be read, uncounted.
                if not isinstance(error.__cause__, redis.ResponseError):
                    raise
        return Admission(**json.loads(self._connection.run("identify", **request)))

    def _by_digest(self) -> dict[str, KeyInfo]:
        stored = self._redis.hgetall(key("api_keys"))
        return {digest.decode(): KeyInfo.model_validate_json(record) for digest, record in stored.items()}

    def _put(self, digest: str, info: KeyInfo) -> None:
        self._connection.run("put_api_key", digest=digest, record=info.model_dump_json(exclude_none=True))
