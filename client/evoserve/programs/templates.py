"""Input files with placeholders, which keep every other byte as it is."""

import json
import shutil
from collections.abc import Sequence
from pathlib import Path

from evoserve.programs import shells
from evoserve.programs.placeholders import Values, faults, fill, placeholders, undouble_near_misses
from evoserve.programs.setup import SetupError

_SUFFIXES = (".template", ".tmpl", ".tpl")


def encoding_of(start: bytes) -> str:
    """The Unicode encoding that these first bytes show. It reads a byte-order mark as a character."""
    encoding = json.detect_encoding(start).removesuffix("-sig")
    if encoding in ("utf-16", "utf-32"):
        return encoding + ("-le" if start.startswith(b"\xff") else "-be")
    return encoding


class Template:
    def __init__(self, path: Path, samples: Sequence[Values]) -> None:
        self._path = path
        self.name = path.stem if path.suffix in _SUFFIXES else path.name
        try:
            content = path.read_bytes()
        except OSError as error:
            raise SetupError(f"{path}: {error.strerror}") from None
        self._encoding = encoding_of(content)
        try:
            self._text = content.decode(self._encoding)
        except UnicodeDecodeError:
            # The code page is unknown. All agree on ASCII, and other bytes pass through as they are.
            self._encoding = "ascii"
            self._text = content.decode("ascii", "surrogateescape")
        self._check(samples)
        self._text = undouble_near_misses(self._text, samples)

    def _check(self, samples: Sequence[Values]) -> None:
        for position, fault in faults(self._text, samples):
            line = self._text.count("\n", 0, position) + 1
            raise SetupError(f"{self._path}:{line}: {fault}")
        if not any(placeholders(self._text, samples)):
            example = next(reversed(list(samples[0])))
            raise SetupError(
                f"{self._path} has no placeholder such as {{{example}}}; --copy takes it as it is"
            )
        shells.check_template(self._path.with_name(self.name), self._text, samples)
        for values in samples:
            self._filled(values)

    def _filled(self, values: Values) -> bytes:
        try:
            return fill(self._text, values).encode(self._encoding, "surrogateescape")
        except UnicodeEncodeError as error:
            letter = error.object[error.start]
            raise SetupError(
                f"{self._path} is in an unknown code page, so '{letter}' cannot go into it; save it as UTF-8"
            ) from None

    def write(self, folder: Path, values: Values) -> None:
        (folder / self.name).write_bytes(self._filled(values))
        shutil.copymode(self._path, folder / self.name)
