"""The durable record of events: its format, its stores, and recovery from it."""

from coulisse.journal.errors import Damaged, Fenced, JournalError, NewerFormat
from coulisse.journal.journal import Journal
from coulisse.journal.opening import journal_shards, load_engine, open_journal
from coulisse.journal.store import MemoryStore

__all__ = [
    "Damaged",
    "Fenced",
    "Journal",
    "JournalError",
    "MemoryStore",
    "NewerFormat",
    "journal_shards",
    "load_engine",
    "open_journal",
]
