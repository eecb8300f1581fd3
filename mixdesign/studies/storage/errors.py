"""The errors of the studies database, with messages that say what to do."""

import errno
import sqlite3

RESTORE = "Put a backup in its place with 'mixdesign restore FILE'."


class StoreError(Exception):
    """The database cannot be read or written. The message is for users."""


class NewerDatabaseError(StoreError):
    pass


class DamagedDatabaseError(StoreError):
    pass


class RewoundError(Exception):
    """The database lacks changes that it once had, as after a restore from a backup."""


def explained(error: sqlite3.Error | OSError, failure: str) -> StoreError:
    """The failure with its cause, and the remedy that fits that cause."""
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
        return DamagedDatabaseError(f"The studies database is damaged: {error}. {RESTORE}")
    if code == sqlite3.SQLITE_FULL or getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT):
        remedy = "Free some space on the disk."
    elif code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
        remedy = "Try again, or close the program that holds it."
    elif code == sqlite3.SQLITE_IOERR:
        remedy = "Check the disk, and its free space."
    elif code == sqlite3.SQLITE_ERROR:
        remedy = "Check that the file is one that mixdesign wrote."
    else:
        remedy = "Check that the folder exists, and that it and the file can be written."
    return StoreError(f"{failure}: {getattr(error, 'strerror', None) or error}. {remedy}")
