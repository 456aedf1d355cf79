"""Steps by the minute in SQLite. docs/live.md has the format and the promises."""

from cpedo._store._database import read_minutes
from cpedo._store._writer import Store

__all__ = ["Store", "read_minutes"]
