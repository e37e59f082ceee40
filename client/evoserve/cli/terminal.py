"""Prints so that a user's text stays text: never markup, and never a command to the terminal."""

import json
import re
import sys

from rich.console import Console

# Control characters, line separators, marks that reorder text, and halves of surrogate pairs.
_UNSAFE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
# Wide enough that nothing is folded on its way into a file or a pipe.
_UNLIMITED_WIDTH = 100_000


def printable(text: str) -> str:
    return _UNSAFE.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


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


def print_json(document: object) -> None:
    print(json.dumps(document, indent=2, allow_nan=False), flush=True)


def print_csv(text: str) -> None:
    """A file or a pipe gets the exact text, in UTF-8."""
    if sys.stdout.isatty():
        for line in text.splitlines():
            print_line(line)
    else:
        sys.stdout.buffer.write(text.encode())
