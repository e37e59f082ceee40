"""How the user wants a program to be run."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from evoserve.errors import EvoserveError


class SetupError(EvoserveError):
    """The command, a template or a file to copy would fail for every design."""


@dataclass(frozen=True)
class Setup:
    command: Sequence[str]
    templates: Sequence[Path] = ()
    """Files that go into each design's folder with their placeholders filled."""
    copies: Sequence[Path] = ()
    """Files and folders that go there as they are."""
    output: Path | None = None
    """The file in that folder that holds the outputs. By default they are on standard output."""
    timeout: float | None = None
    keep: Path | None = None
    """Where the folders of all designs stay. By default they are removed."""
    keep_failed: Path | None = None
    """Where those of failed designs stay."""
