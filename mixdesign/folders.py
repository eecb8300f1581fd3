"""Makes scratch folders without `tempfile`, which on Windows retries for hours in a folder that it cannot write."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

# On Windows, 0o700 would cut a folder off from its parent's permissions, and with it every file made in it.
PRIVATE = 0o777 if os.name == "nt" else 0o700


@contextmanager
def scratch_in(folder: Path) -> Iterator[Path]:
    """A new folder that is removed afterwards. Raises OSError at once if it cannot be made."""
    scratch = folder / f"mixdesign-{secrets.token_hex(6)}.part"
    scratch.mkdir(mode=PRIVATE)
    try:
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def check_writable(folder: Path) -> None:
    """Makes the folder if it is missing. Raises OSError if it cannot be written."""
    folder.mkdir(parents=True, exist_ok=True, mode=PRIVATE)
    with scratch_in(folder):
        pass
