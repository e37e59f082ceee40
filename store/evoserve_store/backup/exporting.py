"""Reads a live store as records, a page at a time."""

import re
import secrets
from collections.abc import Generator, Iterator

from evoserve_store.backup.records import ApiKeyRecord, CacheRecord, JobRecord, PartRecord, Record, as_text
from evoserve_store.connection import Connection
from evoserve_store.errors import StoreError
from evoserve_store.keys import JOB_PARTS, SCRATCH_MS, key, owner_key
from evoserve_store.records import pairs
from evoserve_store.store import Store

_PAGE = 128


def export_records(store: Store) -> Generator[Record, None, None]:
    """Keys come first, so that an import locks the server before any job is on it."""
    connection = store.connection
    for digest, info in connection.redis.hscan_iter(key("api_keys"), count=_PAGE):
        yield ApiKeyRecord(digest=as_text(digest), info=as_text(info))
    for owner in _owners_with(connection, "jobs"):
        after = 0
        while page := connection.redis.zrangebyscore(
            owner_key(owner, "jobs"), f"({after}", "+inf", 0, _PAGE, withscores=True, score_cast_func=int
        ):
            after = page[-1][1]
            for job_id, _ in page:
                yield from _job(connection, job_id.decode())
    for owner in _owners_with(connection, "cache:used"):
        yield from _cache(connection, owner)


def _owners_with(connection: Connection, index: str) -> list[str]:
    names = connection.redis.scan_iter(owner_key("*", index), count=1000)
    # A star also matches colons, as in the index of a tag that is called `jobs`.
    return sorted({m[1] for name in names if (m := re.fullmatch(owner_key("([^:]*)", index), as_text(name)))})


def _job(connection: Connection, job_id: str) -> Iterator[Record]:
    scratch = key("scratch", secrets.token_hex(8))
    reply = connection.run(
        "snapshot", id=job_id, parts=JOB_PARTS, scratch=scratch, scratch_ms=SCRATCH_MS, page=_PAGE
    )
    if reply is None:  # deleted meanwhile
        return
    taken_at, fields, parts = reply
    copies = [scratch + name.decode() for name, _, _, rows in parts if rows is None]
    try:
        for name, kind, _, rows in parts:
            for page in _pages(connection, scratch + name.decode()) if rows is None else [rows]:
                yield PartRecord.of(job_id, name.decode(), kind.decode(), page)
    finally:
        connection.discard(copies)
    yield JobRecord(
        id=job_id,
        taken_at=taken_at,
        fields={as_text(name): as_text(value) for name, value in pairs(fields)},
        sizes={name.decode(): size for name, _, size, _ in parts},
    )


def _pages(connection: Connection, copy: str) -> Iterator[list[list[bytes]]]:
    cursor = None
    while cursor != 0:
        cursor, found = connection.redis.hscan(copy, cursor or 0, count=_PAGE)
        if not connection.redis.pexpire(copy, SCRATCH_MS):
            raise StoreError("the store lost the copy of a job that was being exported; export again")
        yield [list(entry) for entry in found.items()]


def _cache(connection: Connection, owner: str) -> Iterator[CacheRecord]:
    cursor = None
    while cursor != b"0":
        cursor, entries, evaluators, statistics = connection.run(
            "cache_export", owner=owner, cursor=(cursor or b"0").decode(), page=_PAGE
        )
        yield CacheRecord(
            owner=owner,
            entries=[(as_text(name), as_text(value), float(used)) for name, value, used in entries],
            evaluators={as_text(scope): as_text(evaluator) for scope, evaluator in evaluators},
            statistics={name.decode(): int(amount) for name, amount in pairs(statistics)},
        )
