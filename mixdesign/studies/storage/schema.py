"""The tables of the studies database."""

import sqlite3
from collections.abc import Callable

from mixdesign.studies.storage.upgrade.history import upgrade_database

# Each entry takes the schema one version up, by statements or by a function. Released entries never change.
MIGRATIONS: tuple[tuple[str | Callable[[sqlite3.Connection], None], ...], ...] = (
    (
        """CREATE TABLE studies (
            id TEXT PRIMARY KEY, revision INTEGER NOT NULL, draft TEXT NOT NULL,
            author TEXT NOT NULL, created REAL NOT NULL, editor TEXT NOT NULL, updated REAL NOT NULL)""",
        """CREATE TABLE jobs (
            id TEXT PRIMARY KEY, study_id TEXT NOT NULL REFERENCES studies ON DELETE CASCADE,
            kind TEXT NOT NULL, status TEXT NOT NULL, author TEXT NOT NULL, created REAL NOT NULL,
            error TEXT NOT NULL, request TEXT NOT NULL, output TEXT)""",
        "CREATE INDEX jobs_of_study ON jobs (study_id, created)",
    ),
    (
        "ALTER TABLE studies ADD COLUMN deleted REAL",
        "ALTER TABLE studies ADD COLUMN deleter TEXT NOT NULL DEFAULT ''",
    ),
    # From here on a study's `draft` is what it began with.
    (
        """CREATE TABLE changes (
            study_id TEXT NOT NULL REFERENCES studies ON DELETE CASCADE, revision INTEGER NOT NULL,
            id TEXT NOT NULL, label TEXT NOT NULL, kind TEXT NOT NULL, undoes TEXT NOT NULL,
            author TEXT NOT NULL, browser TEXT NOT NULL, at REAL NOT NULL,
            PRIMARY KEY (study_id, revision), UNIQUE (study_id, id))""",
        "CREATE INDEX undoings ON changes (study_id, undoes)",
        """CREATE TABLE edits (
            study_id TEXT NOT NULL REFERENCES studies ON DELETE CASCADE, revision INTEGER NOT NULL,
            sheet TEXT NOT NULL, row_id TEXT NOT NULL, field TEXT NOT NULL, old TEXT NOT NULL, new TEXT NOT NULL)""",
        "CREATE INDEX edits_of_change ON edits (study_id, revision)",
        """CREATE TABLE snapshots (
            study_id TEXT PRIMARY KEY REFERENCES studies ON DELETE CASCADE,
            revision INTEGER NOT NULL, cells TEXT NOT NULL)""",
        "CREATE TABLE seal (digest TEXT NOT NULL)",  # only a backup has a row here
    ),
    # The tables stay. The cells are laid out anew: all runs in one table, and their amounts by the ingredients' ids.
    (upgrade_database,),
    # So that the list of studies can say which have a best blend, without searching for each.
    (
        """CREATE TABLE best_blends (
            study_id TEXT PRIMARY KEY REFERENCES studies ON DELETE CASCADE, facts_digest TEXT NOT NULL)""",
    ),
    # The shelf. What runs have used outlives their study, so `run_uses` does not go with it.
    (
        """CREATE TABLE materials (
            id TEXT PRIMARY KEY, name TEXT NOT NULL, unit TEXT NOT NULL, supplier TEXT NOT NULL, price REAL, pack REAL,
            properties TEXT NOT NULL, key TEXT NOT NULL UNIQUE, search_text TEXT NOT NULL)""",
        "CREATE TABLE lots (material TEXT NOT NULL, name TEXT NOT NULL, expiry TEXT, UNIQUE (material, name))",
        """CREATE TABLE shelf_entries (
            id INTEGER PRIMARY KEY AUTOINCREMENT, material TEXT NOT NULL, kind TEXT NOT NULL, amount REAL NOT NULL,
            lot TEXT NOT NULL, note TEXT NOT NULL, order_number INTEGER, terms TEXT NOT NULL,
            author TEXT NOT NULL, at REAL NOT NULL, undone_by TEXT, origin TEXT NOT NULL, after_runs TEXT NOT NULL)""",
        "CREATE INDEX entries_of_material ON shelf_entries (material)",
        "CREATE INDEX entries_of_origin ON shelf_entries (origin)",
        "CREATE INDEX entries_of_order ON shelf_entries (order_number) WHERE order_number IS NOT NULL",
        """CREATE TABLE run_uses (
            study_id TEXT NOT NULL, run_id TEXT NOT NULL, material TEXT NOT NULL, lot TEXT NOT NULL,
            amount REAL NOT NULL, is_made INTEGER NOT NULL, is_earlier INTEGER NOT NULL,
            UNIQUE (study_id, run_id, material, lot))""",
        "CREATE INDEX uses_of_material ON run_uses (material)",
        "CREATE TABLE shelf_users (study_id TEXT PRIMARY KEY REFERENCES studies ON DELETE CASCADE, name TEXT NOT NULL)",
        "CREATE TABLE lab_settings (name TEXT PRIMARY KEY, value TEXT NOT NULL)",
    ),
)
