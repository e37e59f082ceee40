"""Results as CSV."""

import csv
import io
import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from fastapi.responses import StreamingResponse

from evoserve.models import Result

_CHUNK_BYTES = 2**16
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")

Row = Mapping[str, Any]


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        # The apostrophe makes a spreadsheet show the text instead of running it.
        return f"'{value}" if value.lstrip(" ").startswith(_FORMULA_STARTS) else value
    return json.dumps(value) if isinstance(value, bool | dict) else value


def _spread(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, list):
        for index, item in enumerate(value):
            yield from _spread(f"{name}[{index}]", item)
    else:
        yield name, value


def result_row(result: Result) -> Row:
    """A column for each element of each variable and output. In a clash, the variable keeps its name."""
    row: dict[str, Any] = {}
    facts = result.model_dump(mode="json", exclude={"variables", "outputs"})
    for prefix, values in (("", result.variables), ("outputs.", result.outputs), ("result.", facts)):
        for name, value in values.items():
            clashes = prefix and (name in result.variables or (values is facts and name in result.outputs))
            row.update(_spread(prefix + name if clashes else name, value))
    return row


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
