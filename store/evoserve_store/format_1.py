"""From format 1 of the store to 2, in which the rows of `initial` are evaluations with numbers.

Format 1 kept them in the definition, and until the job's first slice also in a key of their own.
"""

import base64
import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import redis

from evoserve.outcomes import Outcome
from evoserve_store.keys import job_key

_text = json.JSONEncoder(separators=(",", ":")).encode
_ROWS_A_RECORD = 128


@dataclass
class _Upgrade:
    fields: dict[str, str] = field(default_factory=dict)
    designs: dict[str, str] = field(default_factory=dict)
    results: dict[str, str] = field(default_factory=dict)
    added: list[str] = field(default_factory=list)


def _is_numeric(value: Any) -> bool:
    return (
        bool(value) and all(map(_is_numeric, value))
        if isinstance(value, list)
        else isinstance(value, int | float)
    )


def _is_usable(outputs: Mapping[str, Any], needs: Mapping[str, bool]) -> bool:
    values = ((outputs.get(name), single) for name, single in needs.items())
    return all(type(value) in (int, float) if single else _is_numeric(value) for value, single in values)


def _upgrade(fields: Mapping[str, str], waiting: bytes | None) -> _Upgrade:
    """What to write for a job with these fields. `waiting` is its key `initial`, if it still has that."""
    upgrade, definition = _Upgrade(), json.loads(fields["definition"])
    rows = definition.get("initial")
    if rows is None or fields.get("given") is not None:
        return upgrade
    if isinstance(rows, list):
        public = json.loads(fields["public"])
        del definition["initial"]
        upgrade.fields |= {"initial": _text(public.pop("initial")), "public": _text(public)}
        upgrade.fields["definition"] = _text(definition)
    else:
        upgrade.fields["initial_job"], rows = rows["job"], json.loads(waiting or "[]")
    needs = json.loads(fields["needs"])
    for row in rows:
        if outputs := row.get("outputs"):
            number = str(-1 - len(upgrade.designs))
            upgrade.designs[number] = _text({"variables": row["variables"], "origin": "given", "after": 0})
            upgrade.results[number] = _text({"outcome": Outcome.of(outputs).to_json(), "cached": False})
        if not _is_usable(outputs or {}, needs):
            upgrade.added.append(_text({"variables": row["variables"], "after": 0}))
    upgrade.fields["given"] = str(len(upgrade.designs))
    return upgrade


def migrate_store(client: Any) -> None:
    for name in client.scan_iter(job_key("*"), count=1000):
        if (job_id := name.decode().removeprefix(job_key(""))).isalnum():
            while not _migrate_job(client, job_id):
                pass


def _migrate_job(client: Any, job_id: str) -> bool:
    """False if another process wrote to the job meanwhile."""
    with client.pipeline() as transaction:
        transaction.watch(job_key(job_id))
        names = ("definition", "public", "needs", "given")
        stored = zip(names, transaction.hmget(job_key(job_id), names), strict=True)
        fields = {name: value.decode() for name, value in stored if value is not None}
        if (
            not fields
            or not (upgrade := _upgrade(fields, transaction.get(job_key(job_id, "initial")))).fields
        ):
            return True
        transaction.multi()
        transaction.hset(job_key(job_id), mapping=upgrade.fields)
        if upgrade.designs:
            transaction.hset(job_key(job_id, "designs"), mapping=upgrade.designs)
            transaction.hset(job_key(job_id, "results"), mapping=upgrade.results)
        if upgrade.added:
            transaction.rpush(job_key(job_id, "added"), *upgrade.added)
        transaction.unlink(job_key(job_id, "initial"))
        try:
            transaction.execute()
        except redis.WatchError:
            return False
    return True


def migrate_records(records: Iterable[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """A job's parts come before its own record."""
    waiting = None
    for record in records:
        if record["record"] == "part" and record["name"] == ":initial":
            waiting = base64.b64decode(record["rows"][0][0])
            continue
        if record["record"] == "job":
            upgrade, waiting = _upgrade(record["fields"], waiting), None
            record["fields"] |= upgrade.fields
            record["sizes"].pop(":initial", None)
            yield from _parts(record, ":designs", "hash", [[*row] for row in upgrade.designs.items()])
            yield from _parts(record, ":results", "hash", [[*row] for row in upgrade.results.items()])
            yield from _parts(record, ":added", "list", [[row] for row in upgrade.added])
        yield record


def _parts(job: dict[str, Any], name: str, kind: str, rows: list[list[str]]) -> Iterator[dict[str, Any]]:
    for start in range(0, len(rows), _ROWS_A_RECORD):
        some = rows[start : start + _ROWS_A_RECORD]
        job["sizes"][name] = job["sizes"].get(name, 0) + len(some)
        yield {"record": "part", "job": job["id"], "name": name, "kind": kind, "rows": some}
