"""What can go wrong with saved studies."""


class StoreError(Exception):
    """The database cannot be read or written. The message is for users."""


class NewerDatabaseError(StoreError):
    pass


class DamagedDatabaseError(StoreError):
    pass


class ConflictError(Exception):
    """The study was changed or deleted since the revision that an edit started from."""
