"""A job's `initial` designs from a CSV file."""

from evoserve.cli.files.initial.table import InitialTable

__all__ = ["InitialTable"]
