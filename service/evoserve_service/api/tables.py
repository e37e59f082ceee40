"""Results as CSV."""

import csv
import io
import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from fastapi.responses import StreamingResponse

from evoserve.rows import Row

_CHUNK_BYTES = 2**16
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        # The apostrophe makes a spreadsheet show the text instead of running it.
        return f"'{value}" if value.lstrip(" ").startswith(_FORMULA_STARTS) else value
    return json.dumps(value) if isinstance(value, bool | dict) else value


def _columns(rows: Iterable[Row]) -> list[str]:
    columns: list[str] = []
    seen: set[str] = set()
    for row in rows:
        if not row.keys() <= seen:
            # A column that only later rows have goes where those rows have it.
            place = 0
            for name in row:
                if name not in seen:
                    columns.insert(place, name)
                    seen.add(name)
                    place += 1
                else:
                    place = place + 1 if columns[place : place + 1] == [name] else columns.index(name) + 1
    return columns


def csv_response(name: str, rows: Callable[[], Iterable[Row]], empty: Sequence[str]) -> StreamingResponse:
    """`rows` is read twice, first for the columns, so that no table is ever held whole.

    `empty` is the header of a table without rows.
    """
    columns = _columns(rows()) or empty

    def chunks() -> Iterator[str]:
        buffer = io.StringIO()
        writer = csv.writer(buffer)
        writer.writerow(map(_cell, columns))
        for row in rows():
            writer.writerow(_cell(row.get(column)) for column in columns)
            if buffer.tell() > _CHUNK_BYTES:
                yield buffer.getvalue()
                buffer.seek(0)
                buffer.truncate()
        yield buffer.getvalue()

    headers = {"Content-Disposition": f'attachment; filename="{name}.csv"'}
    return StreamingResponse(chunks(), media_type="text/csv", headers=headers)
