"""The header and the rows of a CSV file, as spreadsheets save it."""

import csv
import io
import json
import re
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from evoserve.cli.files.format_error import FormatError
from evoserve.models.base import suggestion

_DELIMITERS = ",;\t|"
_DECLARED_DELIMITER = re.compile(r'\A"?sep=(.)"?[,;\t]*$', re.IGNORECASE | re.MULTILINE)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp850", "mac_roman"]
_CODE_PAGES += ["cp932", "gbk", "cp949", "big5"]
# The server's export puts an apostrophe before text that a spreadsheet would run.
_TEXT_MARK = re.compile(r"\A'(?= *[-=+@\t\r\n])")
_INVISIBLE = re.compile("[\ufeff\u200b]")
_MARKDOWN_FENCE = "```"

Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Sheet:
    delimiter: str
    rows: dict[int, dict[str, str]]
    """By line: the cells, by heading."""


def tidy(cell: str) -> str:
    return unicodedata.normalize("NFC", _TEXT_MARK.sub("", _INVISIBLE.sub("", cell).strip())).strip()


def decode(content: bytes, words: Collection[str]) -> tuple[str, str | None]:
    """The text, and the code page if it is not Unicode: the one that spells most of the job's words."""
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise FormatError("is a workbook; save the sheet as CSV")
    encoding = json.detect_encoding(content)
    try:
        return content.decode(encoding), None
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise FormatError(f"is not valid {error.encoding.upper()}; save it as CSV UTF-8") from None
    readings = {page: content.decode(page, errors="replace") for page in _CODE_PAGES}
    page = max(readings, key=lambda page: sum(word in readings[page] for word in words))
    return readings[page], page


def read_sheet(text: str, required: Sequence[str], optional: Collection[str]) -> Sheet:
    """The header is the first row with the required headings. Known ones are matched in any case."""
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    declared = _DECLARED_DELIMITER.match(text.replace("\r", "\n"))
    readings = {delimiter: _rows(text, delimiter) for delimiter in (declared[1] if declared else _DELIMITERS)}
    wanted = {tidy(name).casefold() for name in required}
    headers = [
        (len(wanted.intersection(tidy(cell).casefold() for cell in cells)), -line, delimiter, index)
        for delimiter, rows in readings.items()
        for index, (line, cells) in enumerate(rows)
    ]
    if not headers:
        raise FormatError("is empty")
    *_, delimiter, index = max(headers, key=lambda header: header[:2])
    (line, written), *rows = readings[delimiter][index:]
    headings = _headings(written, [*required, *optional])
    for name in required:
        if name not in headings:
            others = [heading for heading in headings if heading and heading not in required]
            nearest = suggestion(name, others).replace("did you mean", "should that be the heading of")
            hint = nearest if nearest.endswith("?") else f"; the header needs {', '.join(required[:10])}"
            raise FormatError(f"there is no column for the variable '{name}'{hint}", line)
    for heading in filter(None, headings):
        if headings.count(heading) > 1:
            raise FormatError(f"two columns are headed '{heading}'; rename or remove one", line)
    return Sheet(delimiter, {row[0]: _by_heading(row, headings) for row in rows if row[1] != written})


def _rows(text: str, delimiter: str) -> list[Row]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    rows, line = [], 1
    try:
        for cells in reader:
            if any(map(tidy, cells)) and cells != [_MARKDOWN_FENCE]:
                rows.append((line, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        raise FormatError(f"not valid CSV: {error}", line) from None
    return rows


def _headings(written: Sequence[str], known: Sequence[str]) -> list[str]:
    headings = [tidy(cell) for cell in written]
    unmatched = {tidy(name).casefold(): name for name in known if name not in headings}
    return [
        heading if heading in known else unmatched.get(heading.casefold(), heading) for heading in headings
    ]


def _by_heading(row: Row, headings: Sequence[str]) -> dict[str, str]:
    line, cells = row
    last = max(index for index, heading in enumerate(headings) if heading)
    # Cells past the last heading are what a delimiter inside a value leaves, which shifts all the others.
    if surplus := next(filter(tidy, cells[last + 1 :]), None):
        advice = "give it one, or put quotes around a value that holds the delimiter"
        raise FormatError(f"'{surplus}' is in a column without a heading; {advice}", line)
    padded = [*cells, *[""] * len(headings)]
    return {heading: cell for heading, cell in zip(headings, padded, strict=False) if heading}
