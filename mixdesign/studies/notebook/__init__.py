"""A study as cells that several people can edit at once."""
