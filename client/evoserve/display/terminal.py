"""Prints so that a user's text stays text: never markup, and never a command to the terminal."""

import json
import re
import sys
from collections.abc import Iterable, Sequence
from operator import methodcaller

from rich.console import Console
from rich.table import Table

# Control characters, line separators, marks that reorder text, and halves of surrogate pairs.
_UNSAFE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
# Wide enough that nothing is folded on its way into a file or a pipe.
_UNLIMITED_WIDTH = 100_000


def printable(text: str) -> str:
    return _UNSAFE.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def indented_lines(message: str) -> list[str]:
    """A message such as a traceback, set so that no later line can pass for a message of its own."""
    first, *others = message.split("\n")
    return [first, *(f"  {line}" for line in others)]


def shown(value: object, digits: int | None = None) -> str:
    """Without `digits`, numbers are exact: a rounded design may break the constraint that it lies on."""
    match value:
        case None:
            return "-"
        case bool():
            return str(value).lower()
        case float() if digits:
            return f"{value:.{digits}g}"
        case list():
            return f"[{', '.join(shown(item, digits) for item in value)}]"
    return str(value)


def console(*, stderr: bool = False) -> Console:
    made = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not made.is_terminal:
        made.width = _UNLIMITED_WIDTH
    return made


def tell(message: str, style: str | None = None) -> None:
    """One line for the person, on standard error."""
    console(stderr=True).print(printable(message), style=style, soft_wrap=True)


def print_line(line: str, style: str | None = None) -> None:
    console().print(printable(line), style=style, soft_wrap=True)


def print_table(
    headings: Sequence[str], rows: Iterable[Sequence[str]], *, keep_first_whole: bool = False
) -> None:
    table = Table(box=None, pad_edge=False)
    for heading in headings:
        table.add_column(printable(heading), overflow="fold")
    table.columns[0].no_wrap = keep_first_whole
    for row in rows:
        table.add_row(*map(printable, row))
    screen = console()
    with screen.capture() as captured:
        screen.print(table)
    # Rich pads the last column too, which beside a long vector makes hundreds of spaces on each line.
    print("\n".join(line.rstrip(" ") for line in captured.get().splitlines()), file=screen.file, flush=True)


def print_json(document: object) -> None:
    """The document may be, or hold, models."""
    plain = methodcaller("model_dump", mode="json")
    print(json.dumps(document, indent=2, allow_nan=False, default=plain), flush=True)


def print_csv(text: str) -> None:
    """A file or a pipe gets the exact text, in UTF-8."""
    if sys.stdout.isatty():
        for line in text.splitlines():
            print_line(line)
    else:
        sys.stdout.buffer.write(text.encode())
