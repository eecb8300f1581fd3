"""Commands for the studies database."""

import sys
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

from typer import Argument, Typer

from mixdesign.cli.terminal import tell
from mixdesign.problem.errors import ProblemError

STREAM = Path("-")
commands = Typer()


@commands.command()
def backup(
    path: Annotated[
        Path | None, Argument(help="A new file, or - for standard output. By default one among the backups.")
    ] = None,
) -> None:
    """Copy the studies database consistently, even while the app runs."""
    from mixdesign.studies.storage.backup import back_up, stream_backup
    from mixdesign.studies.storage.backup_schedule import MANUAL, BackupScheduler
    from mixdesign.studies.storage.store import Store, database_path

    store = Store(database_path())
    if path is None:
        tell([f"Wrote {BackupScheduler(store).make(MANUAL)}"])
    elif path != STREAM:
        back_up(store, path)
        tell([f"Wrote {path}"])
    elif sys.stdout.isatty():
        raise ProblemError("A terminal would garble the backup. Send it to a file with >, and give docker compose -T.")
    else:
        stream_backup(store, sys.stdout.buffer)


@commands.command()
def backups() -> None:
    """List the backups that are kept, with their ages, the newest first."""
    from mixdesign.studies.storage.backup_schedule import BackupScheduler
    from mixdesign.studies.storage.store import Store, database_path

    scheduler = BackupScheduler(Store(database_path()))
    print(scheduler.status(), *(f"{kept.age:>12}  {kept.path}" for kept in scheduler.backups()), sep="\n")


@commands.command()
def restore(path: Annotated[Path, Argument(help="The backup, or - for standard input.")]) -> None:
    """Check a backup and put it in place of the studies database, which is kept beside it."""
    from mixdesign.studies.storage import backup
    from mixdesign.studies.storage.store import Store, database_path

    if path == STREAM and sys.stdin.isatty():
        raise ProblemError("No backup is coming in. Send one with <, and give docker compose -T.")
    try:
        with nullcontext(sys.stdin.buffer) if path == STREAM else path.open("rb") as source:
            studies, previous = backup.restore(Store(database_path()), source)
    except OSError as error:
        raise ProblemError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    tell([f"Restored {studies:,} {'study' if studies == 1 else 'studies'} to {database_path()}"])
    if previous:
        tell([f"The previous database is kept as {previous}"])
