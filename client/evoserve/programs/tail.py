"""The end of a stream of any length."""

import os
from pathlib import Path
from typing import Self

from evoserve.programs.templates import encoding_of

_WIDEST_CHARACTER = 4


class Tail:
    def __init__(self, limit: int = 2**20) -> None:
        self._limit = limit
        self._start = b""
        self._cut = False
        self.content = bytearray()

    @classmethod
    def of_file(cls, path: Path) -> Self:
        tail = cls()
        with path.open("rb") as file:
            tail.add(file.read(_WIDEST_CHARACTER))
            surplus = max(0, path.stat().st_size - 2 * tail._limit)
            file.seek(surplus - surplus % _WIDEST_CHARACTER, os.SEEK_CUR)
            tail.add(file.read(3 * tail._limit))
        return tail

    def add(self, chunk: bytes) -> None:
        self._start += chunk[: _WIDEST_CHARACTER - len(self._start)]
        self.content += chunk
        if (surplus := len(self.content) - self._limit) >= _WIDEST_CHARACTER:
            del self.content[: surplus - surplus % _WIDEST_CHARACTER]
            self._cut = True

    def text(self) -> str:
        """With plain line ends, and without a line whose start is lost."""
        text = self.content.decode(encoding_of(self._start), errors="replace").replace("\ufeff", "")
        text = text.replace("\r\n", "\n").replace("\r", "\n")
        return "...\n" + text.partition("\n")[2] if self._cut else text
