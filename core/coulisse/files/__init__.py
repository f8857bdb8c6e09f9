"""The one reader of users' files (CSV, TSV, JSON Lines, xlsx), and the export of results as CSV."""

from coulisse.files.entry import Entry
from coulisse.files.export import CsvExport
from coulisse.files.options import FileOptions
from coulisse.files.reader import Reader

__all__ = ["CsvExport", "Entry", "FileOptions", "Reader"]
