"""The `evoserve` command."""

from evoserve.cli.app import main

__all__ = ["main"]
