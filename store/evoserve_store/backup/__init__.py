"""Backups: a portable file with all that a store holds for its owners."""

from evoserve_store.backup.exporting import export_records
from evoserve_store.backup.file import read_backup, write_backup
from evoserve_store.backup.importing import Imported, import_records

__all__ = ["Imported", "export_records", "import_records", "read_backup", "write_backup"]
