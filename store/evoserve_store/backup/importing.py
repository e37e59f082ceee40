"""Writes records into a store that may be live and need not be empty."""

import secrets
from collections.abc import Iterable
from dataclasses import dataclass

from evoserve_store.backup.records import ApiKeyRecord, CacheRecord, JobRecord, PartRecord, Record, as_stored
from evoserve_store.connection import Connection
from evoserve_store.errors import BackupError
from evoserve_store.keys import SCRATCH_MS, key
from evoserve_store.store import Store


@dataclass
class Imported:
    jobs: int = 0
    jobs_present: int = 0
    """Those that the store had already, and that were left as they are."""
    cached_results: int = 0
    api_keys: int = 0


class _Staging:
    """A job's keys, under names that nothing reads, until one script makes them the job."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._prefix = key("scratch", secrets.token_hex(8), "")
        self._keys: set[str] = set()

    def add(self, part: PartRecord) -> None:
        self._keys.add(self._prefix + part.job + part.name)
        self._connection.run(
            "stage",
            *part.values(),
            id=part.job,
            name=part.name,
            kind=part.kind,
            widths=[len(row) for row in part.rows],
            scratch=self._prefix + part.job,
            scratch_ms=SCRATCH_MS,
        )

    def complete(self, job: JobRecord) -> bool:
        """False if the store has this job already."""
        fields = (as_stored(text) for pair in job.fields.items() for text in pair)
        verdict = self._connection.run(
            "restore",
            *fields,
            id=job.id,
            sizes=job.sizes,
            taken_at=job.taken_at,
            scratch=self._prefix + job.id,
        )
        if verdict == b"incomplete":
            raise BackupError(f"job {job.id} did not reach the store whole and was left out; import again")
        self.discard()
        return bool(verdict == b"restored")

    def discard(self) -> None:
        self._connection.discard(self._keys)
        self._keys.clear()


def import_records(store: Store, records: Iterable[Record]) -> Imported:
    """Adds what the store lacks, so it is safe to repeat."""
    connection, imported = store.connection, Imported()
    staging = _Staging(connection)
    try:
        for record in records:
            match record:
                case PartRecord():
                    staging.add(record)
                case JobRecord():
                    restored = staging.complete(record)
                    imported.jobs += restored
                    imported.jobs_present += not restored
                case CacheRecord():
                    imported.cached_results += connection.run(
                        "cache_import",
                        *(as_stored(str(value)) for entry in record.entries for value in entry),
                        **record.model_dump(include={"owner", "evaluators", "statistics"}),
                    )
                case ApiKeyRecord():
                    imported.api_keys += connection.run("restore_api_key", **record.model_dump())
    finally:
        staging.discard()
    return imported
