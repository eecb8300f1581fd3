"""The studies database, its backups and exports."""
