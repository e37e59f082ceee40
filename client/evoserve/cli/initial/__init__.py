"""A job's `initial` designs from a CSV file."""

from evoserve.cli.initial.table import InitialTable

__all__ = ["InitialTable"]
