"""A backup as a file: gzip around lines of JSON, which are a header, the records, and their count."""

import gzip
import json
import os
import tempfile
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, BinaryIO

from pydantic import TypeAdapter

from evoserve.version import __version__
from evoserve_store.backup.records import Record
from evoserve_store.errors import BackupError, NewerFormatError
from evoserve_store.formats import FORMAT_VERSION, RECORD_MIGRATIONS

_OWN_FORMATS = {"file": 1, "store": FORMAT_VERSION}
_MARK = "evoserve_backup"
_LONGEST_HEADER = 4096
_RECORD: TypeAdapter[Record] = TypeAdapter(Record)


def write_backup(path: Path, records: Iterable[Record], checkpoint_format: int) -> None:
    """The file appears whole or not at all, and only its owner can read it."""
    header = {
        _MARK: _OWN_FORMATS | {"checkpoint": checkpoint_format},
        "version": __version__,
        "created_at": datetime.now(UTC).isoformat(timespec="seconds"),
    }
    descriptor, partial = tempfile.mkstemp(dir=path.parent, prefix=".evoserve-", suffix=".partial")
    try:
        with os.fdopen(descriptor, "wb") as file:
            with gzip.GzipFile("", "wb", 3, file) as lines:
                lines.write(_line(header))
                count = 0
                for record in records:
                    lines.write(_line(record.model_dump()))
                    count += 1
                lines.write(_line({"record": "end", "records": count}))
            file.flush()
            os.fsync(descriptor)
        Path(partial).replace(path)
    finally:
        Path(partial).unlink(missing_ok=True)
    with suppress(OSError):  # not every file system syncs a folder
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def _line(value: Mapping[str, Any]) -> bytes:
    return json.dumps(value, separators=(",", ":")).encode() + b"\n"


def read_backup(file: BinaryIO, checkpoint_format: int) -> Iterator[Record]:
    """From the file's start. It has proved whole only when the last record has been read."""
    file.seek(0)
    if file.read(2) != b"\x1f\x8b":
        raise BackupError("this is not an Evoserve backup, which is a gzip file from `evoserve export`")
    file.seek(0)
    try:
        with gzip.GzipFile(fileobj=file, mode="rb") as lines:
            store_format = _store_format(lines.readline(_LONGEST_HEADER), checkpoint_format)
            yield from _records(lines, store_format)
    except EOFError:
        raise BackupError("the backup is cut short") from None
    except (gzip.BadGzipFile, zlib.error) as error:
        raise BackupError(f"the backup is damaged: {error}") from None


def _store_format(header: bytes, checkpoint_format: int) -> int:
    try:
        formats = json.loads(header)[_MARK]
        for name, known in (_OWN_FORMATS | {"checkpoint": checkpoint_format}).items():
            if formats[name] > known:
                raise NewerFormatError(f"the backup's {name}", formats[name], known)
        if formats["store"] not in (FORMAT_VERSION, *RECORD_MIGRATIONS):
            raise ValueError
    except (ValueError, LookupError, TypeError, RecursionError):
        raise BackupError("this is a gzip file, but not an Evoserve backup") from None
    return int(formats["store"])


def _records(lines: Iterator[bytes], store_format: int) -> Iterator[Record]:
    line_number = 1

    def parsed() -> Iterator[dict[str, Any]]:
        nonlocal line_number
        for count, line in enumerate(lines):
            line_number += 1
            if (fields := json.loads(line)) == {"record": "end", "records": count}:
                return
            yield fields
        raise EOFError

    records = parsed()
    for version in range(store_format, FORMAT_VERSION):
        records = RECORD_MIGRATIONS[version](records)
    try:
        yield from map(_RECORD.validate_python, records)
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        # Without the reason, which would quote the line with its secrets.
        raise BackupError(f"the backup is damaged at line {line_number}") from None
    if next(lines, None) is not None:  # reading to the end is also what checks the checksum
        raise BackupError("the backup is damaged: it goes on after its end")
